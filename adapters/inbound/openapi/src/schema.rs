//! Builds and adjusts the schemas that appear in the description.

use axle_gateway::ALTERNATIVE_KEYWORD;
use serde_json::{Value, json};

/// Changes a schema so that it also accepts null.
pub(crate) fn allow_null(schema: &mut Value) {
    // OpenAPI 3.0 ignores every keyword beside a `$ref`, so the reference moves into an `allOf`.
    if schema.get("$ref").is_some() {
        *schema = json!({ "allOf": [schema.take()] });
    }
    if let Some(Value::Array(choices)) = schema.get_mut("enum")
        && !choices.contains(&Value::Null)
    {
        choices.push(Value::Null);
    }
    schema["nullable"] = true.into();
}

/// Returns a copy of a schema without the keyword that only guides examples.
pub(crate) fn published(schema: &Value) -> Value {
    let Value::Object(keywords) = schema else { return schema.clone() };
    let kept = keywords.iter().filter(|(keyword, _)| *keyword != ALTERNATIVE_KEYWORD);
    kept.map(|(keyword, value)| {
        let value = match (keyword.as_str(), value) {
            ("properties", Value::Object(members)) => {
                members.iter().map(|(name, member)| (name, published(member))).collect()
            }
            ("allOf" | "anyOf" | "oneOf", Value::Array(parts)) => {
                parts.iter().map(published).collect()
            }
            ("items" | "additionalProperties", _) => published(value),
            _ => value.clone(),
        };
        (keyword, value)
    })
    .collect()
}

/// Returns the schema of an object whose only member is `name`.
pub(crate) fn wrapper(name: &str, schema: Value, is_required: bool) -> Value {
    let mut wrapper =
        json!({ "type": "object", "properties": { name: schema }, "additionalProperties": false });
    if is_required {
        wrapper["required"] = json!([name]);
    }
    wrapper
}
