//! Generates example arguments from their schemas. Swagger UI's own example would repeat the first
//! argument.

use axle_gateway::schema::{
    ALTERNATIVE_KEYWORD, Definitions, referred_name, sole_type, sole_variant,
};
use axle_gateway::{Parameters, Signature};
use serde_json::{Map, Value, json};

/// From this depth on, an argument in a list has only what is required. Named parameters are not
/// cut short in this way, because one branch of a choice may be needed although none is required.
const REQUIRED_ONLY_DEPTH: usize = 3;

/// This limit stops the descent into a type that requires itself, and so has no valid value.
const MAX_DEPTH: usize = 32;

/// After this many values, only required ones are added, however the types refer to each other.
const MAX_VALUES: usize = 200;

const MAX_TEXT_CHARS: u64 = 1000;

struct Generator<'a> {
    definitions: &'a Definitions,
    /// The number of values generated so far.
    values: usize,
    required_only_depth: usize,
    /// The names of the definitions whose values are being made.
    in_progress: Vec<&'a str>,
}

/// Returns an example of the value under the operation's name in a request.
pub(crate) fn payload(signature: &Signature) -> Value {
    let is_named = matches!(signature.parameters, Parameters::Named(_));
    let required_only_depth = if is_named { MAX_DEPTH } else { REQUIRED_ONLY_DEPTH };
    let mut generator = Generator {
        definitions: &signature.definitions,
        values: 0,
        required_only_depth,
        in_progress: Vec::new(),
    };
    let arguments = match (&signature.example, &signature.parameters) {
        (Some(example), _) => example.clone(),
        (None, Parameters::Listed(list)) => {
            list.iter().map(|argument| generator.value(&argument.schema, 0)).collect()
        }
        (None, Parameters::Named(object)) => return generator.value(object, 0),
        (None, Parameters::Unknown) => vec![json!({})],
        (None, Parameters::AnyPayload) => return json!({}),
    };
    arguments
        .into_iter()
        .enumerate()
        .map(|(index, argument)| json!({ format!("arg{index}"): argument }))
        .collect()
}

impl<'a> Generator<'a> {
    fn value(&mut self, schema: &'a Value, depth: usize) -> Value {
        if accepts_null_instead(schema) && self.is_recursive(schema) {
            return Value::Null;
        }
        let named = referred_name(schema).and_then(|name| self.definitions.get_key_value(name));
        let Some((name, definition)) = named else { return self.inline_value(schema, depth) };
        self.in_progress.push(name);
        let value = self.inline_value(definition, depth);
        self.in_progress.pop();
        value
    }

    fn inline_value(&mut self, schema: &'a Value, depth: usize) -> Value {
        self.values += 1;
        let given =
            [&schema["examples"][0], &schema["default"], &schema["const"], &schema["enum"][0]];
        if let Some(given) = given.into_iter().find(|given| !given.is_null()) {
            return given.clone();
        }
        if depth > MAX_DEPTH || self.is_exhausted() {
            return if sole_type(schema) == Some("array") { json!([]) } else { Value::Null };
        }
        if let Some(variant) = variants(schema).find(|variant| variant["type"] != "null") {
            return self.value(variant, depth + 1);
        }
        let parts = schema["allOf"].as_array().into_iter().flatten();
        let parts = parts.map(|part| self.value(part, depth + 1));
        let whole = parts.reduce(|whole, part| match (whole, part) {
            (Value::Object(whole), Value::Object(part)) => whole.into_iter().chain(part).collect(),
            (whole, _) => whole,
        });
        whole.unwrap_or_else(|| self.typed_value(schema, depth))
    }

    fn typed_value(&mut self, schema: &'a Value, depth: usize) -> Value {
        let is_required_only = depth >= self.required_only_depth || self.values > MAX_VALUES;
        match sole_type(schema) {
            Some("integer" | "number") => number(schema),
            Some("boolean") => json!(true),
            Some("array") => {
                let prefers_empty = is_required_only
                    || schema["maxItems"] == 0
                    || self.is_recursive(&schema["items"]);
                let wanted = if prefers_empty { 0 } else { 1 };
                let length = schema["minItems"].as_u64().unwrap_or(0).max(wanted);
                let mut items = Vec::new();
                while (items.len() as u64) < length && !self.is_exhausted() {
                    items.push(self.value(&schema["items"], depth + 1));
                }
                items.into()
            }
            Some("object") => {
                let required = schema["required"].as_array();
                let mut members = Map::new();
                for (name, field) in schema["properties"].as_object().into_iter().flatten() {
                    let is_required = required.is_some_and(|names| names.contains(&json!(name)));
                    let is_left_out = is_required_only
                        || field[ALTERNATIVE_KEYWORD] == true
                        || self.is_recursive(field);
                    if is_required || !is_left_out {
                        members.insert(name.clone(), self.value(field, depth + 1));
                    }
                }
                members.into()
            }
            // A schema without a type accepts any value. It gets text, because Axis2 fails on a
            // null.
            _ => text(schema).into(),
        }
    }

    /// Whether the schema refers to a definition whose value is being made.
    fn is_recursive(&self, schema: &Value) -> bool {
        let schema = sole_variant(&schema["anyOf"]).unwrap_or(schema);
        let name = referred_name(schema).or(referred_name(&schema["allOf"][0]));
        name.is_some_and(|name| self.in_progress.contains(&name))
    }

    fn is_exhausted(&self) -> bool {
        self.values > 10 * MAX_VALUES
    }
}

fn variants(schema: &Value) -> impl Iterator<Item = &Value> {
    ["oneOf", "anyOf"].into_iter().filter_map(|keyword| schema[keyword].as_array()).flatten()
}

fn accepts_null_instead(schema: &Value) -> bool {
    variants(schema).any(|variant| variant["type"] == "null")
}

/// Returns a number within the schema's bounds, and a whole one where one fits.
fn number(schema: &Value) -> Value {
    if schema["minimum"].is_u64() && schema.get("exclusiveMinimum").is_none() {
        return schema["minimum"].clone();
    }
    let bound = |keyword: &str, default: f64| schema[keyword].as_f64().unwrap_or(default);
    let above = bound("exclusiveMinimum", f64::NEG_INFINITY);
    let below = bound("exclusiveMaximum", f64::INFINITY);
    let minimum = bound("minimum", above).max(above);
    let maximum = bound("maximum", below).min(below);
    let lowest = minimum.ceil().max(above.floor() + 1.0);
    let highest = maximum.floor().min(below.ceil() - 1.0);
    if lowest > highest {
        return json!(minimum.midpoint(maximum));
    }
    let preferred = if lowest == 0.0 { 0.0_f64 } else { 1.0 };
    json!(preferred.clamp(lowest, highest) as i64)
}

fn text(schema: &Value) -> String {
    match schema["format"].as_str() {
        Some("uuid") => uuid::Uuid::nil().to_string(),
        Some("decimal") => "19.90".to_owned(),
        Some("naive-time") => "03:04:05".to_owned(),
        Some("naive-date-time") => "2020-01-02T03:04:05".to_owned(),
        Some("date" | "naive-date") => "2020-01-02".to_owned(),
        Some("date-time") => "2020-01-02T03:04:05Z".to_owned(),
        _ => {
            let most = schema["maxLength"].as_u64().unwrap_or(4).min(4);
            let length = most.max(schema["minLength"].as_u64().unwrap_or(0)).min(MAX_TEXT_CHARS);
            "text".chars().cycle().take(length as usize).collect()
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Makes the example of an operation whose one parameter has this schema, which is named `T`.
    fn example(schema: Value) -> Value {
        let signature = Signature {
            parameters: Parameters::Named(requiring(reference())),
            definitions: Definitions::from([("T".to_owned(), schema)]).into(),
            ..Signature::default()
        };
        payload(&signature)["a"].take()
    }

    fn reference() -> Value {
        json!({ "$ref": "#/$defs/T" })
    }

    fn requiring(member: Value) -> Value {
        json!({ "type": "object", "properties": { "a": member }, "required": ["a"] })
    }

    #[test]
    fn an_example_keeps_the_rules_of_its_schema() {
        for (schema, expected) in [
            (json!({ "type": "string", "enum": ["RED", "BLUE"] }), json!("RED")),
            (json!({ "type": "string", "examples": ["P1D"] }), json!("P1D")),
            (json!({ "type": "string", "minLength": 6 }), json!("textte")),
            (json!({ "type": "string", "maxLength": 2 }), json!("te")),
            (json!({ "type": "integer", "minimum": -128, "maximum": 127 }), json!(1)),
            (json!({ "type": "integer", "maximum": -1 }), json!(-1)),
            (json!({ "type": "integer", "exclusiveMinimum": 5 }), json!(6)),
            (json!({ "type": "number", "minimum": 0.25, "maximum": 0.75 }), json!(0.5)),
            (
                json!({ "type": "array", "minItems": 2, "items": { "type": "integer" } }),
                json!([1, 1]),
            ),
        ] {
            assert_eq!(example(schema.clone()), expected, "{schema}");
        }
    }

    #[test]
    fn what_is_required_is_there_at_any_depth() {
        let mut schema = json!({ "type": "array", "minItems": 1, "items": { "type": "boolean" } });
        let mut expected = json!([true]);
        for _ in 0..10 {
            (schema, expected) = (requiring(schema), json!({ "a": expected }));
        }
        assert_eq!(example(schema), expected);
    }

    #[test]
    fn a_choice_has_its_first_branch_at_any_depth() {
        let branches = json!({ "b": { "type": "boolean" }, "c": { "x-alternative": true } });
        let choice = json!({ "type": "object", "properties": branches });
        let nested = example(requiring(requiring(requiring(choice))));
        assert_eq!(nested["a"]["a"]["a"], json!({ "b": true }));
    }

    #[test]
    fn a_recursive_type_ends() {
        let optional = json!({ "type": "object", "properties": { "a": reference() } });
        assert_eq!(example(optional), json!({}));
        let nullable = requiring(json!({ "anyOf": [reference(), { "type": "null" }] }));
        assert_eq!(example(nullable), json!({ "a": null }));
        let endless = json!({ "type": "array", "minItems": u64::MAX, "items": reference() });
        assert!(example(endless).to_string().len() < 10_000);
    }
}
