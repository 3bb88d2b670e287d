//! Frames the outcome of a call as an HTTP response.

use axle_gateway::{Body, Outcome, bearer_token};
use bytes::Bytes;
use poem::Response;
use poem::http::header::{ALLOW, CONTENT_TYPE, WWW_AUTHENTICATE};
use poem::http::{HeaderMap, HeaderName, HeaderValue, StatusCode};

pub(crate) const JSON: &str = "application/json;charset=UTF-8";

/// `to_body` wraps the JSON of a whole reply, which lets a call keep its memory reserved until the
/// reply has been sent.
pub(crate) fn from_outcome(
    outcome: Outcome<'_>,
    request_headers: &HeaderMap,
    to_body: impl FnOnce(Vec<u8>) -> Bytes,
) -> Response {
    match outcome {
        Outcome::Success(success) => {
            let json = match success.body {
                Body::Empty => None,
                Body::Whole(document) => {
                    Some(poem::Body::from_bytes(to_body(document.into_json())))
                }
                Body::Stream(chunks) => Some(poem::Body::from_bytes_stream(chunks)),
            };
            build(success.status, success.headers, json)
        }
        Outcome::Failure(failure) => {
            let json = poem::Body::from_bytes(to_body(failure.json));
            let mut response = build(failure.status, failure.headers, Some(json));
            let headers = response.headers_mut();
            if failure.status == StatusCode::UNAUTHORIZED {
                headers.insert(WWW_AUTHENTICATE, challenge(request_headers));
            } else if failure.status == StatusCode::METHOD_NOT_ALLOWED {
                headers.insert(ALLOW, HeaderValue::from_static("POST"));
            }
            response
        }
    }
}

fn build(
    status: StatusCode,
    extra_headers: Vec<(HeaderName, HeaderValue)>,
    json: Option<poem::Body>,
) -> Response {
    let mut response = Response::from(status);
    let headers = response.headers_mut();
    // This leaves space for the standard headers, which are added later.
    headers.reserve(12);
    headers.extend(extra_headers);
    if let Some(json) = json {
        headers.insert(CONTENT_TYPE, const { HeaderValue::from_static(JSON) });
        response.set_body(json);
    }
    response
}

/// Returns the `WWW-Authenticate` value for a 401. A request without a token gets no error code
/// (RFC 6750, section 3.1).
fn challenge(request_headers: &HeaderMap) -> HeaderValue {
    HeaderValue::from_static(match bearer_token(request_headers) {
        Some(_) => r#"Bearer realm="axle", error="invalid_token""#,
        None => r#"Bearer realm="axle""#,
    })
}
