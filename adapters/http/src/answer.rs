//! The one place where a reply or a fault becomes bytes, and so where output is encoded.

use axle_domain::ports::OutputEncoder;
use axle_json::Value;
use poem::http::header::{ALLOW, CONTENT_TYPE, RETRY_AFTER, WWW_AUTHENTICATE};
use poem::http::{HeaderName, HeaderValue, StatusCode};
use poem::{Body, Response};

use crate::encoding::Applied;
use crate::{Encoding, Fault};

pub(crate) const JSON: &str = "application/json;charset=UTF-8";

/// What to send back.
pub struct Answer {
    status: StatusCode,
    content: Content,
    headers: Vec<(HeaderName, HeaderValue)>,
}

enum Content {
    Empty,
    Json(Value<'static>, Encoding),
    /// A page or a document of Axle's own, which holds no text of a client's.
    Resource(Box<Response>),
}

impl Answer {
    /// An answer without a body.
    pub fn empty(status: StatusCode) -> Self {
        Self { status, content: Content::Empty, headers: Vec::new() }
    }

    pub fn json(status: StatusCode, value: Value<'static>, encoding: Encoding) -> Self {
        Self { status, content: Content::Json(value, encoding), headers: Vec::new() }
    }

    #[must_use]
    pub fn with_headers(self, headers: Vec<(HeaderName, HeaderValue)>) -> Self {
        Self { headers, ..self }
    }

    /// `{"response":VALUE}`.
    pub(crate) fn reply(value: serde_json::Value) -> Self {
        let member = (!value.is_null()).then(|| ("response".into(), Value::reply(value)));
        Self::json(StatusCode::OK, Value::Object(member.into_iter().collect()), Encoding::Always)
    }

    pub(crate) fn resource(response: Response) -> Self {
        let status = response.status();
        Self { status, content: Content::Resource(Box::new(response)), headers: Vec::new() }
    }

    /// The members are in Axis2's order.
    pub(crate) fn fault(fault: Fault, request_id: &str) -> Self {
        let code = if fault.status.is_server_error() { "soapenv:Server" } else { "soapenv:Client" };
        let members = vec![
            ("faultcode".into(), Value::Quoted(code.into())),
            ("faultstring".into(), Value::Quoted(fault.text)),
            ("detail".into(), Value::Quoted(request_id.to_owned().into())),
        ];
        let mut headers = fault.headers;
        if matches!(fault.status.as_u16(), 429 | 503)
            && headers.iter().all(|it| it.0 != RETRY_AFTER)
        {
            headers.push((RETRY_AFTER, HeaderValue::from_static("1")));
        }
        let body = Value::Object(vec![("Fault".into(), Value::Object(members))]);
        Self::json(fault.status, body, Encoding::Always).with_headers(headers)
    }

    /// `had_token` is whether the request offered a bearer token.
    pub(crate) fn render(self, encoder: &dyn OutputEncoder, had_token: bool) -> Response {
        let json = match self.content {
            Content::Resource(response) => return *response,
            Content::Empty => None,
            Content::Json(value, encoding) => {
                Some(axle_json::write(&value, Some(&Applied(encoding, encoder))))
            }
        };
        let mut response = Response::from(self.status);
        let headers = response.headers_mut();
        headers.reserve(12);
        headers.extend(self.headers);
        match self.status {
            StatusCode::UNAUTHORIZED => headers.insert(WWW_AUTHENTICATE, challenge(had_token)),
            StatusCode::METHOD_NOT_ALLOWED => {
                headers.insert(ALLOW, HeaderValue::from_static("POST"))
            }
            _ => None,
        };
        if let Some(json) = json {
            headers.insert(CONTENT_TYPE, const { HeaderValue::from_static(JSON) });
            response.set_body(Body::from_vec(json));
        }
        response
    }
}

/// RFC 6750, section 3.1: a request without a token gets no error code.
fn challenge(had_token: bool) -> HeaderValue {
    HeaderValue::from_static(match had_token {
        true => r#"Bearer realm="axle", error="invalid_token""#,
        false => r#"Bearer realm="axle""#,
    })
}
