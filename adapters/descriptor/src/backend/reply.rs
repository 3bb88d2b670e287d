//! Turns what a backend answers into what the client gets.

use std::error::Error;

use axle_json::{Fields, Value};
use axle_service::{Answer, Delivery, Encoding, Fault, Relay, Relayed, fault};
use axle_text::{BodyFormat, Compression, InflateError};
use bytes::Bytes;
use futures_util::stream::{self, BoxStream, StreamExt};
use http_body_util::BodyExt;
use hyper::body::{Body, Incoming};
use hyper::header::RETRY_AFTER;
use hyper::{Response, StatusCode};
use tokio::sync::OwnedSemaphorePermit;
use uuid::Uuid;

use super::{Backend, Credential};

type Cause = Box<dyn Error + Send + Sync>;
type Chunks = BoxStream<'static, Result<Bytes, Fault>>;

/// How one call wants its reply.
pub(super) struct Wish<'a> {
    pub(super) streams: bool,
    pub(super) fields: Option<&'a Fields>,
    pub(super) delivery: &'a Delivery,
    pub(super) request_id: Uuid,
    /// Among the backend's calls. It is held until the reply is read.
    pub(super) place: OwnedSemaphorePermit,
}

/// What a body turned out to be. Axis2 sends no `Content-Type`, so the bytes alone decide.
enum Content {
    Empty,
    Relayed(Answer),
    /// With what its text still needs.
    Json(Value<'static>, Encoding),
    Other(Cause),
}

pub(super) async fn read(
    backend: &Backend,
    response: Result<Response<Incoming>, impl Error + 'static>,
    wish: Wish<'_>,
) -> Result<Answer, Fault> {
    let (head, body) = response.map_err(|error| unreachable(&error))?.into_parts();
    let status = head.status;
    if status.is_redirection() {
        return Err(Fault::new(502, "the backend answered with a redirect").because(status));
    }
    if !(200..600).contains(&status.as_u16()) {
        return Err(Fault::new(502, "the backend answered with an unknown status").because(status));
    }
    let content = content(backend, status, body, &BodyFormat::of(&head.headers), wish).await?;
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
        Content::Relayed(answer) => answer,
        Content::Json(mut value, encoding) => {
            if !status.is_success() || is_fault(&value) {
                backend.address.hide_in(&mut value);
            }
            Answer::json(status, value).with_encoding(encoding)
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

async fn content(
    backend: &Backend,
    status: StatusCode,
    body: Incoming,
    format: &BodyFormat<'_>,
    wish: Wish<'_>,
) -> Result<Content, Fault> {
    let Wish { streams, fields, delivery, request_id, place } = wish;
    let declared_length = body.size_hint().exact().and_then(|length| length.try_into().ok());
    let mut rest = body.into_data_stream().map(move |chunk| {
        let _held = &place;
        chunk.map_err(|error| bad_gateway("broke off its reply", &error))
    });
    let Some(first) = rest.next().await.transpose()? else { return Ok(Content::Empty) };
    // A byte-order mark is not ASCII.
    let is_plain = format.compression != Compression::Gzip
        && format.charset.is_none_or(|it| it.eq_ignore_ascii_case("utf-8"))
        && first.first().is_some_and(u8::is_ascii);
    let chunks = stream::iter([Ok(first)]).chain(rest).boxed();
    let mut relay = Relay {
        status,
        chunks,
        declared_length,
        encoding: backend.encoding,
        max_bytes: backend.max_reply,
        stream_with_pause: streams.then_some(backend.timeout),
        fields: fields.cloned(),
        delivery,
        request_id,
    };
    if !(is_plain && status.is_success()) {
        let text = match whole_text(relay.chunks, backend.max_reply, format, delivery).await? {
            Ok(text) if status.is_success() => text,
            Ok(text) => return Ok(tree(&text, backend.encoding)),
            Err(cause) => return Ok(Content::Other(cause)),
        };
        // It has been held to its limit, as it was sent.
        (relay.max_bytes, relay.declared_length) = (usize::MAX, Some(text.len()));
        (relay.chunks, relay.stream_with_pause) = (stream::iter([Ok(text.into())]).boxed(), None);
    }
    Ok(match relay.read().await? {
        Relayed::Answer(answer) => Content::Relayed(answer),
        Relayed::Fault(json) => tree(str::from_utf8(&json)?, Encoding::Never),
        Relayed::Empty => Content::Empty,
        Relayed::NotJson(cause) => Content::Other(cause.into()),
    })
}

/// A fault is searched for the backend's address, so it alone is made a tree.
fn tree(text: &str, encoding: Encoding) -> Content {
    match axle_json::read_reply(text) {
        Ok(value) => Content::Json(value.into_owned(), encoding),
        Err(_) if text.trim_ascii().is_empty() => Content::Empty,
        Err(error) => Content::Other(error.into()),
    }
}

/// Reads a body to its end, and inflates and decodes it. The inner error says why it is no text.
async fn whole_text(
    mut chunks: Chunks,
    limit: usize,
    format: &BodyFormat<'_>,
    delivery: &Delivery,
) -> Result<Result<String, Cause>, Fault> {
    let (mut bytes, mut lease) = (Vec::new(), delivery.budget.lease());
    let too_large = || {
        Fault::new(502, format!("the backend sent more than {limit} bytes"))
            .because("`max_reply` is passed")
    };
    while let Some(chunk) = chunks.next().await.transpose()? {
        if bytes.len() + chunk.len() > limit {
            return Err(too_large());
        }
        lease.cover(bytes.len() + chunk.len())?;
        bytes.extend_from_slice(&chunk);
    }
    if format.compression == Compression::Gzip && !bytes.is_empty() {
        bytes = match axle_text::inflate(&bytes, limit) {
            Ok(inflated) => lease.cover(inflated.len()).map(|()| inflated)?,
            Err(InflateError::TooLarge) => return Err(too_large()),
            Err(error) => return Ok(Err(error.into())),
        };
    }
    if bytes.trim_ascii().is_empty() {
        return Ok(Ok(String::new()));
    }
    Ok(axle_text::decode(&bytes, format.charset).map(String::from).map_err(Into::into))
}

/// `None` if the 401 is the backend's own verdict on the caller's own token.
fn cure(credential: &Credential, content: &Content) -> Option<&'static str> {
    Some(match (credential, content) {
        (Credential::Callers, Content::Json(..)) => return None,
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
