//! What the schemas of a tool's input and of its result have in common.

mod standalone;

use axle_gateway::schema::{Definitions, referred_name, sole_type};
use serde_json::Value;
pub(crate) use standalone::standalone;

/// The keywords that only describe a value, and refuse none.
pub(crate) const ANNOTATIONS: [&str; 7] =
    ["default", "deprecated", "description", "examples", "readOnly", "title", "writeOnly"];

/// Returns the schema, or the definition that it refers to, if that is a plain object and so can be
/// the root of a tool's schema.
pub(crate) fn as_object<'a>(schema: &'a Value, definitions: &'a Definitions) -> Option<&'a Value> {
    let schema = referred_name(schema).map_or(Some(schema), |name| definitions.get(name))?;
    let is_combined =
        ["$ref", "allOf", "anyOf", "oneOf"].iter().any(|name| schema.get(name).is_some());
    (sole_type(schema) == Some("object") && !is_combined).then_some(schema)
}

/// Returns the schemas that describe one value: those given, the definitions that they refer to,
/// and the parts that `parts_of` finds in any of these. Each is returned once.
pub(crate) fn expand<'a>(
    given: impl IntoIterator<Item = &'a Value>,
    definitions: &'a Definitions,
    parts_of: fn(&'a Value) -> Vec<&'a Value>,
) -> Vec<&'a Value> {
    let mut found: Vec<&Value> = given.into_iter().collect();
    let mut position = 0;
    while let Some(&schema) = found.get(position) {
        let definition = referred_name(schema).and_then(|name| definitions.get(name));
        for part in parts_of(schema).into_iter().chain(definition) {
            if !found.iter().any(|earlier| std::ptr::eq(*earlier, part)) {
                found.push(part);
            }
        }
        position += 1;
    }
    found
}

/// Returns the schema of an object's member. With `patternProperties`, it is not known which
/// members `additionalProperties` covers.
pub(crate) fn member_schema<'a>(object: &'a Value, name: &str) -> Option<&'a Value> {
    object["properties"].get(name).or_else(|| other_members_schema(object))
}

pub(crate) fn other_members_schema(object: &Value) -> Option<&Value> {
    object.get("additionalProperties").filter(|_| object.get("patternProperties").is_none())
}
