//! How a call ended. An inbound adapter can get only encoded text out of these types.

use std::io;
use std::ops::Range;

use axle_domain::ports::OutputEncoder;
use axle_json::Value;
use bytes::Bytes;
use futures_util::stream::BoxStream;
use http::{HeaderName, HeaderValue, StatusCode};

use crate::encoding::TextEncoder;

/// The result of [`Gateway::call`](crate::Gateway::call).
pub enum Outcome<'a> {
    Success(Success),
    Failure(Failure<'a>),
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
    pub(crate) json: Bytes,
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
    pub(crate) document: Value<'static>,
    pub(crate) encoder: TextEncoder<'a>,
}

impl Document {
    pub fn into_json(self) -> Bytes {
        self.json
    }

    /// Returns the JSON of the operation's result, or `None` if the envelope is empty. A backend's
    /// reply that has no envelope is the result itself.
    pub fn result(&self) -> Option<&[u8]> {
        match &self.response {
            Some(range) => self.json.get(range.clone()),
            None if self.json == "{}" => None,
            None => Some(&self.json),
        }
    }
}

impl Failure<'_> {
    /// Returns the whole document as JSON.
    pub fn to_json(&self) -> Vec<u8> {
        axle_json::write(&self.document, Some(&self.encoder))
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
