//! How a call ended. An inbound adapter can get only encoded text out of these types.

use std::io;
use std::ops::Range;

use axle_domain::ports::OutputEncoder;
use axle_json::Value;
use bytes::Bytes;
use futures_util::stream::BoxStream;
use http::header::RETRY_AFTER;
use http::{HeaderName, HeaderValue, StatusCode};
use uuid::Uuid;

use crate::encoding::TextEncoder;
use crate::{CallReport, Fault};

/// The result of [`Gateway::call`](crate::Gateway::call).
pub enum Outcome<'a> {
    Success(Success),
    Failure(Box<Failure<'a>>),
}

/// A call that succeeded.
#[non_exhaustive]
pub struct Success {
    pub status: StatusCode,
    pub headers: Vec<(HeaderName, HeaderValue)>,
    pub body: Body,
}

/// The encoded JSON of a successful call.
pub enum Body {
    /// The operation returns nothing.
    Empty,
    Whole(Document),
    /// After an error, the adapter must abort its response, so that it cannot look complete.
    Stream(BoxStream<'static, io::Result<Bytes>>),
}

/// A complete reply, which is usually Axis2's envelope `{"response":VALUE}`.
pub struct Document {
    pub(crate) json: Vec<u8>,
    /// Where `VALUE` is in `json`.
    pub(crate) response: Option<Range<usize>>,
}

/// A call that failed, in Axle or in a backend.
pub struct Failure<'a> {
    pub status: StatusCode,
    pub headers: Vec<(HeaderName, HeaderValue)>,
    /// Whether the call was to a tool that the caller may not use.
    pub is_access_denied: bool,
    /// Axis2's envelope `{"Fault":{…}}`, or whatever other JSON a backend sent with its error.
    pub json: Vec<u8>,
    /// The same document before it was encoded.
    document: Value<'static>,
    encoder: TextEncoder<'a>,
    cause: Option<String>,
}

impl Document {
    pub fn into_json(self) -> Vec<u8> {
        self.json
    }

    /// Returns the JSON of the operation's result, or `None` if the envelope is empty. A backend's
    /// reply that has no envelope is the result itself.
    pub fn result(&self) -> Option<&[u8]> {
        match &self.response {
            Some(range) => self.json.get(range.clone()),
            None if self.json == b"{}" => None,
            None => Some(&self.json),
        }
    }
}

impl<'a> Failure<'a> {
    pub(crate) fn from_fault(fault: Fault, encoder: TextEncoder<'a>, request_id: Uuid) -> Self {
        let mut parts = fault.0;
        let status = parts.status;
        let is_access_denied = parts.is_access_denied;
        let cause = parts.cause.take();
        let mut headers = std::mem::take(&mut parts.headers);
        let has_retry_after = headers.iter().any(|(name, _)| name == RETRY_AFTER);
        // Only a backend can say whether a call that it got may be repeated.
        if matches!(status.as_u16(), 429 | 503) && !has_retry_after && !parts.is_from_backend {
            headers.push((RETRY_AFTER, HeaderValue::from_static("1")));
        }
        let document = parts.into_envelope(request_id);
        let json = axle_json::write(&document, Some(&encoder));
        Self { status, headers, is_access_denied, json, document, encoder, cause }
    }

    pub(crate) fn from_backend(
        status: StatusCode,
        headers: Vec<(HeaderName, HeaderValue)>,
        document: Value<'static>,
        encoder: TextEncoder<'a>,
    ) -> Self {
        // The backend's text may repeat a caller's secret, so it stays out of the log.
        let cause = status
            .is_server_error()
            .then(|| format!("the backend answered {} with a JSON error", status.as_u16()));
        let json = axle_json::write(&document, Some(&encoder));
        Self { status, headers, is_access_denied: false, json, document, encoder, cause }
    }

    pub(crate) fn report(self, report: &mut CallReport) -> Outcome<'a> {
        report.finish(self.status, self.cause.as_deref());
        Outcome::Failure(Box::new(self))
    }

    /// Returns the message for people. A backend's error may have none.
    pub fn message(&self) -> Option<String> {
        let text = self.member("faultstring")?.text()?;
        Some(self.encoder.encode(text).into_owned())
    }

    /// Returns the JSON of the code for programs, such as `"OUT_OF_STOCK"`.
    pub fn code(&self) -> Option<String> {
        self.member_json("code")
    }

    /// Returns the JSON of the data that goes with the code.
    pub fn data(&self) -> Option<String> {
        self.member_json("data")
    }

    /// Returns the JSON of the detail, which in Axle's own faults is the request id.
    pub fn detail(&self) -> Option<String> {
        self.member_json("detail")
    }

    fn member(&self, name: &str) -> Option<&Value<'static>> {
        self.document.member("Fault")?.member(name)
    }

    fn member_json(&self, name: &str) -> Option<String> {
        let json = axle_json::write(self.member(name)?, Some(&self.encoder));
        Some(String::from_utf8_lossy(&json).into_owned())
    }
}
