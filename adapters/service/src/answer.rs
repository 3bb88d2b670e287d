//! The one place where a reply or a fault becomes bytes, and so where output is encoded.

use axle_domain::ports::OutputEncoder;
use axle_json::Value;
use http::header::RETRY_AFTER;
use http::{HeaderName, HeaderValue, StatusCode};

use crate::encoding::Applied;
use crate::{Encoding, Fault};

/// What to send back. Its text is still raw.
pub struct Answer {
    status: StatusCode,
    content: Content,
    encoding: Encoding,
    headers: Vec<(HeaderName, HeaderValue)>,
}

/// An answer that is safe to send.
#[non_exhaustive]
pub struct EncodedAnswer {
    pub status: StatusCode,
    pub headers: Vec<(HeaderName, HeaderValue)>,
    pub json: Option<Vec<u8>>,
}

enum Content {
    Empty,
    /// A whole document, to be kept in its order.
    Document(Value<'static>),
    /// What a Rust operation returned.
    Reply(serde_json::Value),
}

impl Answer {
    /// An answer without a body.
    pub fn empty(status: StatusCode) -> Self {
        Self::new(status, Content::Empty)
    }

    pub fn json(status: StatusCode, document: Value<'static>) -> Self {
        Self::new(status, Content::Document(document))
    }

    /// `{"response":VALUE}`.
    pub(crate) fn reply(value: serde_json::Value) -> Self {
        Self::new(StatusCode::OK, Content::Reply(value))
    }

    /// The members are in Axis2's order.
    pub fn fault(fault: Fault, request_id: &str) -> Self {
        let Fault { status, text, mut headers, .. } = fault;
        let code = if status.is_server_error() { "soapenv:Server" } else { "soapenv:Client" };
        let members = vec![
            ("faultcode".into(), Value::Quoted(code.into())),
            ("faultstring".into(), Value::Quoted(text)),
            ("detail".into(), Value::Quoted(request_id.to_owned().into())),
        ];
        if matches!(status.as_u16(), 429 | 503) && headers.iter().all(|it| it.0 != RETRY_AFTER) {
            headers.push((RETRY_AFTER, HeaderValue::from_static("1")));
        }
        Self::json(status, Value::Object(vec![("Fault".into(), Value::Object(members))]))
            .with_headers(headers)
    }

    #[must_use]
    pub fn with_headers(self, headers: Vec<(HeaderName, HeaderValue)>) -> Self {
        Self { headers, ..self }
    }

    #[must_use]
    pub fn with_encoding(self, encoding: Encoding) -> Self {
        Self { encoding, ..self }
    }

    pub fn encode(self, encoder: &dyn OutputEncoder) -> EncodedAnswer {
        let encoder = &Applied(self.encoding, encoder);
        let json = match &self.content {
            Content::Empty => None,
            Content::Document(document) => Some(axle_json::write(document, Some(encoder))),
            Content::Reply(serde_json::Value::Null) => Some(b"{}".to_vec()),
            Content::Reply(value) => {
                let mut json = Vec::with_capacity(256);
                json.extend(br#"{"response":"#);
                axle_json::write_reply(value, encoder, &mut json);
                json.push(b'}');
                Some(json)
            }
        };
        EncodedAnswer { status: self.status, headers: self.headers, json }
    }

    fn new(status: StatusCode, content: Content) -> Self {
        Self { status, content, encoding: Encoding::Always, headers: Vec::new() }
    }
}
