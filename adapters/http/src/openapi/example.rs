//! Makes up arguments from their types. Swagger UI's own guess would repeat the first argument.

use poem_openapi::registry::MetaSchemaRef;
use serde_json::{Map, Value, json};

use crate::Signature;
use crate::invoke::{Schemas, resolve};

/// Stops the descent into a type that contains itself.
const MAX_DEPTH: usize = 6;

pub(super) fn arguments(signature: &Signature) -> Vec<Value> {
    match (&signature.example, &signature.types) {
        (Some(example), _) => example.clone(),
        (None, Some(types)) => {
            types.arguments.iter().map(|slot| value(&slot.schema, &types.schemas, 0)).collect()
        }
        (None, None) => vec![json!({})],
    }
}

fn value(schema: &MetaSchemaRef, schemas: &Schemas, depth: usize) -> Value {
    let schema = resolve(schema, schemas);
    let given = schema.example.as_ref().or(schema.default.as_ref()).or(schema.enum_items.first());
    if let Some(given) = given {
        return given.clone();
    }
    if depth > MAX_DEPTH {
        return if schema.ty == "array" { json!([]) } else { Value::Null };
    }
    let inner = |schema| value(schema, schemas, depth + 1);
    if let Some(variant) = schema.one_of.first().or(schema.any_of.first()) {
        return inner(variant);
    }
    let parts = schema.all_of.iter().map(inner).reduce(|whole, part| match (whole, part) {
        (Value::Object(whole), Value::Object(part)) => whole.into_iter().chain(part).collect(),
        (whole, _) => whole,
    });
    parts.unwrap_or_else(|| match schema.ty {
        "string" if schema.format == Some("uuid") => json!(uuid::Uuid::nil()),
        "string" => {
            let length = schema.max_length.unwrap_or(4).min(4).max(schema.min_length.unwrap_or(0));
            "text".chars().cycle().take(length).collect::<String>().into()
        }
        "integer" | "number" => json!(schema.minimum.map_or(1, |least| least.ceil() as i64)),
        "boolean" => json!(true),
        "array" if depth >= MAX_DEPTH / 2 => json!([]),
        "array" => schema.items.iter().map(|item| inner(item)).collect(),
        "object" => {
            let wanted = |name| depth < MAX_DEPTH / 2 || schema.required.contains(name);
            let fields = schema.properties.iter().filter(|(name, _)| wanted(name));
            Map::from_iter(fields.map(|(name, field)| (name.to_string(), inner(field)))).into()
        }
        _ => Value::Null,
    })
}
