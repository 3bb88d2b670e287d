//! The JSON-RPC errors for a body that is not a message at all.

use axle_gateway::CallReport;
use axle_json::Value;
use http::header::CONTENT_TYPE;
use http::{HeaderValue, Response, StatusCode};
use serde_json::json;

const PARSE_ERROR: i32 = -32700;
const INVALID_REQUEST: i32 = -32600;

/// Answers a body that is not JSON.
pub fn parse_error(problem: &str, report: &mut CallReport) -> Response<Vec<u8>> {
    reject(PARSE_ERROR, problem, report)
}

pub(crate) fn invalid_request(problem: &str, report: &mut CallReport) -> Response<Vec<u8>> {
    reject(INVALID_REQUEST, problem, report)
}

/// Checks that a document is one JSON-RPC message.
pub(crate) fn check_request(document: &Value<'_>) -> Result<(), &'static str> {
    if matches!(document, Value::Array(_)) {
        return Err("batches are not supported; send each message in a request of its own");
    }
    let has_content = ["method", "result", "error"].iter().any(|it| document.member(it).is_some());
    if document.member("jsonrpc") != Some(&Value::Quoted("2.0".into())) || !has_content {
        return Err(r#"a message must be an object with "jsonrpc":"2.0" and a "method""#);
    }
    Ok(())
}

fn reject(code: i32, problem: &str, report: &mut CallReport) -> Response<Vec<u8>> {
    report.finish(StatusCode::BAD_REQUEST, None);
    let error =
        json!({ "jsonrpc": "2.0", "id": null, "error": { "code": code, "message": problem } });
    let mut response = Response::new(error.to_string().into_bytes());
    *response.status_mut() = StatusCode::BAD_REQUEST;
    response.headers_mut().insert(CONTENT_TYPE, HeaderValue::from_static("application/json"));
    response
}
