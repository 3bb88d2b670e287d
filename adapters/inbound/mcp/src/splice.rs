//! Puts a tool's result into rmcp's response.
//!
//! rmcp would hold a result as a tree of `serde_json` values, which can be 30 times as large as its
//! text. So rmcp gets a placeholder instead, which is replaced in the message that rmcp has written.

use axle_gateway::Fault;
use rmcp::model::{CallToolResult, ContentBlock};
use serde_json::json;

use crate::output::ToolResult;

/// Makes a result of the same shape, with `marker` in the place of its contents. The marker must
/// need no escaping, and the client must not be able to predict it.
pub(crate) fn placeholder(result: &ToolResult, marker: &str) -> CallToolResult {
    let content = vec![ContentBlock::text(format!("text {marker}"))];
    if result.is_error {
        return CallToolResult::error(content);
    }
    let mut placeholder = CallToolResult::success(content);
    if result.is_structured {
        placeholder.structured_content = Some(json!({ marker: null }));
    }
    placeholder
}

/// Replaces the [`placeholder`] in a message with the result.
pub(crate) fn fill_in(message: &[u8], marker: &str, result: ToolResult) -> Result<Vec<u8>, Fault> {
    let message = str::from_utf8(message)?;
    let missing = "rmcp's response lacks the placeholder";
    let (head, mut tail) = message.split_once(&format!(r#""text {marker}""#)).ok_or(missing)?;

    // Escapes lengthen the first copy. Spare capacity costs no memory until it is written.
    let mut filled = Vec::with_capacity(message.len() + result.text.len() * 5 / 2);
    filled.extend_from_slice(head.as_bytes());
    axle_json::write_string(&result.text, &mut filled);
    if result.is_structured {
        let (middle, rest) = tail.split_once(&format!(r#"{{"{marker}":null}}"#)).ok_or(missing)?;
        filled.reserve_exact(middle.len() + result.text.len() + rest.len());
        filled.extend_from_slice(middle.as_bytes());
        filled.extend_from_slice(result.text.as_bytes());
        tail = rest;
    }
    filled.extend_from_slice(tail.as_bytes());
    Ok(filled)
}
