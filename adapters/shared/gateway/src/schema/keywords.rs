//! The keywords of JSON Schema 2020-12, and the kind of value that each takes.

use std::collections::HashSet;

use regress::Regex;
use serde_json::Value;

const TYPES: [&str; 7] = ["array", "boolean", "integer", "null", "number", "object", "string"];

/// The kind of value that a keyword takes.
#[derive(Clone, Copy)]
pub(super) enum Shape {
    Schema,
    SchemaList,
    SchemaMap,
    Types,
    Names,
    NamesMap,
    List,
    Number,
    PositiveNumber,
    Count,
    Flag,
    Text,
    Pattern,
    Any,
}

impl Shape {
    /// Returns `None` for a keyword that Axle does not keep.
    pub(super) fn of(keyword: &str) -> Option<Self> {
        Some(match keyword {
            "additionalProperties"
            | "contains"
            | "else"
            | "if"
            | "items"
            | "not"
            | "propertyNames"
            | "then"
            | "unevaluatedItems"
            | "unevaluatedProperties" => Self::Schema,
            "allOf" | "anyOf" | "oneOf" | "prefixItems" => Self::SchemaList,
            "$defs" | "definitions" | "dependentSchemas" | "patternProperties" | "properties" => {
                Self::SchemaMap
            }
            "type" => Self::Types,
            "required" => Self::Names,
            "dependentRequired" => Self::NamesMap,
            "enum" | "examples" => Self::List,
            "exclusiveMaximum" | "exclusiveMinimum" | "maximum" | "minimum" => Self::Number,
            "multipleOf" => Self::PositiveNumber,
            "maxContains" | "maxItems" | "maxLength" | "maxProperties" | "minContains"
            | "minItems" | "minLength" | "minProperties" => Self::Count,
            "deprecated" | "readOnly" | "uniqueItems" | "writeOnly" => Self::Flag,
            "contentEncoding" | "contentMediaType" | "description" | "format" | "title" => {
                Self::Text
            }
            "pattern" => Self::Pattern,
            "$ref" | "const" | "default" => Self::Any,
            // These two are OpenAPI's, and a Rust type's schema may have them.
            "discriminator" | "externalDocs" => Self::Any,
            _ => return None,
        })
    }

    /// Checks a keyword's value, and otherwise returns what it should be.
    pub(super) fn check(self, value: &Value) -> Result<(), &'static str> {
        let is_schema = |value: &Value| value.is_object() || value.is_boolean();
        let (is_valid, expected) = match self {
            Self::Schema => (is_schema(value), "a schema"),
            Self::SchemaList => (
                value.as_array().is_some_and(|list| !list.is_empty() && list.iter().all(is_schema)),
                "a list of at least one schema",
            ),
            Self::SchemaMap => (
                value.as_object().is_some_and(|named| named.values().all(is_schema)),
                "a table of schemas",
            ),
            Self::Types => (
                is_type_list(value),
                "array, boolean, integer, null, number, object or string, or a list of those",
            ),
            Self::Names => (is_name_list(value), "a list of different names"),
            Self::NamesMap => (
                value.as_object().is_some_and(|named| named.values().all(is_name_list)),
                "a table of lists of names",
            ),
            Self::List => {
                (value.as_array().is_some_and(|list| !list.is_empty()), "a list of values")
            }
            Self::Number => (value.is_number(), "a number"),
            Self::PositiveNumber => (value.as_f64().is_some_and(|n| n > 0.0), "a number above 0"),
            Self::Count => (
                value.as_f64().is_some_and(|n| n >= 0.0 && n.fract() == 0.0),
                "a whole number of at least 0",
            ),
            Self::Flag => (value.is_boolean(), "true or false"),
            Self::Text => (value.is_string(), "a string"),
            Self::Pattern => (value.as_str().is_some_and(is_pattern), "a regular expression"),
            Self::Any => (true, ""),
        };
        if is_valid { Ok(()) } else { Err(expected) }
    }
}

/// Returns whether the text is a regular expression in ECMA-262, which is JSON Schema's dialect.
pub(super) fn is_pattern(text: &str) -> bool {
    Regex::new(text).is_ok() || Regex::with_flags(text, "u").is_ok()
}

fn is_type_list(value: &Value) -> bool {
    let is_type = |name: &Value| TYPES.iter().any(|known| name == known);
    match value {
        Value::Array(names) => {
            !names.is_empty() && is_name_list(value) && names.iter().all(is_type)
        }
        name => is_type(name),
    }
}

fn is_name_list(value: &Value) -> bool {
    let mut seen = HashSet::new();
    let is_new_name = |name: &Value| name.as_str().is_some_and(|name| seen.insert(name.to_owned()));
    value.as_array().is_some_and(|names| names.iter().all(is_new_name))
}
