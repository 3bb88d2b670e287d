//! Makes a schema that needs no other document, with its definitions written in place.
//!
//! Some hosts ignore `$ref`, and send the value of such a member as JSON text. Only a recursive
//! definition, or one that would make the schema too large, stays a reference into `$defs`.

use std::collections::HashMap;

use axle_gateway::schema::{Definitions, is_recursive, referred_name, subschemas_mut};
use serde_json::{Map, Value, json};

use super::ANNOTATIONS;

/// Once a schema has this many subschemas, no more definitions are written in place. Types that
/// each use the next one twice would otherwise make it grow exponentially.
const MAX_SUBSCHEMAS: usize = 1000;

/// No definition is written in place below this depth, because clients limit the nesting of JSON.
const MAX_DEPTH: usize = 16;

struct Inliner<'a> {
    definitions: &'a Definitions,
    convert: fn(&Value) -> Value,
    subschemas: usize,
    is_recursive: HashMap<String, bool>,
    /// The names of the definitions that stay references.
    referenced: Vec<String>,
}

/// Returns the standalone form of a root schema, which must describe an object. `convert` adapts
/// the root and each definition that it uses.
pub(crate) fn standalone(
    root: &Value,
    definitions: &Definitions,
    convert: fn(&Value) -> Value,
) -> Value {
    let mut inliner = Inliner {
        definitions,
        convert,
        subschemas: 0,
        is_recursive: HashMap::new(),
        referenced: Vec::new(),
    };
    let mut schema = convert(root);
    inliner.inline(&mut schema, 0);
    let mut kept = Map::new();
    while let Some(name) = inliner.referenced.pop() {
        if !kept.contains_key(&name) {
            kept.insert(name.clone(), inliner.definition(&name, 0));
        }
    }
    if !kept.is_empty() {
        schema["$defs"] = kept.into();
    }
    schema["type"] = "object".into();
    // Some clients refuse an object that has no list of members.
    if schema.get("properties").is_none() {
        schema["properties"] = json!({});
    }
    schema
}

impl Inliner<'_> {
    fn inline(&mut self, schema: &mut Value, depth: usize) {
        self.subschemas += 1;
        for (_, subschema) in subschemas_mut(schema) {
            self.inline(subschema, depth + 1);
        }
        let Some(name) = referred_name(schema).map(str::to_owned) else { return };
        let known = self.is_recursive.entry(name.clone());
        let is_recursive = *known.or_insert_with(|| is_recursive(&name, self.definitions));
        if is_recursive || depth > MAX_DEPTH || self.subschemas > MAX_SUBSCHEMAS {
            self.referenced.push(name);
            return;
        }
        let mut definition = self.definition(&name, depth + 1);
        let Some(keywords) = schema.as_object_mut() else { return };
        keywords.remove("$ref");
        if keywords.keys().all(|keyword| ANNOTATIONS.contains(&keyword.as_str())) {
            for (keyword, value) in keywords {
                definition[keyword] = value.take();
            }
            *schema = definition;
        } else if let Value::Array(parts) = keywords.entry("allOf").or_insert(json!([])) {
            parts.push(definition);
        }
    }

    fn definition(&mut self, name: &str, depth: usize) -> Value {
        let mut definition = self.definitions.get(name).map_or(json!({}), self.convert);
        self.inline(&mut definition, depth);
        definition
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn reference(name: &str) -> Value {
        json!({ "$ref": format!("#/$defs/{name}") })
    }

    #[test]
    fn only_a_recursive_definition_stays_a_reference() {
        let node = json!({ "properties": { "next": reference("Node"), "tag": reference("Tag") } });
        let tag = json!({ "type": "string", "title": "Tag" });
        let definitions = Definitions::from([("Node".into(), node), ("Tag".into(), tag.clone())]);
        let mut own = reference("Tag");
        own["title"] = "Own".into();
        let root = json!({ "properties": { "node": reference("Node"), "own": own } });

        let schema = standalone(&root, &definitions, Value::clone);

        assert_eq!(schema["properties"]["own"], json!({ "type": "string", "title": "Own" }));
        assert_eq!(
            schema["$defs"],
            json!({ "Node": { "properties": { "next": reference("Node"), "tag": tag } } })
        );
    }

    #[test]
    fn types_that_each_use_the_next_twice_give_a_small_schema() {
        let twice = |n: usize| {
            let next = reference(&format!("T{}", n + 1));
            (format!("T{n}"), json!({ "properties": { "a": next, "b": next } }))
        };
        let definitions = Definitions::from_iter((0..60).map(twice));

        let schema = standalone(&definitions["T0"], &definitions, Value::clone);

        assert!(schema.to_string().len() < 100_000);
    }
}
