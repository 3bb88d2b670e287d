//! Turns OpenAPI 3.0's schemas into JSON Schema 2020-12 documents that stand alone.

use axle_gateway::{DEFINITION_PREFIX, Definitions};
use serde_json::{Map, Value, json};

const COMBINERS: [&str; 3] = ["allOf", "anyOf", "oneOf"];

/// The keywords that mean the same in both dialects, for any value.
const COMMON_KEYWORDS: [&str; 10] = [
    "default",
    "deprecated",
    "description",
    "maxItems",
    "maxProperties",
    "minItems",
    "minProperties",
    "multipleOf",
    "title",
    "type",
];

/// The keywords that may no longer hold once a string is encoded, and so apply only to input.
const RAW_TEXT_KEYWORDS: [&str; 4] = ["maxLength", "minLength", "pattern", "uniqueItems"];

/// The formats that are kept. Validators would warn of OpenAPI's own formats, such as `int32`.
const FORMATS: [&str; 6] = ["date", "date-time", "email", "hostname", "uri", "uuid"];

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Direction {
    In,
    Out,
}

struct Converter<'a> {
    definitions: &'a Definitions,
    direction: Direction,
    used: Map<String, Value>,
}

/// Returns the schema, or the definition that it refers to, if that is a plain object and so can be
/// the root of a tool's schema.
pub(crate) fn as_object<'a>(schema: &'a Value, definitions: &'a Definitions) -> Option<&'a Value> {
    let named = schema["$ref"].as_str().and_then(|target| target.strip_prefix(DEFINITION_PREFIX));
    let schema = named.map_or(Some(schema), |name| definitions.get(name))?;
    (schema["type"] == "object" && COMBINERS.iter().all(|keyword| schema.get(keyword).is_none()))
        .then_some(schema)
}

/// Converts the root schema, and adds the definitions that it needs under `$defs`.
pub(crate) fn standalone(
    root: &Value,
    definitions: &Definitions,
    direction: Direction,
) -> Map<String, Value> {
    let mut converter = Converter { definitions, direction, used: Map::new() };
    let Value::Object(mut schema) = converter.convert(root) else { return Map::new() };
    schema.insert("type".to_owned(), "object".into());
    // Some clients refuse an object that has no list of members.
    schema.entry("properties").or_insert(json!({}));
    if !converter.used.is_empty() {
        schema.insert("$defs".to_owned(), converter.used.into());
    }
    schema
}

impl Converter<'_> {
    fn convert(&mut self, schema: &Value) -> Value {
        let mut out = json!({});
        let is_input = self.direction == Direction::In;
        for (keyword, value) in schema.as_object().into_iter().flatten() {
            let converted = match (keyword.as_str(), value) {
                ("$ref", Value::String(target)) => self.refer(target),
                ("properties", Value::Object(members)) => members
                    .iter()
                    .map(|(name, member)| (name.clone(), self.convert(member)))
                    .collect(),
                ("items" | "additionalProperties", Value::Object(_)) => self.element(value),
                ("additionalProperties", _) => value.clone(),
                ("not", _) if is_input => self.convert(value),
                ("required", Value::Array(names)) => {
                    names.iter().filter(|name| self.is_sent(schema, name)).cloned().collect()
                }
                ("enum", _) if is_input || !value.to_string().contains(['&', '<', '>']) => {
                    value.clone()
                }
                ("format", _) if is_input && FORMATS.iter().any(|format| value == format) => {
                    value.clone()
                }
                (bound @ ("minimum" | "maximum"), _) => {
                    let exclusive =
                        if bound == "minimum" { "exclusiveMinimum" } else { "exclusiveMaximum" };
                    out[if schema[exclusive] == true { exclusive } else { bound }] = value.clone();
                    continue;
                }
                (combiner, Value::Array(parts)) if COMBINERS.contains(&combiner) => {
                    // Without the rules on text, several alternatives may fit.
                    let combiner =
                        if combiner == "oneOf" && !is_input { "anyOf" } else { combiner };
                    out[combiner] = parts.iter().map(|part| self.convert(part)).collect();
                    continue;
                }
                (rule, _)
                    if COMMON_KEYWORDS.contains(&rule)
                        || (is_input && RAW_TEXT_KEYWORDS.contains(&rule)) =>
                {
                    value.clone()
                }
                _ => continue,
            };
            out[keyword] = converted;
        }
        if schema["nullable"] == true {
            allow_null(&mut out);
        }
        // JSON has no number for these values, so a reply holds them as strings.
        if !is_input && (schema["format"] == "float" || schema["format"] == "double") {
            return json!({ "anyOf": [out, { "enum": ["NaN", "Infinity", "-Infinity"] }] });
        }
        out
    }

    /// Converts the schema of a list's items or a map's values. A reply leaves out null members,
    /// but its lists may hold nulls that no schema mentions.
    fn element(&mut self, schema: &Value) -> Value {
        let converted = self.convert(schema);
        match self.direction {
            Direction::In => converted,
            Direction::Out => json!({ "anyOf": [converted, { "type": "null" }] }),
        }
    }

    /// Returns whether a member is sent in this direction, given `readOnly` and `writeOnly`.
    fn is_sent(&self, object: &Value, member: &Value) -> bool {
        let other_way = if self.direction == Direction::In { "readOnly" } else { "writeOnly" };
        object["properties"][member.as_str().unwrap_or_default()][other_way] != true
    }

    fn refer(&mut self, target: &str) -> Value {
        let name = target.trim_start_matches(DEFINITION_PREFIX);
        if !self.used.contains_key(name) {
            // A placeholder is inserted first, because a definition may refer to itself.
            self.used.insert(name.to_owned(), Value::Null);
            let converted = self.convert(self.definitions.get(name).unwrap_or(&Value::Null));
            self.used.insert(name.to_owned(), converted);
        }
        format!("#/$defs/{name}").into()
    }
}

fn allow_null(schema: &mut Value) {
    // The schemas that it combines or refers to would each refuse null.
    if COMBINERS.iter().chain(&["$ref"]).any(|keyword| schema.get(keyword).is_some()) {
        *schema = json!({ "anyOf": [schema.take(), { "type": "null" }] });
        return;
    }
    if let Some(kind) = schema.get_mut("type") {
        *kind = json!([kind, "null"]);
    }
    if let Some(Value::Array(choices)) = schema.get_mut("enum")
        && !choices.contains(&Value::Null)
    {
        choices.push(Value::Null);
    }
}
