//! Makes up arguments from their schemas. Swagger UI's own guess would repeat the first argument.

use axle_service::{DEFINITION_PREFIX, Definitions, Parameters, Signature};
use serde_json::{Map, Value, json};

/// Stops the descent into a type that contains itself.
const MAX_DEPTH: usize = 6;

/// After so many values only what is required is added, however the types refer to each other.
const MAX_VALUES: usize = 200;

const MAX_TEXT_CHARS: u64 = 1000;

struct Inventor<'a> {
    definitions: &'a Definitions,
    values: usize,
}

/// What stands under the operation's name.
pub(crate) fn payload(signature: &Signature) -> Value {
    let mut inventor = Inventor { definitions: &signature.definitions, values: 0 };
    let arguments = match (&signature.example, &signature.parameters) {
        (Some(example), _) => example.clone(),
        (None, Parameters::Listed(list)) => {
            list.iter().map(|it| inventor.value(&it.schema, 0)).collect()
        }
        (None, Parameters::Unknown) => vec![json!({})],
        (None, Parameters::AnyPayload) => return json!({}),
    };
    arguments.into_iter().enumerate().map(|(at, it)| json!({ format!("arg{at}"): it })).collect()
}

impl<'a> Inventor<'a> {
    fn value(&mut self, schema: &'a Value, depth: usize) -> Value {
        let name = schema["$ref"].as_str().and_then(|it| it.strip_prefix(DEFINITION_PREFIX));
        let schema = name.and_then(|name| self.definitions.get(name)).unwrap_or(schema);
        let given = [&schema["example"], &schema["default"], &schema["enum"][0]];
        if let Some(given) = given.into_iter().find(|given| !given.is_null()) {
            return given.clone();
        }
        self.values += 1;
        if depth > MAX_DEPTH || self.values > 10 * MAX_VALUES {
            return if schema["type"] == "array" { json!([]) } else { Value::Null };
        }
        if let Some(variant) = schema["oneOf"].get(0).or(schema["anyOf"].get(0)) {
            return self.value(variant, depth + 1);
        }
        let parts = schema["allOf"].as_array().into_iter().flatten();
        let parts = parts.map(|part| self.value(part, depth + 1));
        let whole = parts.reduce(|whole, part| match (whole, part) {
            (Value::Object(whole), Value::Object(part)) => whole.into_iter().chain(part).collect(),
            (whole, _) => whole,
        });
        whole.unwrap_or_else(|| self.of_type(schema, depth))
    }

    fn of_type(&mut self, schema: &'a Value, depth: usize) -> Value {
        let is_terse = depth >= MAX_DEPTH / 2 || self.values > MAX_VALUES;
        match schema["type"].as_str() {
            Some("integer" | "number") => {
                json!(schema["minimum"].as_f64().map_or(1, |least| least.ceil() as i64))
            }
            Some("boolean") => json!(true),
            Some("array") if is_terse => json!([]),
            Some("array") => json!([self.value(&schema["items"], depth + 1)]),
            Some("object") => {
                let required = schema["required"].as_array();
                let is_wanted = |name: &String| {
                    !is_terse || required.is_some_and(|it| it.contains(&json!(name)))
                };
                let fields = schema["properties"].as_object().into_iter().flatten();
                let fields = fields.filter(|(name, _)| is_wanted(name));
                Map::from_iter(fields.map(|(name, it)| (name.clone(), self.value(it, depth + 1))))
                    .into()
            }
            // Any type will do where none is named, but Axis2 fails on a null.
            _ => text(schema).into(),
        }
    }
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
