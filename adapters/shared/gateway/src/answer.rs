//! The one place where a reply or a fault becomes bytes, and so where output is encoded.

use std::io;

use axle_domain::ports::OutputEncoder;
use axle_json::{Fields, Transcoder, Value, write_reply};
use bytes::Bytes;
use futures_util::stream::BoxStream;
use http::header::RETRY_AFTER;
use http::{HeaderName, HeaderValue, StatusCode};

use crate::encoding::Applied;
use crate::fault::{Data, Parts};
use crate::{Encoding, Fault};

/// What to send back. Its text is still raw, unless a [`Relay`](crate::Relay) has encoded it.
pub struct Answer {
    status: StatusCode,
    content: Content,
    encoding: Encoding,
    fields: Option<Fields>,
    headers: Vec<(HeaderName, HeaderValue)>,
}

/// An answer that is safe to send.
#[non_exhaustive]
pub struct EncodedAnswer {
    pub status: StatusCode,
    pub headers: Vec<(HeaderName, HeaderValue)>,
    pub json: Option<EncodedBody>,
}

/// JSON that is safe to send.
pub enum EncodedBody {
    Whole(Bytes),
    /// After an error the response must be aborted, so that it cannot look complete.
    Stream(BoxStream<'static, io::Result<Bytes>>),
}

enum Content {
    Empty,
    Encoded(EncodedBody),
    /// A whole document, to be kept in its order.
    Document(Value<'static>),
    /// What a Rust operation returned.
    Reply(serde_json::Value),
    /// With the request's id.
    Fault(Box<Parts>, String),
}

impl Answer {
    /// An answer without a body.
    pub fn empty(status: StatusCode) -> Self {
        Self::new(status, Content::Empty)
    }

    pub fn json(status: StatusCode, document: Value<'static>) -> Self {
        Self::new(status, Content::Document(document))
    }

    pub(crate) fn encoded(status: StatusCode, body: EncodedBody) -> Self {
        Self::new(status, Content::Encoded(body))
    }

    /// Keeps only these members of a success. A relay has done so by itself.
    #[must_use]
    pub fn with_fields(self, fields: Option<Fields>) -> Self {
        Self { fields, ..self }
    }

    /// `{"response":VALUE}`.
    pub(crate) fn reply(value: serde_json::Value) -> Self {
        Self::new(StatusCode::OK, Content::Reply(value))
    }

    pub fn fault(fault: Fault, request_id: &str) -> Self {
        let mut parts = fault.0;
        let (status, mut headers) = (parts.status, std::mem::take(&mut parts.headers));
        if matches!(status.as_u16(), 429 | 503) && headers.iter().all(|it| it.0 != RETRY_AFTER) {
            headers.push((RETRY_AFTER, HeaderValue::from_static("1")));
        }
        Self::new(status, Content::Fault(parts, request_id.to_owned())).with_headers(headers)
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
        let json = match self.content {
            Content::Empty => None,
            Content::Encoded(body) => {
                return EncodedAnswer {
                    status: self.status,
                    headers: self.headers,
                    json: Some(body),
                };
            }
            Content::Document(document) => Some(axle_json::write(&document, Some(encoder))),
            Content::Reply(value) => Some(write_reply(&[("response", value)], encoder)),
            Content::Fault(fault, request_id) => Some(write_fault(*fault, request_id, encoder)),
        };
        let fields = self.fields.filter(|_| self.status.is_success());
        let json = json.map(|json| EncodedBody::Whole(selected(json, fields, encoder).into()));
        EncodedAnswer { status: self.status, headers: self.headers, json }
    }

    fn new(status: StatusCode, content: Content) -> Self {
        Self { status, content, encoding: Encoding::Always, fields: None, headers: Vec::new() }
    }
}

fn write_fault(fault: Parts, request_id: String, encoder: &dyn OutputEncoder) -> Vec<u8> {
    let side = if fault.status.is_server_error() { "soapenv:Server" } else { "soapenv:Client" };
    let (typed, verbatim) = match fault.data {
        Data::None => (None, None),
        Data::Typed(data) => (Some(data), None),
        Data::Verbatim(data) => (None, Some(data)),
    };
    // The first three are Axis2's, in its order.
    let members = [
        ("faultcode", side.into()),
        ("faultstring", fault.text.into()),
        ("detail", request_id.into()),
        ("code", fault.code.into()),
        ("data", typed.into()),
    ];
    let mut object = write_reply(&members, encoder);
    if let Some(data) = verbatim {
        // The last member takes the place of the closing brace.
        object.pop();
        object.extend(br#","data":"#);
        object.extend(axle_json::write(&data, Some(encoder)));
        object.push(b'}');
    }
    [&br#"{"Fault":"#[..], &object, b"}"].concat()
}

/// A reply that is nested too deeply to be read again is sent whole.
fn selected(json: Vec<u8>, fields: Option<Fields>, encoder: &dyn OutputEncoder) -> Vec<u8> {
    if fields.is_none() {
        return json;
    }
    let (mut transcoder, mut out) = (Transcoder::new(fields), Vec::new());
    let no_more = &Applied(Encoding::Never, encoder);
    let outcome = transcoder
        .push(&json, no_more, &mut out)
        .and_then(|()| transcoder.finish(no_more, &mut out));
    if outcome.is_ok() { out } else { json }
}

#[cfg(test)]
mod tests {
    use std::borrow::Cow;

    use super::*;
    use crate::fault::with_data;

    struct Ampersands;

    impl OutputEncoder for Ampersands {
        fn encode<'a>(&self, text: &'a str) -> Cow<'a, str> {
            text.replace('&', "&amp;").into()
        }
    }

    #[test]
    fn a_backends_data_keeps_its_digits_and_order_and_is_encoded() {
        let start = r#"{"Fault":{"faultcode":"soapenv:Client","faultstring":"no","detail":"id""#;
        for (data, end) in [
            (r#"{"z":1.10,"a":["&",null]}"#, r#","data":{"z":1.10,"a":["&amp;",null]}}}"#),
            ("null", "}}"),
        ] {
            let fault = with_data(Fault::new(400, "no"), axle_json::read_reply(data).unwrap());
            let answer = Answer::fault(fault, "id").encode(&Ampersands);
            let Some(EncodedBody::Whole(json)) = answer.json else { panic!("there is no body") };
            assert_eq!(json, format!("{start}{end}"));
        }
    }
}
