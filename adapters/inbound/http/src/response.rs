//! Turns an answer into an HTTP response.

use axle_domain::ports::OutputEncoder;
use axle_gateway::{Answer, EncodedAnswer, EncodedBody, bearer_token};
use poem::http::header::{ALLOW, CONTENT_TYPE, WWW_AUTHENTICATE};
use poem::http::{HeaderMap, HeaderValue, StatusCode};
use poem::{Body, Response};

pub(crate) const JSON: &str = "application/json;charset=UTF-8";

/// What the chain decides to send.
pub enum Outgoing {
    Answer(Answer),
    /// A page or a document of Axle's own, or a message whose results are encoded already.
    Resource(Box<Response>),
}

/// `asked` are the request's headers.
pub(crate) fn of_answer(
    answer: Answer,
    encoder: &dyn OutputEncoder,
    asked: &HeaderMap,
) -> Response {
    let EncodedAnswer { status, headers: own, json, .. } = answer.encode(encoder);
    let mut response = Response::from(status);
    let headers = response.headers_mut();
    headers.reserve(12);
    headers.extend(own);
    match status {
        StatusCode::UNAUTHORIZED => headers.insert(WWW_AUTHENTICATE, challenge(asked)),
        StatusCode::METHOD_NOT_ALLOWED => headers.insert(ALLOW, HeaderValue::from_static("POST")),
        _ => None,
    };
    if let Some(json) = json {
        headers.insert(CONTENT_TYPE, const { HeaderValue::from_static(JSON) });
        response.set_body(match json {
            EncodedBody::Whole(bytes) => Body::from_bytes(bytes),
            EncodedBody::Stream(pieces) => Body::from_bytes_stream(pieces),
        });
    }
    response
}

/// RFC 6750, section 3.1: a request without a token gets no error code.
fn challenge(asked: &HeaderMap) -> HeaderValue {
    HeaderValue::from_static(match bearer_token(asked) {
        Some(_) => r#"Bearer realm="axle", error="invalid_token""#,
        None => r#"Bearer realm="axle""#,
    })
}
