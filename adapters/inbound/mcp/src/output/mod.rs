//! A tool's result, and how the outcome of a call is framed as one.

mod expectations;
mod fit;
mod outline;
mod schema;

use std::borrow::Cow;

use axle_gateway::{Body, Failure, Returns, Signature, Success};
use http::header::RETRY_AFTER;
pub(crate) use schema::schema;
use serde_json::{Value, json};

use crate::input::{FIELDS, takes_fields};
use crate::schema::as_object;

/// The member that holds a result that is not an object. Older MCP revisions allow only objects.
const WRAPPER: &str = "result";

/// The member that holds the values that the `outputSchema` does not admit in their own places.
pub(crate) const UNEXPECTED: &str = "_unexpected";

/// However small a tool's limit is, each line of a fault keeps this many bytes.
const MIN_LINE_BYTES: usize = 500;

/// What an agent gets from a tool.
pub(crate) struct ToolResult {
    pub(crate) text: String,
    /// Whether the text is a JSON object, which is then the structured content too.
    pub(crate) is_structured: bool,
    pub(crate) is_error: bool,
}

/// Builds the result of a successful call. `max_bytes` limits the JSON of the operation's reply.
pub(crate) fn from_success(
    success: &Success,
    signature: &Signature,
    max_bytes: Option<usize>,
    is_filtered: bool,
) -> ToolResult {
    let reply = match &success.body {
        Body::Empty => None,
        // A selection that matches nothing leaves what looks like an empty envelope.
        Body::Whole(document) if is_filtered => Some(as_text(document.result().unwrap_or(b"{}"))),
        Body::Whole(document) => document.result().map(as_text),
        Body::Stream(_) => return error_result("a tool cannot stream".to_owned()),
    };
    let schema = root_schema(signature);
    if reply.is_none() && schema.is_none() {
        return ToolResult { text: "Done.".to_owned(), is_structured: false, is_error: false };
    }
    let reply = reply.as_deref().unwrap_or("null");
    if let Some(limit) = max_bytes.filter(|limit| reply.len() > *limit) {
        return error_result(too_large(reply, limit, signature));
    }
    let needs_wrapper = is_wrapped(signature) || (schema.is_none() && !reply.starts_with('{'));
    let object: Cow<'_, str> = match reply {
        "null" => "{}".into(),
        value if needs_wrapper => format!(r#"{{"{WRAPPER}":{value}}}"#).into(),
        value => value.into(),
    };
    match fit::fit(&object, schema.as_deref(), &signature.definitions) {
        Ok(text) => ToolResult { text, is_structured: true, is_error: false },
        Err(fit::TooDeep) => error_result(format!(
            "The operation did run, but its result is nested too deeply to be structured: {object}"
        )),
    }
}

/// Returns encoded JSON as text. The JSON is always UTF-8, and `from_utf8` confirms that faster than
/// `from_utf8_lossy` does.
fn as_text(json: &[u8]) -> Cow<'_, str> {
    str::from_utf8(json).map_or_else(|_| String::from_utf8_lossy(json), Cow::Borrowed)
}

fn too_large(reply: &str, limit: usize, signature: &Signature) -> String {
    let mut advice = "Make a narrower call, for example with a filter or a smaller page".to_owned();
    if takes_fields(signature) {
        advice += &format!(", or list the members that you need in {FIELDS}");
    }
    format!(
        "The operation did run, but its result of {} bytes is over this tool's limit of {limit} \
         bytes.\n{}\n{advice}. Do not repeat a call that changes data.",
        reply.len(),
        outline::outline(reply)
    )
}

/// Converts a path in the tool's result to the paths that it can mean in the operation's reply.
pub(crate) fn paths_in_reply<'a>(path: &'a str, signature: &Signature) -> Vec<&'a str> {
    match path.split_once('.') {
        Some((WRAPPER, inside)) if is_wrapped(signature) => vec![inside],
        // Without a schema, only the reply will show whether it gets wrapped.
        Some((WRAPPER, inside)) if root_schema(signature).is_none() => vec![path, inside],
        None if path == WRAPPER && is_wrapped(signature) => vec!["*"],
        _ => vec![path],
    }
}

/// Returns whether the paths include [`WRAPPER`] and the operation has no reply schema. If the reply
/// is a list, that path then means all of it.
pub(crate) fn may_select_whole_list(paths: &[&str], signature: &Signature) -> bool {
    paths.contains(&WRAPPER) && root_schema(signature).is_none()
}

/// Returns the schema of the whole result, if the operation declares that of its reply.
fn root_schema(signature: &Signature) -> Option<Cow<'_, Value>> {
    let Returns::Value(reply) = &signature.returns else { return None };
    Some(match as_object(&reply.schema, &signature.definitions) {
        Some(object) => Cow::Borrowed(object),
        None => Cow::Owned(json!({ "properties": { WRAPPER: reply.schema } })),
    })
}

/// Returns whether the tool's schema has the reply under [`WRAPPER`].
fn is_wrapped(signature: &Signature) -> bool {
    let Returns::Value(reply) = &signature.returns else { return false };
    as_object(&reply.schema, &signature.definitions).is_none()
}

/// Builds the result of a failed call. It has the fault's message, and then a line for each further
/// fact that helps an agent to act.
pub(crate) fn from_failure(failure: &Failure<'_>, max_bytes: Option<usize>) -> ToolResult {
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
    // Each line is cut separately, so that a long message cannot push out the code.
    let limit = max_bytes.map_or(usize::MAX, |limit| (limit / lines.len()).max(MIN_LINE_BYTES));
    for line in lines.iter_mut().filter(|line| line.len() > limit) {
        line.truncate(line.floor_char_boundary(limit));
        line.push_str(" [cut short]");
    }
    error_result(lines.join("\n"))
}

fn retry_after(failure: &Failure<'_>) -> Option<u64> {
    let (_, value) = failure.headers.iter().find(|(name, _)| name == RETRY_AFTER)?;
    value.to_str().ok()?.parse().ok()
}

fn error_result(text: String) -> ToolResult {
    ToolResult { text, is_structured: false, is_error: true }
}
