//! Builds a tool's `outputSchema`, and says what that schema admits.
//!
//! Clients discard a result that does not match, although the backend has already acted. So the
//! schema promises only the types of values, each of which may also be null or absent.
//! [`fit`](super::fit) moves any other value aside. It follows the operation's own schemas with the
//! functions in this file, so that the two cannot disagree.

use axle_gateway::Signature;
use axle_gateway::schema::{add_type, has_type, sole_variant};
use serde_json::{Value, json};

use super::{UNEXPECTED, root_schema};
use crate::integers;
use crate::schema::{other_members_schema, standalone};

/// The keywords that are copied. None of them refuses a value by itself.
const KEPT_KEYWORDS: [&str; 4] = ["$ref", "deprecated", "description", "title"];

/// Every JavaScript object inherits these members. If a result lacks one, the TypeScript client
/// validates the inherited function instead, so they are published without a type.
const INHERITED_NAMES: [&str; 8] = [
    "__proto__",
    "constructor",
    "hasOwnProperty",
    "isPrototypeOf",
    "propertyIsEnumerable",
    "toLocaleString",
    "toString",
    "valueOf",
];

/// The kind of a value in a result. Null has none, because every published schema admits it.
#[derive(Clone, Copy)]
pub(super) enum Kind<'a> {
    Boolean,
    Number {
        is_whole: bool,
    },
    /// A string, with its text as JSON writes it.
    String(&'a str),
    Array,
    Object,
}

/// The strings that may stand for a value of a numeric type.
#[derive(Clone, Copy)]
enum NumberAsText {
    Integer,
    /// Any number, or one of the words for the numbers that JSON lacks.
    Any,
}

pub(crate) fn schema(signature: &Signature) -> Option<Value> {
    let root = root_schema(signature)?;
    let mut schema = standalone(&root, &signature.definitions, relaxed);
    schema["properties"][UNEXPECTED] = json!({
        "type": "object",
        "description": "Values that are not of their declared type, by their JSON Pointer",
    });
    Some(schema)
}

/// Returns whether the published form of a schema admits a value, apart from what is inside that
/// value.
pub(super) fn admits(schema: &Value, kind: Kind<'_>) -> bool {
    if schema.get("type").is_none() {
        return true;
    }
    match kind {
        Kind::Boolean => has_type(schema, "boolean"),
        Kind::Number { is_whole } => {
            has_type(schema, "number") || (is_whole && has_type(schema, "integer"))
        }
        Kind::String(text) => {
            has_type(schema, "string")
                || NumberAsText::of(schema).is_some_and(|it| it.matches(text))
        }
        Kind::Array => has_type(schema, "array"),
        Kind::Object => has_type(schema, "object"),
    }
}

/// Returns the parts of a schema that a value must also match. A choice between several variants is
/// only described, and is not among them.
pub(super) fn binding_parts(schema: &Value) -> Vec<&Value> {
    let sole_variants =
        ["anyOf", "oneOf"].into_iter().filter_map(|name| sole_variant(&schema[name]));
    schema["allOf"].as_array().into_iter().flatten().chain(sole_variants).collect()
}

/// Returns the schema of every item of an array. A tuple has none.
pub(super) fn items_schema(array: &Value) -> Option<&Value> {
    array.get("items").filter(|_| array.get("prefixItems").is_none())
}

/// Returns the published form of a schema.
fn relaxed(schema: &Value) -> Value {
    let mut out = json!({});
    for keyword in KEPT_KEYWORDS.into_iter().chain(["type"]) {
        if let Some(value) = schema.get(keyword) {
            out[keyword] = value.clone();
        }
    }
    if let Some(text) = NumberAsText::of(schema) {
        add_type(&mut out, "string");
        out["pattern"] = text.pattern().into();
    }
    add_type(&mut out, "null");
    // A backend may have gained a constant since its schema was written.
    if let Some(choices) = schema.get("enum") {
        out["examples"] = choices.clone();
    }
    if let Some(members) = schema["properties"].as_object() {
        out["properties"] =
            members.iter().map(|(name, member)| (name, relaxed_member(name, member))).collect();
    }
    if let Some(others) = other_members_schema(schema).filter(|others| others.is_object()) {
        out["additionalProperties"] = relaxed(others);
    }
    if let Some(items) = items_schema(schema) {
        out["items"] = relaxed(items);
    }
    let parts = binding_parts(schema);
    if !parts.is_empty() {
        out["allOf"] = parts.into_iter().map(relaxed).collect();
    }
    let choices = ["anyOf", "oneOf"].map(|name| &schema[name]);
    let mut choices = choices.into_iter().filter(|variants| sole_variant(variants).is_none());
    if let Some(variants) = choices.find_map(Value::as_array) {
        let anything_else = json!({ "description": "Any other value" });
        out["anyOf"] = variants.iter().map(relaxed).chain([anything_else]).collect();
    }
    out
}

fn relaxed_member(name: &str, schema: &Value) -> Value {
    if INHERITED_NAMES.contains(&name) { json!({}) } else { relaxed(schema) }
}

impl NumberAsText {
    /// Returns `None` if the schema admits no number as a string, or admits every string anyway.
    fn of(schema: &Value) -> Option<Self> {
        if has_type(schema, "string") {
            None
        } else if has_type(schema, "number") {
            Some(Self::Any)
        } else if has_type(schema, "integer") && integers::may_be_unsafe(schema) {
            Some(Self::Integer)
        } else {
            None
        }
    }

    fn pattern(self) -> &'static str {
        match self {
            Self::Integer => "^-?[0-9]+$",
            Self::Any => "^(NaN|-?Infinity|-?[0-9][0-9.eE+-]*)$",
        }
    }

    /// Returns whether the text matches [`pattern`](Self::pattern).
    fn matches(self, text: &str) -> bool {
        match self {
            Self::Integer => integers::is_integer(text),
            Self::Any => {
                let unsigned = text.strip_prefix('-').unwrap_or(text);
                let is_numeric = unsigned.starts_with(|c: char| c.is_ascii_digit())
                    && unsigned
                        .bytes()
                        .all(|byte| byte.is_ascii_digit() || b".eE+-".contains(&byte));
                is_numeric || text == "NaN" || unsigned == "Infinity"
            }
        }
    }
}
