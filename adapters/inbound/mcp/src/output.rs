//! A tool's result: its schema, and the way to it from an encoded answer.

use axle_gateway::{EncodedAnswer, EncodedBody, Returns, Signature, decode_references};
use axle_json::Value;
use http::header::RETRY_AFTER;
use rmcp::model::{CallToolResult, ContentBlock};
use serde_json::{Map, json};

use crate::schema::{Direction, as_object, standalone};

/// Holds a reply that is no object, since the older revisions allow nothing else.
const WRAPPER: &str = "result";

pub(crate) fn schema(signature: &Signature) -> Option<Map<String, serde_json::Value>> {
    let Returns::Value(reply) = &signature.returns else { return None };
    let wrapped = || json!({ "type": "object", "properties": { WRAPPER: reply.schema }, "required": [WRAPPER] });
    let root = as_object(&reply.schema, &signature.definitions).cloned().unwrap_or_else(wrapped);
    let mut schema = standalone(&root, &signature.definitions, Direction::Out);
    if !reply.is_required {
        // No reply is an empty object.
        schema.remove("required");
    }
    Some(schema)
}

/// With `decodes`, the HTML encoding that the backend has applied is undone.
pub(crate) fn result(
    answer: &EncodedAnswer,
    signature: &Signature,
    decodes: bool,
) -> CallToolResult {
    let text = match &answer.json {
        None => "{}".into(),
        Some(EncodedBody::Whole(json)) => String::from_utf8_lossy(json),
        Some(EncodedBody::Stream(_)) => return failure("a tool cannot stream".to_owned()),
    };
    let Ok(mut document) = axle_json::read_reply(&text) else {
        return failure("the reply is nested too deeply".to_owned());
    };
    if decodes {
        decode(&mut document);
    }
    if !answer.status.is_success() || document.member("Fault").is_some() {
        return failure(describe_fault(answer, &document));
    }
    let is_bare = matches!(&document, Value::Object(members) if members.is_empty());
    let reply = document.member("response").or((!is_bare).then_some(&document));
    let is_wrapped = match &signature.returns {
        Returns::Value(described) => as_object(&described.schema, &signature.definitions).is_none(),
        Returns::Nothing | Returns::Unknown if reply.is_none() => {
            return CallToolResult::success(vec![ContentBlock::text("Done.")]);
        }
        Returns::Nothing | Returns::Unknown => false,
    };
    let structured = match reply {
        None | Some(Value::Null) => Value::Object(Vec::new()),
        Some(object @ Value::Object(_)) if !is_wrapped => object.clone(),
        Some(other) => Value::Object(vec![(WRAPPER.into(), other.clone())]),
    };
    // The text keeps every digit. The structured copy has the precision of a double.
    let text = written(&structured);
    let Ok(copy) = serde_json::from_str(&text) else {
        return failure(format!(
            "the call succeeded, but its reply holds a number out of range: {text}"
        ));
    };
    let mut result = CallToolResult::success(vec![ContentBlock::text(text)]);
    result.structured_content = Some(copy);
    result
}

fn decode(value: &mut Value<'_>) {
    match value {
        Value::Quoted(text) => *text = decode_references(text).into(),
        Value::Array(items) => items.iter_mut().for_each(decode),
        Value::Object(members) => {
            for (name, member) in members {
                *name = decode_references(name).into();
                decode(member);
            }
        }
        Value::Null | Value::Bare(_) => {}
    }
}

/// The fault's text, and then on lines of their own whatever else helps an agent to act.
fn describe_fault(answer: &EncodedAnswer, document: &Value<'_>) -> String {
    let member = |name| document.member("Fault")?.member(name);
    let text = member("faultstring").and_then(Value::text).map(str::to_owned);
    let mut lines =
        vec![text.unwrap_or_else(|| format!("{}: {}", answer.status, written(document)))];
    let more = ["code", "data", "detail"]
        .into_iter()
        .filter(|name| *name != "detail" || answer.status.is_server_error());
    lines.extend(more.filter_map(|name| Some(format!("{name}: {}", written(member(name)?)))));
    let wait = answer.headers.iter().find(|header| header.0 == RETRY_AFTER);
    let seconds = wait.and_then(|header| header.1.to_str().ok()?.parse::<u64>().ok());
    lines.extend(seconds.map(|seconds| format!("retry after {seconds} s")));
    lines.join("\n")
}

fn failure(text: String) -> CallToolResult {
    CallToolResult::error(vec![ContentBlock::text(text)])
}

fn written(value: &Value<'_>) -> String {
    String::from_utf8_lossy(&axle_json::write(value, None)).into_owned()
}
