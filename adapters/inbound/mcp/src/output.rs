//! A tool's result: its schema, and how the outcome of a call is framed as one.

use axle_gateway::{Body, Failure, Returns, Signature, Success};
use http::header::RETRY_AFTER;
use serde_json::{Map, json};

use crate::schema::{Direction, as_object, standalone};

/// The member that holds a result that is not an object. Older MCP revisions allow only objects.
const WRAPPER: &str = "result";

/// What an agent gets from a tool.
pub(crate) struct ToolResult {
    pub(crate) text: String,
    /// The JSON of the structured content.
    pub(crate) structured: Option<Vec<u8>>,
    pub(crate) is_error: bool,
}

pub(crate) fn schema(signature: &Signature) -> Option<Map<String, serde_json::Value>> {
    let Returns::Value(reply) = &signature.returns else { return None };
    let wrapped = || {
        let properties = json!({ WRAPPER: reply.schema });
        json!({ "type": "object", "properties": properties, "required": [WRAPPER] })
    };
    let root = as_object(&reply.schema, &signature.definitions).cloned().unwrap_or_else(wrapped);
    let mut schema = standalone(&root, &signature.definitions, Direction::Out);
    if !reply.is_required {
        // A missing result is sent as an empty object.
        schema.remove("required");
    }
    Some(schema)
}

pub(crate) fn from_success(success: &Success, signature: &Signature) -> ToolResult {
    let result = match &success.body {
        Body::Empty => None,
        Body::Whole(document) => document.result().map(String::from_utf8_lossy),
        Body::Stream(_) => return error_result("a tool cannot stream".to_owned()),
    };
    let schema_has_wrapper = match &signature.returns {
        Returns::Value(described) => as_object(&described.schema, &signature.definitions).is_none(),
        Returns::Nothing | Returns::Unknown if result.is_none() => {
            return ToolResult { text: "Done.".to_owned(), structured: None, is_error: false };
        }
        Returns::Nothing | Returns::Unknown => false,
    };
    let text = match result.as_deref() {
        None | Some("null") => "{}".to_owned(),
        Some(object) if object.starts_with('{') && !schema_has_wrapper => object.to_owned(),
        Some(value) => format!(r#"{{"{WRAPPER}":{value}}}"#),
    };
    // The text keeps every digit. The structured copy has the precision of a double.
    let mut structured = Vec::with_capacity(text.len());
    let copied = serde_transcode::transcode(
        &mut serde_json::Deserializer::from_str(&text),
        &mut serde_json::Serializer::new(&mut structured),
    );
    match copied {
        Ok(()) => ToolResult { text, structured: Some(structured), is_error: false },
        Err(error) => error_result(format!(
            "the call succeeded, but its result cannot be structured ({error}): {text}"
        )),
    }
}

/// Builds the result of a failed call. It has the fault's message, and then a line for each further
/// fact that helps an agent to act.
pub(crate) fn from_failure(failure: &Failure<'_>) -> ToolResult {
    let message = failure.message().unwrap_or_else(|| {
        format!("{}: {}", failure.status, String::from_utf8_lossy(&failure.json))
    });
    let mut lines = vec![message];
    if let Some(code) = failure.code() {
        lines.push(format!("code: {code}"));
    }
    if let Some(data) = failure.data() {
        lines.push(format!("data: {data}"));
    }
    if failure.status.is_server_error()
        && let Some(detail) = failure.detail()
    {
        lines.push(format!("detail: {detail}"));
    }
    if let Some(seconds) = retry_after(failure) {
        lines.push(format!("retry after {seconds} s"));
    }
    error_result(lines.join("\n"))
}

fn retry_after(failure: &Failure<'_>) -> Option<u64> {
    let (_, value) = failure.headers.iter().find(|(name, _)| name == RETRY_AFTER)?;
    value.to_str().ok()?.parse().ok()
}

fn error_result(text: String) -> ToolResult {
    ToolResult { text, structured: None, is_error: true }
}
