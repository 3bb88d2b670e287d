//! The protocol of a backend that speaks Axis2's JSON.

use std::error::Error;

use axle_gateway::{Answer, Encoding, Fault, Relay, Relayed, fault};
use axle_json::{Envelope, Value};
use axle_text::{BodyFormat, Compression};
use futures_util::stream::{self, StreamExt};
use hyper::StatusCode;
use hyper::header::HeaderValue;

use crate::{Credential, Message, Protocol, Reply};

/// Sends the envelope on as strict JSON, and encodes the reply in one pass.
pub struct Json {
    /// Whether a successful reply is sent on as it arrives.
    pub streams: bool,
}

/// What a body turned out to be. Axis2 sends no `Content-Type`, so the bytes alone decide.
enum Content {
    Empty,
    Relayed(Answer),
    /// A fault's document, and the encoding that its text still needs.
    Fault(Value<'static>, Encoding),
    NotJson(Box<dyn Error + Send + Sync>),
}

impl Protocol for Json {
    fn request(&self, envelope: &Envelope<'_>) -> Result<Message, Fault> {
        Ok(Message {
            content_type: const { HeaderValue::from_static("application/json;charset=UTF-8") },
            accept: const { HeaderValue::from_static("application/json") },
            // Axis2 chooses the operation before it reads the body. `urn:NAME` fails once the
            // operation has an `actionMapping`.
            soap_action: envelope.operation.parse()?,
            body: axle_json::write_envelope(envelope),
        })
    }

    async fn answer(&self, mut reply: Reply<'_>) -> Result<Answer, Fault> {
        let status = reply.status;
        let content = self.read(&mut reply).await?;
        // The gateway withholds an API key, and the token of a tool call.
        let has_callers_token = matches!(reply.backend.credential, Credential::Callers)
            && reply.request.authorization.is_some();
        let is_about_the_callers_token = has_callers_token && matches!(content, Content::Fault(..));
        if status == StatusCode::UNAUTHORIZED && !is_about_the_callers_token {
            return Err(reply.credential_refused());
        }

        let headers = reply.passed_headers();
        let without_json = || format!("answered {} without JSON", status.as_u16());
        let answer = match content {
            Content::Relayed(answer) => answer,
            Content::Fault(mut document, encoding) => {
                reply.backend.addresses.hide_in(&mut document);
                Answer::backend_fault(status, document).with_encoding(encoding)
            }
            Content::Empty if status.is_success() => Answer::empty(status),
            // The call was accepted, and a fault would make the client send it again.
            Content::NotJson(_) if status == StatusCode::ACCEPTED => Answer::empty(status),
            Content::NotJson(cause) if status.is_success() => {
                let fault = Fault::new(502, format!("the backend {}", without_json()));
                return Err(fault.because(format_args!("the backend's reply is not JSON: {cause}")));
            }
            Content::Empty | Content::NotJson(_) => {
                let text = format!("the backend {}", without_json());
                let fault = fault::with_headers(Fault::new(status.as_u16(), text.clone()), headers);
                let fault = if status.is_server_error() { fault.because(text) } else { fault };
                return Ok(Answer::fault(fault));
            }
        };
        Ok(answer.with_headers(headers))
    }
}

impl Json {
    async fn read(&self, reply: &mut Reply<'_>) -> Result<Content, Fault> {
        let Some(first) = reply.chunks.next().await.transpose()? else { return Ok(Content::Empty) };
        let format = BodyFormat::of(&reply.headers);
        // A byte-order mark is not ASCII.
        let is_plain_utf8 = format.compression != Compression::Gzip
            && format.charset.is_none_or(|charset| charset.eq_ignore_ascii_case("utf-8"))
            && first.first().is_some_and(u8::is_ascii);
        let rest = std::mem::replace(&mut reply.chunks, stream::empty().boxed());
        let chunks = stream::iter([Ok(first)]).chain(rest).boxed();

        let relay = if is_plain_utf8 && reply.status.is_success() {
            let stream_timeout = self.streams.then_some(reply.backend.timeout);
            Relay { stream_timeout, ..reply.relay(chunks) }
        } else {
            reply.chunks = chunks;
            match read_text(reply).await? {
                Ok(text) if reply.status.is_success() => {
                    reply.relay_whole(reply.status, text.into())
                }
                Ok(text) => return Ok(parse_fault(&text, reply.backend.encoding)),
                Err(cause) => return Ok(Content::NotJson(cause)),
            }
        };
        Ok(match relay.read().await? {
            Relayed::Answer(answer) => Content::Relayed(answer),
            Relayed::Fault(json) => parse_fault(str::from_utf8(&json)?, Encoding::Never),
            Relayed::Empty => Content::Empty,
            Relayed::NotJson(cause) => Content::NotJson(cause.into()),
        })
    }
}

/// Reads the whole body and decodes it. The inner error says why it is not text.
async fn read_text(
    reply: &mut Reply<'_>,
) -> Result<Result<String, Box<dyn Error + Send + Sync>>, Fault> {
    let bytes = match reply.read_whole().await? {
        Ok(bytes) if bytes.trim_ascii().is_empty() => return Ok(Ok(String::new())),
        Ok(bytes) => bytes,
        Err(error) => return Ok(Err(error.into())),
    };
    let charset = BodyFormat::of(&reply.headers).charset;
    Ok(axle_text::decode(&bytes, charset).map(String::from).map_err(Into::into))
}

/// Parses a fault into a tree, so that the backend's address can be hidden in it.
fn parse_fault(text: &str, encoding: Encoding) -> Content {
    match axle_json::read_reply(text) {
        Ok(value) => Content::Fault(value.into_owned(), encoding),
        Err(_) if text.trim_ascii().is_empty() => Content::Empty,
        Err(error) => Content::NotJson(error.into()),
    }
}
