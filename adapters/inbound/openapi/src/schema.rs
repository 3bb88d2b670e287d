//! Derives OpenAPI 3.0's dialect from JSON Schema 2020-12. Keywords that it lacks are left out.

use axle_gateway::schema::{has_type, referred_name, sole_type, sole_variant};
use axle_text::as_markdown;
use serde_json::{Value, json};

/// The keywords that mean the same in both dialects, and are copied unchanged.
const SHARED_KEYWORDS: [&str; 19] = [
    "default",
    "deprecated",
    "enum",
    "format",
    "maxItems",
    "maxLength",
    "maxProperties",
    "maximum",
    "minItems",
    "minLength",
    "minProperties",
    "minimum",
    "multipleOf",
    "pattern",
    "readOnly",
    "required",
    "title",
    "uniqueItems",
    "writeOnly",
];

/// Where a schema comes from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Source {
    /// A Rust type, whose descriptions are doc comments in Markdown.
    Rust,
    /// A descriptor or a WSDL, whose descriptions are plain text.
    Backend,
}

/// Converts a schema to OpenAPI's dialect.
pub(crate) fn to_openapi(schema: &Value, source: Source) -> Value {
    let convert = |subschema| to_openapi(subschema, source);
    let mut out = json!({});
    if let Some(name) = referred_name(schema) {
        out["$ref"] = format!("#/components/schemas/{name}").into();
    }
    if let Some(name) = sole_type(schema) {
        out["type"] = name.into();
    }
    for (keyword, value) in schema.as_object().into_iter().flatten() {
        match (keyword.as_str(), value) {
            ("description", Value::String(text)) if source == Source::Backend => {
                out[keyword] = as_markdown(text).into();
            }
            ("description" | "discriminator" | "externalDocs", _) if source == Source::Rust => {
                out[keyword] = value.clone();
            }
            ("const", _) => out["enum"] = json!([value]),
            ("examples", _) => out["example"] = value[0].clone(),
            ("additionalProperties", Value::Bool(_)) => out[keyword] = value.clone(),
            // Beside `prefixItems`, `items` describes only the later items.
            ("items", _) if schema.get("prefixItems").is_some() => {}
            ("additionalProperties" | "items" | "not", Value::Object(_)) => {
                out[keyword] = convert(value);
            }
            ("allOf" | "anyOf" | "oneOf", Value::Array(parts)) => {
                let parts = parts.iter().filter(|part| part["type"] != "null");
                let parts: Vec<_> = parts.map(convert).collect();
                if !parts.is_empty() {
                    out[keyword] = parts.into();
                }
            }
            ("properties", Value::Object(members)) => {
                out[keyword] =
                    members.iter().map(|(name, member)| (name, convert(member))).collect();
            }
            (shared, _) if SHARED_KEYWORDS.contains(&shared) => out[keyword] = value.clone(),
            _ => {}
        }
    }
    convert_exclusive_bounds(schema, &mut out);
    if out["type"] == "array" && out.get("items").is_none() {
        out["items"] = json!({});
    }
    // Client generators assume that an object which lists no member allows none.
    let lists_members = out.get("properties").or(out.get("additionalProperties")).is_some();
    if source == Source::Backend && out["type"] == "object" && !lists_members {
        out["additionalProperties"] = true.into();
    }
    convert_null(schema, &mut out);
    out
}

/// OpenAPI 3.0 has one number for each bound, and a flag that says whether it is exclusive.
fn convert_exclusive_bounds(schema: &Value, out: &mut Value) {
    for (bound, exclusive, sign) in
        [("minimum", "exclusiveMinimum", 1.0), ("maximum", "exclusiveMaximum", -1.0)]
    {
        let Some(limit) = schema[exclusive].as_f64() else { continue };
        if schema[bound].as_f64().is_none_or(|inclusive| sign * inclusive <= sign * limit) {
            out[bound] = schema[exclusive].clone();
            out[exclusive] = true.into();
        }
    }
}

/// OpenAPI 3.0 has no type for null, and marks a schema that accepts it with `nullable`.
fn convert_null(schema: &Value, out: &mut Value) {
    if has_type(schema, "null") && sole_type(schema).is_some() {
        out["nullable"] = true.into();
    }
    for keyword in ["anyOf", "oneOf"] {
        let mut variants = schema[keyword].as_array().into_iter().flatten();
        if !variants.any(|variant| variant["type"] == "null") {
            continue;
        }
        if sole_variant(&schema[keyword]).is_none() {
            out["nullable"] = true.into();
            continue;
        }
        let Some(keywords) = out.as_object_mut() else { return };
        let mut variant = keywords.remove(keyword).unwrap_or_default()[0].take();
        allow_null(&mut variant);
        for (name, value) in variant.as_object_mut().into_iter().flatten() {
            keywords.entry(name).or_insert(value.take());
        }
    }
}

/// Changes a schema in OpenAPI's dialect so that it also accepts null.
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

/// Returns the schema of an object whose only member is `name`.
pub(crate) fn wrapper(name: &str, schema: Value, is_required: bool) -> Value {
    let mut wrapper =
        json!({ "type": "object", "properties": { name: schema }, "additionalProperties": false });
    if is_required {
        wrapper["required"] = json!([name]);
    }
    wrapper
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_schema_keeps_its_meaning_in_openapis_dialect() {
        let null_type = json!({ "type": "null" });
        for (schema, expected) in [
            (
                json!({ "anyOf": [{ "type": "string" }, null_type], "description": "NEW_ORDER" }),
                json!({ "type": "string", "nullable": true, "description": "NEW\\_ORDER" }),
            ),
            (
                json!({ "anyOf": [{ "$ref": "#/$defs/T" }, null_type] }),
                json!({ "allOf": [{ "$ref": "#/components/schemas/T" }], "nullable": true }),
            ),
            (
                json!({ "exclusiveMinimum": 0, "maximum": 5, "exclusiveMaximum": 9 }),
                json!({ "minimum": 0, "exclusiveMinimum": true, "maximum": 5 }),
            ),
            (
                json!({ "type": "array", "prefixItems": [null_type], "items": { "const": 1 } }),
                json!({ "type": "array", "items": {} }),
            ),
        ] {
            assert_eq!(to_openapi(&schema, Source::Backend), expected);
        }
    }
}
