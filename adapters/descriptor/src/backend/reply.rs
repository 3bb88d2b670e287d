//! Turns what a backend answers into what the client gets.

use std::error::Error;

use axle_json::Value;
use axle_service::{Answer, Fault, fault};
use axle_text::{BodyFormat, Compression, InflateError};
use bytes::Bytes;
use http_body_util::{BodyExt, LengthLimitError, Limited};
use hyper::body::Incoming;
use hyper::header::RETRY_AFTER;
use hyper::{Response, StatusCode};

use super::{Backend, Credential};

/// What a body turned out to be. Axis2 sends no `Content-Type`, so the bytes alone decide.
enum Content {
    Empty,
    Json(Value<'static>),
    Other(Box<dyn Error + Send + Sync>),
}

pub(super) async fn read(
    backend: &Backend,
    response: Result<Response<Incoming>, impl Error + 'static>,
) -> Result<Answer, Fault> {
    let (head, body) = response.map_err(|error| unreachable(&error))?.into_parts();
    let status = head.status;
    if status.is_redirection() {
        return Err(Fault::new(502, "the backend answered with a redirect").because(status));
    }
    if !(200..600).contains(&status.as_u16()) {
        return Err(Fault::new(502, "the backend answered with an unknown status").because(status));
    }
    let content = content(body, &BodyFormat::of(&head.headers), backend.max_reply).await?;
    if status == StatusCode::UNAUTHORIZED
        && let Some(cure) = cure(&backend.credential, &content)
    {
        // A 401 would send the client to log in again, which cannot help.
        let text = format!("the backend refuses Axle's calls; {cure}");
        return Err(Fault::new(502, text.clone()).because(format_args!("401: {text}")));
    }

    let mut headers: Vec<_> = backend.pass_headers.of_reply(&head.headers).collect();
    headers.extend(head.headers.get(RETRY_AFTER).map(|value| (RETRY_AFTER, value.clone())));
    let without_json = || format!("answered {} without JSON", status.as_u16());
    let answer = match content {
        Content::Json(mut value) => {
            if !status.is_success() || is_fault(&value) {
                backend.address.hide_in(&mut value);
            }
            Answer::json(status, value).with_encoding(backend.encoding)
        }
        Content::Empty if status.is_success() => Answer::empty(status),
        // The call was accepted, and a fault would make the client send it again.
        Content::Other(_) if status == StatusCode::ACCEPTED => Answer::empty(status),
        Content::Other(cause) if status.is_success() => {
            return Err(bad_gateway(&without_json(), &*cause));
        }
        Content::Empty | Content::Other(_) => {
            let text = format!("the backend {}", without_json());
            let fault = fault::with_headers(Fault::new(status.as_u16(), text.clone()), headers);
            return Err(if status.is_server_error() { fault.because(text) } else { fault });
        }
    };
    Ok(answer.with_headers(headers))
}

async fn content(body: Incoming, format: &BodyFormat<'_>, limit: usize) -> Result<Content, Fault> {
    let too_large =
        |error: &dyn Error| bad_gateway(&format!("sent more than {limit} bytes"), error);
    let mut bytes = match Limited::new(body, limit).collect().await {
        Ok(body) => body.to_bytes(),
        Err(error) if error.is::<LengthLimitError>() => return Err(too_large(&*error)),
        Err(error) => return Err(bad_gateway("broke off its reply", &*error)),
    };
    if format.compression == Compression::Gzip && !bytes.is_empty() {
        bytes = match axle_text::inflate(&bytes, limit) {
            Ok(inflated) => Bytes::from(inflated),
            Err(error @ InflateError::TooLarge) => return Err(too_large(&error)),
            Err(error) => return Ok(Content::Other(error.into())),
        };
    }
    if bytes.trim_ascii().is_empty() {
        return Ok(Content::Empty);
    }
    let read =
        || Ok(axle_json::read_reply(&axle_text::decode(&bytes, format.charset)?)?.into_owned());
    Ok(read().map_or_else(Content::Other, Content::Json))
}

/// `None` if the 401 is the backend's own verdict on the caller's own token.
fn cure(credential: &Credential, content: &Content) -> Option<&'static str> {
    Some(match (credential, content) {
        (Credential::Callers, Content::Json(_)) => return None,
        (Credential::Callers, _) => {
            "give it a credential that it accepts, with `identity` or `authorization_file` in the \
             descriptor"
        }
        (Credential::Fixed(_), _) => "put a credential that it accepts in `authorization_file`",
        (Credential::Jwt { .. }, _) => {
            "for `identity`, let it trust Axle's JWKS, ES256, and the service's name as the audience"
        }
    })
}

fn is_fault(value: &Value<'_>) -> bool {
    matches!(value, Value::Object(members) if members.iter().any(|(name, _)| name == "Fault"))
}

fn unreachable(error: &(dyn Error + 'static)) -> Fault {
    let chain = std::iter::successors(Some(error), |error| (*error).source());
    let code = chain.filter_map(|it| it.downcast_ref::<std::io::Error>()?.raw_os_error()).next();
    // ENFILE and EMFILE.
    if cfg!(unix) && matches!(code, Some(23 | 24)) {
        let cause = "out of file descriptors; raise the hard limit, as with LimitNOFILE";
        return Fault::new(503, "this server has too many connections open").because(cause);
    }
    match axle_text::certificate_problem(error) {
        Some(problem) => {
            Fault::new(502, format!("the backend is not trusted: {problem}")).because(problem)
        }
        None => bad_gateway("is down", error),
    }
}

fn bad_gateway(what: &str, error: &dyn Error) -> Fault {
    let root =
        std::iter::successors(Some(error), |error| (*error).source()).last().unwrap_or(error);
    Fault::new(502, format!("the backend {what}")).because(root)
}
