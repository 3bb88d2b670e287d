//! A backend's reply, and the steps in reading it that every protocol shares.

use std::error::Error;

use axle_gateway::{Fault, Relay, Request, reply_too_large};
use axle_text::{BodyFormat, Compression, InflateError};
use bytes::Bytes;
use futures_util::stream::{self, BoxStream, StreamExt};
use http_body_util::BodyExt;
use hyper::body::Body;
use hyper::header::{HeaderName, HeaderValue, RETRY_AFTER};
use hyper::{HeaderMap, Response, StatusCode};
use tokio::sync::OwnedSemaphorePermit;

use crate::body::ReplyBody;
use crate::{Backend, Credential};

pub(crate) type Chunks = BoxStream<'static, Result<Bytes, Fault>>;

/// A reply whose headers have arrived, and whose body is still to be read.
pub struct Reply<'a> {
    pub backend: &'a Backend,
    pub request: &'a Request<'a>,
    pub status: StatusCode,
    pub headers: HeaderMap,
    pub(crate) chunks: Chunks,
    pub(crate) declared_length: Option<usize>,
}

impl<'a> Reply<'a> {
    /// `permit` counts the call against the backend's `max_calls` until the body has been read.
    pub(crate) fn new(
        backend: &'a Backend,
        response: Response<ReplyBody>,
        permit: OwnedSemaphorePermit,
        request: &'a Request<'a>,
    ) -> Result<Self, Fault> {
        let (head, body) = response.into_parts();
        let status = head.status;
        if status.is_redirection() {
            return Err(Fault::new(502, "the backend answered with a redirect").because(status));
        }
        if !(200..600).contains(&status.as_u16()) {
            let text = "the backend answered with an unknown status";
            return Err(Fault::new(502, text).because(status));
        }
        let declared_length = body.size_hint().exact().and_then(|length| length.try_into().ok());
        let chunks = body.into_data_stream().map(move |chunk| {
            let _held = &permit;
            chunk.map_err(|error| bad_gateway("broke off its reply", &error))
        });
        let chunks = chunks.boxed();
        Ok(Self { backend, request, status, headers: head.headers, chunks, declared_length })
    }

    /// Returns the headers that the client gets too.
    pub fn passed_headers(&self) -> Vec<(HeaderName, HeaderValue)> {
        let mut passed: Vec<_> = self.backend.pass_headers.of_reply(&self.headers).collect();
        passed.extend(self.headers.get(RETRY_AFTER).map(|value| (RETRY_AFTER, value.clone())));
        passed
    }

    /// Reads the body to its end, within `max_reply`, and inflates it. The inner error says that
    /// its gzip is damaged.
    pub async fn read_whole(&mut self) -> Result<Result<Vec<u8>, InflateError>, Fault> {
        let limit = self.backend.max_reply;
        let context = self.request.response_context;
        if let Some(length) = self.declared_length.filter(|&length| length <= limit) {
            context.reserve_for_conversion(length).await?;
        }
        let mut bytes = Vec::new();
        while let Some(chunk) = self.chunks.next().await.transpose()? {
            if bytes.len() + chunk.len() > limit {
                return Err(reply_too_large(limit));
            }
            context.reserve_for_conversion(bytes.len() + chunk.len()).await?;
            bytes.extend_from_slice(&chunk);
        }
        if BodyFormat::of(&self.headers).compression != Compression::Gzip || bytes.is_empty() {
            return Ok(Ok(bytes));
        }
        // The last four bytes of gzip declare its size, but only that of its last member.
        let declared_size = bytes.last_chunk().map_or(0, |size| u32::from_le_bytes(*size) as usize);
        let mut reserved = if declared_size <= limit { declared_size } else { 0 };
        loop {
            context.reserve_for_conversion(reserved).await?;
            match axle_text::inflate(&bytes, limit) {
                Ok(inflated) if inflated.len() <= reserved => return Ok(Ok(inflated)),
                // The text is dropped and inflated again, so that it is not held while the call
                // waits for memory.
                Ok(inflated) => reserved = inflated.len(),
                Err(InflateError::TooLarge) => return Err(reply_too_large(limit)),
                Err(error) => return Ok(Err(error)),
            }
        }
    }

    /// Makes a relay for JSON that is in memory already. Its size is not checked again.
    pub fn relay_whole(&self, status: StatusCode, json: Vec<u8>) -> Relay<'a> {
        let declared_length = Some(json.len());
        let chunks = stream::iter([Ok(json.into())]).boxed();
        Relay { status, declared_length, max_bytes: usize::MAX, ..self.relay(chunks) }
    }

    /// Makes a relay that encodes these chunks for the client.
    pub(crate) fn relay(&self, chunks: Chunks) -> Relay<'a> {
        Relay {
            status: self.status,
            chunks,
            declared_length: self.declared_length,
            encoding: self.backend.encoding,
            max_bytes: self.backend.max_reply,
            stream_timeout: None,
            fields: self.request.fields.cloned(),
            response_context: self.request.response_context,
        }
    }

    /// Makes the fault for a 401 that is about Axle's credential. It is a 502, because a 401 would
    /// send the client to log in again, which cannot help.
    pub fn credential_refused(&self) -> Fault {
        let advice = match self.backend.credential {
            Credential::None | Credential::Callers => {
                "give it a credential that it accepts, with `identity` or `authorization_file` in \
                 the descriptor"
            }
            Credential::Fixed(_) => "put a credential that it accepts in `authorization_file`",
            Credential::Jwt { .. } => {
                "for `identity`, let it trust Axle's JWKS, ES256, and the service's name as the \
                 audience"
            }
        };
        let text = format!("the backend refuses Axle's calls; {advice}");
        Fault::new(502, text.clone()).because(format_args!("401: {text}"))
    }
}

/// Makes a 502 that says what the backend did, and logs the error's root cause.
pub fn bad_gateway(what: &str, error: &dyn Error) -> Fault {
    Fault::new(502, format!("the backend {what}")).because(root_cause(error))
}

pub(crate) fn root_cause(error: &dyn Error) -> &dyn Error {
    std::iter::successors(Some(error), |error| (*error).source()).last().unwrap_or(error)
}
