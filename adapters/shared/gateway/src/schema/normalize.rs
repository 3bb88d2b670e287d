//! Turns a schema of OpenAPI 3.0 or of an earlier draft into valid JSON Schema 2020-12.

use serde_json::{Map, Value, json};

use super::keywords::{Shape, is_pattern};
use super::{allow_null, subschemas_mut};

/// The keywords that say nothing about a value, and are dropped without a warning.
const IGNORED_KEYWORDS: [&str; 5] = ["$comment", "$id", "$schema", "id", "xml"];

/// Converts a schema in place. Each keyword that is unknown or has an invalid value is dropped, and
/// `warn` is told why. References are left as they are.
pub fn normalize(schema: &mut Value, warn: &mut dyn FnMut(String)) {
    let Value::Object(keywords) = schema else { return };
    let is_nullable =
        keywords.remove("nullable") == Some(Value::Bool(true)) || has_nullable_part(keywords);
    modernize(keywords);
    keywords.retain(|keyword, value| {
        let Err(problem) = check(keyword, value) else { return true };
        if !IGNORED_KEYWORDS.contains(&keyword.as_str()) && !keyword.starts_with("x-") {
            warn(problem);
        }
        false
    });
    for (_, subschema) in subschemas_mut(schema) {
        normalize(subschema, warn);
    }
    if is_nullable {
        allow_null(schema);
    }
}

/// Returns whether an `allOf` has a part without a type that says `nullable`. That is how
/// poem-openapi marks a reference as nullable.
fn has_nullable_part(keywords: &Map<String, Value>) -> bool {
    let mut parts = keywords.get("allOf").and_then(Value::as_array).into_iter().flatten();
    parts.any(|part| part["nullable"] == true && part.get("type").is_none())
}

/// Rewrites the keywords that earlier dialects spell differently.
fn modernize(keywords: &mut Map<String, Value>) {
    if let Some(example) = keywords.remove("example") {
        keywords.entry("examples").or_insert(json!([example]));
    }
    for (bound, exclusive) in [("minimum", "exclusiveMinimum"), ("maximum", "exclusiveMaximum")] {
        let Some(&Value::Bool(is_exclusive)) = keywords.get(exclusive) else { continue };
        keywords.remove(exclusive);
        if is_exclusive && let Some(limit) = keywords.remove(bound) {
            keywords.insert(exclusive.to_owned(), limit);
        }
    }
    if keywords.get("items").is_some_and(Value::is_array) {
        for (old, new) in [("items", "prefixItems"), ("additionalItems", "items")] {
            if let Some(value) = keywords.remove(old) {
                keywords.insert(new.to_owned(), value);
            }
        }
    }
}

fn check(keyword: &str, value: &Value) -> Result<(), String> {
    let Some(shape) = Shape::of(keyword) else {
        return Err(format!("a schema has the unknown keyword {keyword:?}, which is left out"));
    };
    let mut outcome = shape.check(value);
    let mut names = value.as_object().into_iter().flat_map(Map::keys);
    if keyword == "patternProperties" && !names.all(|name| is_pattern(name)) {
        outcome = Err("a table whose keys are regular expressions");
    }
    outcome.map_err(|expected| {
        let shown: String = value.to_string().chars().take(60).collect();
        format!("a schema's `{keyword}` is {shown}, and is left out; it must be {expected}")
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn normalized(mut schema: Value) -> (Value, Vec<String>) {
        let mut warnings = Vec::new();
        normalize(&mut schema, &mut |warning| warnings.push(warning));
        (schema, warnings)
    }

    #[test]
    fn earlier_dialects_keep_their_meaning() {
        for (old, new) in [
            (
                json!({ "type": "string", "enum": ["A"], "nullable": true, "example": "A" }),
                json!({ "type": ["string", "null"], "enum": ["A", null], "examples": ["A"] }),
            ),
            (
                json!({ "minimum": 1, "exclusiveMinimum": true, "maximum": 9, "exclusiveMaximum": false }),
                json!({ "exclusiveMinimum": 1, "maximum": 9 }),
            ),
            (
                json!({ "items": [{ "type": "string" }], "additionalItems": false }),
                json!({ "prefixItems": [{ "type": "string" }], "items": false }),
            ),
            (
                json!({ "allOf": [{ "$ref": "x" }, { "nullable": true, "title": "T" }] }),
                json!({ "anyOf": [{ "allOf": [{ "$ref": "x" }, { "title": "T" }] }, { "type": "null" }] }),
            ),
        ] {
            assert_eq!(normalized(old), (new, Vec::new()));
        }
    }

    #[test]
    fn a_pattern_is_read_as_javascript_reads_it() {
        assert!([r"^[\w-.]+$", "^[^]*$", "a(?=b)"].into_iter().all(is_pattern));
        assert!(!["(?i)a", "a(?=x)("].into_iter().any(is_pattern));
    }

    #[test]
    fn an_invalid_keyword_is_dropped_and_named() {
        let id =
            json!({ "type": "long", "pattern": "[", "requierd": true, "x-own": 1, "minimum": 0 });

        let (schema, warnings) = normalized(json!({ "properties": { "id": id, "type": true } }));

        assert_eq!(schema, json!({ "properties": { "id": { "minimum": 0 }, "type": true } }));
        assert_eq!(warnings.len(), 3);
        for (warning, keyword) in
            warnings.iter().zip(["`pattern`", "requierd", "`type` is \"long\""])
        {
            assert!(warning.contains(keyword), "{warning}");
        }
    }
}
