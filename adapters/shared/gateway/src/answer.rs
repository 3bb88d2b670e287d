//! What an operation returns, and the last two steps of a call: encode it and report it.

use axle_domain::ports::OutputEncoder;
use axle_json::{Fields, Transcoder, Value, write_reply};
use bytes::Bytes;
use futures_util::stream::BoxStream;
use http::{HeaderName, HeaderValue, StatusCode};

use crate::encoding::TextEncoder;
use crate::{
    Body, CallReport, Document, Encoding, Failure, Fault, Outcome, ResponseContext, Success,
};

/// What an operation returns. Its text is still raw, unless a [`Relay`](crate::Relay) has encoded
/// it.
pub struct Answer {
    status: StatusCode,
    content: Content,
    encoding: Encoding,
    headers: Vec<(HeaderName, HeaderValue)>,
}

enum Content {
    Empty,
    /// The value that a Rust operation returned.
    Value(serde_json::Value),
    /// A backend's reply, which a relay has encoded.
    Relayed(Document),
    /// A backend's reply, which a relay encodes as it arrives.
    Stream(BoxStream<'static, Result<Bytes, Fault>>),
    /// The JSON with which a backend reported an error.
    BackendFault(Value<'static>),
    Fault(Fault),
}

impl Answer {
    /// Makes a successful answer without a body.
    pub fn empty(status: StatusCode) -> Self {
        Self::new(status, Content::Empty)
    }

    /// Makes an answer that passes a backend's JSON error on, with its members in their order.
    pub fn backend_fault(status: StatusCode, document: Value<'static>) -> Self {
        Self::new(status, Content::BackendFault(document))
    }

    /// Makes an answer that passes a backend's error on in Axle's own form. The fault's status and
    /// headers apply.
    pub fn fault(mut fault: Fault) -> Self {
        fault.0.is_from_backend = true;
        Self::new(fault.0.status, Content::Fault(fault))
    }

    pub(crate) fn reply(value: serde_json::Value) -> Self {
        Self::new(StatusCode::OK, Content::Value(value))
    }

    pub(crate) fn relayed(status: StatusCode, document: Document) -> Self {
        Self::new(status, Content::Relayed(document))
    }

    pub(crate) fn stream(
        status: StatusCode,
        chunks: BoxStream<'static, Result<Bytes, Fault>>,
    ) -> Self {
        Self::new(status, Content::Stream(chunks))
    }

    #[must_use]
    pub fn with_headers(self, headers: Vec<(HeaderName, HeaderValue)>) -> Self {
        Self { headers, ..self }
    }

    #[must_use]
    pub fn with_encoding(self, encoding: Encoding) -> Self {
        Self { encoding, ..self }
    }

    /// Encodes the answer and reports the call. `fields` selects the members of a Rust operation's
    /// value; a relay has applied it to a backend's reply already.
    pub(crate) fn finish<'a>(
        self,
        fields: Option<&Fields>,
        context: ResponseContext<'a>,
        report: &mut CallReport,
    ) -> Outcome<'a> {
        let Self { status, content, encoding, headers } = self;
        let encoder = context.text_encoder(encoding);
        let body = match content {
            Content::Empty => Body::Empty,
            Content::Value(value) => {
                let document = write_envelope(value, fields, &encoder);
                let copies = 1 + context.framing_copies;
                if let Err(fault) =
                    context.reservation.try_reserve_reply(document.json.len(), copies)
                {
                    return finish_with_fault(fault, context, report);
                }
                Body::Whole(document)
            }
            Content::Relayed(document) => Body::Whole(document),
            Content::Stream(chunks) => {
                context.reservation.release_request();
                let body = Body::Stream(report.finish_with_stream(status, chunks));
                return Outcome::Success(Success { status, headers, body });
            }
            Content::Fault(fault) => return finish_with_fault(fault, context, report),
            Content::BackendFault(document) => {
                let failure = Failure::from_backend(status, headers, document, encoder);
                return finish_with_failure(failure, context, report);
            }
        };
        report.finish(status, None);
        Outcome::Success(Success { status, headers, body })
    }

    fn new(status: StatusCode, content: Content) -> Self {
        Self { status, content, encoding: Encoding::Always, headers: Vec::new() }
    }
}

/// Encodes a fault and reports the call.
pub(crate) fn finish_with_fault<'a>(
    fault: Fault,
    context: ResponseContext<'a>,
    report: &mut CallReport,
) -> Outcome<'a> {
    let encoder = context.text_encoder(Encoding::Always);
    let failure = Failure::from_fault(fault, encoder, report.client().request_id);
    finish_with_failure(failure, context, report)
}

/// Reports a failed call. If the budget has no memory for its fault, a small one replaces it.
fn finish_with_failure<'a>(
    failure: Failure<'a>,
    context: ResponseContext<'a>,
    report: &mut CallReport,
) -> Outcome<'a> {
    match context.reservation.try_reserve_reply(failure.json.len(), 1 + context.framing_copies) {
        Ok(()) => failure.report(report),
        Err(fault) => finish_with_fault(fault, context, report),
    }
}

/// Writes `{"response":VALUE}`, or `{}` for a null.
fn write_envelope(
    value: serde_json::Value,
    fields: Option<&Fields>,
    encoder: &dyn OutputEncoder,
) -> Document {
    let json = write_reply(&[("response", value)], encoder);
    if let Some(selected) = fields.and_then(|fields| select(&json, fields)) {
        return selected;
    }
    let colon = json.iter().position(|&byte| byte == b':');
    let response = colon.map(|colon| colon + 1..json.len() - 1);
    Document { json, response }
}

/// Keeps only the selected members. It returns `None` for a reply that is nested too deeply to be
/// read again, which is then sent whole.
fn select(json: &[u8], fields: &Fields) -> Option<Document> {
    let mut transcoder = Transcoder::new(Some(fields.clone()));
    let mut selected = Vec::new();
    transcoder.push(json, &TextEncoder::Keep, &mut selected).ok()?;
    transcoder.finish(&TextEncoder::Keep, &mut selected).ok()?;
    Some(Document { response: transcoder.response_range(&selected), json: selected })
}

#[cfg(test)]
mod tests {
    use std::borrow::Cow;

    use serde_json::json;
    use uuid::Uuid;

    use super::*;
    use crate::fault::with_data;

    struct Ampersands;

    impl OutputEncoder for Ampersands {
        fn encode<'a>(&self, text: &'a str) -> Cow<'a, str> {
            text.replace('&', "&amp;").into()
        }
    }

    fn written(fault: Fault) -> String {
        let json = axle_json::write(&fault.0.into_envelope(Uuid::nil()), Some(&Ampersands));
        String::from_utf8(json).unwrap().replace(&Uuid::nil().to_string(), "id")
    }

    const START: &str =
        r#"{"Fault":{"faultcode":"soapenv:Client","faultstring":"no","detail":"id""#;

    #[test]
    fn a_backends_data_keeps_its_digits_and_order_and_is_encoded() {
        for (data, end) in [
            (r#"{"z":1.10,"a":["&",null]}"#, r#","data":{"z":1.10,"a":["&amp;",null]}}}"#),
            ("null", "}}"),
        ] {
            let fault = with_data(Fault::new(400, "no"), axle_json::read_reply(data).unwrap());
            assert_eq!(written(fault), format!("{START}{end}"));
        }
    }

    #[test]
    fn a_rust_operations_data_is_written_like_its_reply() {
        let data = json!({ "z": [1.5, -2, 1e300, true, null], "none": null, "a": "true & 7" });
        let reply = write_reply(&[("data", data.clone())], &Ampersands);
        let member = str::from_utf8(&reply[1..]).unwrap();

        assert_eq!(written(Fault::new(400, "no").data(data)), format!("{START},{member}}}"));
    }

    #[test]
    fn a_rust_operations_result_is_found_in_its_envelope() {
        let result = |value, fields: &str| {
            let document = write_envelope(value, Fields::parse(fields).as_ref(), &Ampersands);
            document.result().map(|json| String::from_utf8_lossy(json).into_owned())
        };

        assert_eq!(result(json!("a:&"), "").unwrap(), r#""a:&amp;""#);
        assert_eq!(result(json!({ "a": "&", "b": 2 }), "a").unwrap(), r#"{"a":"&amp;"}"#);
        assert_eq!(result(json!(null), ""), None);
    }
}
