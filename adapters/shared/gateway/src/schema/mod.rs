//! JSON Schema 2020-12, the dialect in which every [`Signature`](crate::Signature) is kept.
//!
//! Descriptors, WSDLs and Rust types are converted to it once. The OpenAPI description and the
//! schemas of MCP tools are derived from it.

mod keywords;
mod normalize;

use std::collections::{BTreeMap, HashSet};

use keywords::Shape;
pub use normalize::normalize;
use serde_json::{Value, json};

/// A `$ref` to a definition is this prefix followed by the definition's name.
pub const DEFINITION_PREFIX: &str = "#/$defs/";

/// This keyword is true in the schema of a property that excludes an earlier one, as a later branch
/// of an XML `choice` does. Examples leave the property out, and the keyword is never published.
pub const ALTERNATIVE_KEYWORD: &str = "x-alternative";

/// Schemas by name.
pub type Definitions = BTreeMap<String, Value>;

/// Returns the name of the definition that the schema's `$ref` points to.
pub fn referred_name(schema: &Value) -> Option<&str> {
    schema.get("$ref")?.as_str()?.strip_prefix(DEFINITION_PREFIX)
}

/// Returns the types that the schema's own `type` lists. There are none if it has no `type`.
pub fn types(schema: &Value) -> impl Iterator<Item = &str> {
    let listed = match &schema["type"] {
        Value::Array(names) => names.as_slice(),
        name => std::slice::from_ref(name),
    };
    listed.iter().filter_map(Value::as_str)
}

pub fn has_type(schema: &Value, name: &str) -> bool {
    types(schema).any(|listed| listed == name)
}

/// Returns the schema's type, if it has exactly one besides null.
pub fn sole_type(schema: &Value) -> Option<&str> {
    sole(types(schema).filter(|name| *name != "null"))
}

/// Returns the variant of an `anyOf` or a `oneOf`, if it has exactly one besides null.
pub fn sole_variant(variants: &Value) -> Option<&Value> {
    sole(variants.as_array()?.iter().filter(|variant| variant["type"] != "null"))
}

/// Adds a type to the schema's own `type`, unless that already allows every type.
pub fn add_type(schema: &mut Value, name: &str) {
    if schema.get("type").is_some() && !has_type(schema, name) {
        schema["type"] = types(schema).chain([name]).collect();
    }
}

/// Changes a schema so that it also accepts null.
pub fn allow_null(schema: &mut Value) {
    // Each of these keywords would refuse null, whatever `type` says.
    if ["$ref", "allOf", "anyOf", "oneOf", "const"].iter().any(|name| schema.get(name).is_some()) {
        *schema = json!({ "anyOf": [schema.take(), { "type": "null" }] });
        return;
    }
    add_type(schema, "null");
    if let Some(Value::Array(choices)) = schema.get_mut("enum")
        && !choices.contains(&Value::Null)
    {
        choices.push(Value::Null);
    }
}

/// Returns the schemas directly inside a schema, each with the keyword that holds it.
pub fn subschemas(schema: &Value) -> Vec<(&str, &Value)> {
    let mut found = Vec::new();
    for (keyword, value) in schema.as_object().into_iter().flatten() {
        let inside = match (Shape::of(keyword), value) {
            (Some(Shape::Schema), _) => vec![value],
            (Some(Shape::SchemaList), Value::Array(list)) => list.iter().collect(),
            (Some(Shape::SchemaMap), Value::Object(named)) => named.values().collect(),
            _ => continue,
        };
        found.extend(inside.into_iter().map(|subschema| (keyword.as_str(), subschema)));
    }
    found
}

/// Like [`subschemas`], for changing them.
pub fn subschemas_mut(schema: &mut Value) -> Vec<(&str, &mut Value)> {
    let mut found = Vec::new();
    for (keyword, value) in schema.as_object_mut().into_iter().flatten() {
        let inside = match (Shape::of(keyword), value) {
            (Some(Shape::Schema), value) => vec![value],
            (Some(Shape::SchemaList), Value::Array(list)) => list.iter_mut().collect(),
            (Some(Shape::SchemaMap), Value::Object(named)) => named.values_mut().collect(),
            _ => continue,
        };
        found.extend(inside.into_iter().map(|subschema| (keyword.as_str(), subschema)));
    }
    found
}

/// Returns whether a definition refers to itself, directly or through others.
pub fn is_recursive(name: &str, definitions: &Definitions) -> bool {
    reaches_itself(name, definitions, |_| true)
}

/// Returns whether a definition refers to itself for the very same value, rather than for a member
/// or an item. A validator would follow such a reference for ever.
pub fn is_circular(name: &str, definitions: &Definitions) -> bool {
    let in_place = ["allOf", "anyOf", "oneOf", "not", "if", "then", "else", "dependentSchemas"];
    reaches_itself(name, definitions, |keyword| in_place.contains(&keyword))
}

fn reaches_itself(name: &str, definitions: &Definitions, follows: impl Fn(&str) -> bool) -> bool {
    let mut seen = HashSet::new();
    let mut pending = Vec::from_iter(definitions.get(name));
    while let Some(schema) = pending.pop() {
        if let Some(target) = referred_name(schema) {
            if target == name {
                return true;
            }
            if seen.insert(target) {
                pending.extend(definitions.get(target));
            }
        }
        let followed = subschemas(schema).into_iter().filter(|(keyword, _)| follows(keyword));
        pending.extend(followed.map(|(_, subschema)| subschema));
    }
    false
}

fn sole<T>(mut items: impl Iterator<Item = T>) -> Option<T> {
    let first = items.next()?;
    items.next().is_none().then_some(first)
}
