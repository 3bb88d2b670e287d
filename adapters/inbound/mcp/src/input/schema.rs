//! Builds a tool's `inputSchema`, which keeps the meaning of the operation's own schemas.

use axle_gateway::schema::{
    ALTERNATIVE_KEYWORD, Definitions, add_type, has_type, referred_name, subschemas_mut, types,
};
use axle_gateway::{Described, Parameters, Signature};
use serde_json::{Map, Value, json};

use super::{FIELDS, argument_name, default_of, object_schema, takes_fields};
use crate::integers;
use crate::schema::standalone;

/// The formats that are kept. Validators would warn of OpenAPI's own formats, such as `int32`.
const FORMATS: [&str; 6] = ["date", "date-time", "email", "hostname", "uri", "uuid"];

/// The keywords that are not JSON Schema's.
const FOREIGN_KEYWORDS: [&str; 3] = [ALTERNATIVE_KEYWORD, "discriminator", "externalDocs"];

/// Every integer beyond 2^53 has at least this many digits.
const LARGE_INTEGER_PATTERN: &str = "^-?[0-9]{16,}$";

pub(crate) fn schema(signature: &Signature) -> Value {
    let root = match (object_schema(signature), &signature.parameters) {
        (Some(object), _) => object.clone(),
        (None, Parameters::Listed(arguments)) => by_position(arguments, &signature.definitions),
        (None, _) => json!({}),
    };
    let mut schema = standalone(&root, &signature.definitions, adapted);
    let kept = schema["$defs"].clone();
    add_missing_types(&mut schema, &kept);
    if takes_fields(signature) {
        schema["properties"][FIELDS] = json!({
            "type": "array",
            "items": { "type": "string" },
            "description": "Optional. Return only these members of the result, such as data.id",
        });
    }
    schema
}

/// Describes an object with the members `arg0`, `arg1` and so on.
fn by_position(arguments: &[Described], definitions: &Definitions) -> Value {
    let mut properties = Map::new();
    let mut required = Vec::new();
    for (position, argument) in arguments.iter().enumerate() {
        properties.insert(argument_name(position), argument.schema.clone());
        if argument.is_required && default_of(argument, definitions).is_none() {
            required.push(argument_name(position));
        }
    }
    json!({ "properties": properties, "required": required, "additionalProperties": false })
}

fn adapted(schema: &Value) -> Value {
    let mut schema = schema.clone();
    replace_boolean(&mut schema);
    adapt(&mut schema);
    schema
}

fn adapt(schema: &mut Value) {
    let is_floating_point = schema["format"] == "float" || schema["format"] == "double";
    let has_integers =
        has_type(schema, "integer") || (has_type(schema, "number") && !is_floating_point);
    if has_integers && !has_type(schema, "string") {
        allow_large_integers_as_strings(schema);
    }
    // A large integer as a string would match two variants, which `oneOf` forbids.
    let has_variant =
        |name| schema["oneOf"].as_array().into_iter().flatten().any(|it| has_type(it, name));
    if has_variant("string")
        && (has_variant("integer") || has_variant("number"))
        && let Value::Object(keywords) = schema
        && !keywords.contains_key("anyOf")
        && let Some(variants) = keywords.remove("oneOf")
    {
        keywords.insert("anyOf".to_owned(), variants);
    }
    // An agent does not send a member that only replies have.
    if let Some(Value::Array(names)) = schema.get("required") {
        let is_sent = |name: &&Value| {
            schema["properties"][name.as_str().unwrap_or_default()]["readOnly"] != true
        };
        schema["required"] = names.iter().filter(is_sent).cloned().collect();
    }
    if let Value::Object(keywords) = schema {
        keywords.retain(|keyword, value| {
            let is_foreign_format = keyword == "format" && !FORMATS.iter().any(|it| value == it);
            !is_foreign_format && !FOREIGN_KEYWORDS.contains(&keyword.as_str())
        });
    }
    for (keyword, subschema) in subschemas_mut(schema) {
        if keyword == "properties" {
            replace_boolean(subschema);
        }
        adapt(subschema);
    }
}

/// Writes the schema `true` or `false` as an object. The TypeScript client lists no tools if a
/// member's schema is a boolean.
fn replace_boolean(schema: &mut Value) {
    if let Value::Bool(accepts_all) = *schema {
        *schema = if accepts_all { json!({}) } else { json!({ "not": {} }) };
    }
}

fn allow_large_integers_as_strings(schema: &mut Value) {
    if !integers::may_be_unsafe(schema) {
        return;
    }
    let as_string = |value: &Value| {
        let digits = value.to_string();
        integers::is_unsafe(&digits).then_some(Value::String(digits))
    };
    if let Some(only) = schema.as_object_mut().and_then(|keywords| keywords.remove("const")) {
        schema["enum"] = json!([only]);
    }
    if let Some(Value::Array(choices)) = schema.get_mut("enum") {
        let large: Vec<_> = choices.iter().filter_map(as_string).collect();
        if large.is_empty() {
            return;
        }
        choices.extend(large);
    }
    if let Some(default) = as_string(&schema["default"]) {
        schema["default"] = default;
    }
    add_type(schema, "string");
    schema["pattern"] = LARGE_INTEGER_PATTERN.into();
}

/// Gives a `type` to each schema that only implies one. Some hosts send a member without a type as
/// JSON text. `kept` holds the definitions that are still referred to.
fn add_missing_types(schema: &mut Value, kept: &Value) {
    for (_, subschema) in subschemas_mut(schema) {
        add_missing_types(subschema, kept);
    }
    if schema.is_object()
        && schema.get("type").is_none()
        && let Some(implied) = implied_type(schema, kept)
    {
        schema["type"] = implied;
    }
}

fn implied_type(schema: &Value, kept: &Value) -> Option<Value> {
    let definition = referred_name(schema).map(|name| &kept[name]);
    let mut parts = definition.into_iter().chain(schema["allOf"].as_array().into_iter().flatten());
    if let Some(of_a_part) = parts.find_map(|part| part.get("type")) {
        return Some(of_a_part.clone());
    }
    let mut names = Vec::new();
    for variant in schema["anyOf"].as_array().or(schema["oneOf"].as_array())? {
        variant.get("type")?;
        names.extend(types(variant));
    }
    names.sort_unstable();
    names.dedup();
    Some(if let [only] = names[..] { only.into() } else { names.into() })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn schema_of_member(member: Value) -> Value {
        let node =
            json!({ "type": "object", "properties": { "next": { "$ref": "#/$defs/Node" } } });
        let signature = Signature {
            parameters: Parameters::Named(
                json!({ "type": "object", "properties": { "a": member } }),
            ),
            definitions: Definitions::from([("Node".into(), node)]).into(),
            ..Signature::default()
        };
        schema(&signature)["properties"]["a"].take()
    }

    #[test]
    fn a_member_keeps_its_meaning_and_has_a_type() {
        let optional_text = json!([{ "type": "string" }, { "type": "null" }]);
        for (member, expected) in [
            (
                json!({ "anyOf": optional_text }),
                json!({ "anyOf": optional_text, "type": ["null", "string"] }),
            ),
            (
                json!({ "$ref": "#/$defs/Node" }),
                json!({ "$ref": "#/$defs/Node", "type": "object" }),
            ),
            (
                json!({ "type": "integer", "format": "int32", "exclusiveMinimum": 0, "x-alternative": true }),
                json!({ "type": "integer", "exclusiveMinimum": 0 }),
            ),
            (
                json!({ "type": "integer", "format": "int64" }),
                json!({ "type": ["integer", "string"], "pattern": LARGE_INTEGER_PATTERN }),
            ),
            (json!(true), json!({})),
        ] {
            assert_eq!(schema_of_member(member), expected);
        }
    }
}
