//! Finds the schema constraint that a value violates, and describes it for the client.

use std::collections::HashSet;
use std::net::{Ipv4Addr, Ipv6Addr};

use poem_openapi::registry::MetaSchema;
use poem_openapi::types::ParseFromJSON;
use serde_json::Value;

/// Checks a string against the schema's `format`. Unknown formats always pass.
pub(super) fn format_violation(value: &Value, schema: &MetaSchema) -> Option<String> {
    fn parses<T: ParseFromJSON>(value: &Value) -> bool {
        T::parse_from_json(Some(value.clone())).is_ok()
    }
    let text = value.as_str()?;
    let (is_valid, expected) = match schema.format? {
        "uuid" => (parses::<uuid::Uuid>(value), "a UUID"),
        "ipv4" => (parses::<Ipv4Addr>(value), "an IPv4 address"),
        "ipv6" => (parses::<Ipv6Addr>(value), "an IPv6 address"),
        "uri" => (parses::<http::Uri>(value), "a URI"),
        "decimal" => (axle_json::to_float(text).is_some(), "a decimal number"),
        #[cfg(feature = "chrono")]
        "date-time" => {
            (parses::<chrono::DateTime<chrono::Utc>>(value), "a time such as 2020-01-02T03:04:05Z")
        }
        #[cfg(feature = "chrono")]
        "naive-date-time" => {
            (parses::<chrono::NaiveDateTime>(value), "a time such as 2020-01-02T03:04:05")
        }
        #[cfg(feature = "chrono")]
        "naive-date" => (parses::<chrono::NaiveDate>(value), "a date such as 2020-01-02"),
        #[cfg(feature = "chrono")]
        "naive-time" => (parses::<chrono::NaiveTime>(value), "a time such as 03:04:05"),
        _ => return None,
    };
    (!is_valid).then(|| format!("must be {expected}"))
}

/// Checks a value against the schema's limits on range, size, pattern and uniqueness.
pub(super) fn violation(value: &Value, schema: &MetaSchema) -> Option<String> {
    match value {
        Value::Number(number) => number_violation(number.as_f64()?, schema),
        Value::String(text) => {
            size_violation(text.chars().count(), schema.min_length, schema.max_length, "character")
                .or_else(|| {
                    let pattern = regex::Regex::new(schema.pattern.as_ref()?).ok()?;
                    (!pattern.is_match(text)).then(|| format!("must match {pattern}"))
                })
        }
        Value::Array(items) => {
            size_violation(items.len(), schema.min_items, schema.max_items, "item").or_else(|| {
                let repeats =
                    schema.unique_items? && HashSet::<_>::from_iter(items).len() < items.len();
                repeats.then(|| "must not repeat an item".to_owned())
            })
        }
        Value::Object(members) => {
            size_violation(members.len(), schema.min_properties, schema.max_properties, "member")
        }
        Value::Null | Value::Bool(_) => None,
    }
}

fn number_violation(number: f64, schema: &MetaSchema) -> Option<String> {
    if let Some(min) = schema.minimum {
        if schema.exclusive_minimum == Some(true) && number <= min {
            return Some(format!("must be more than {min}"));
        }
        if number < min {
            return Some(format!("must be at least {min}"));
        }
    }
    if let Some(max) = schema.maximum {
        if schema.exclusive_maximum == Some(true) && number >= max {
            return Some(format!("must be less than {max}"));
        }
        if number > max {
            return Some(format!("must be at most {max}"));
        }
    }
    let step = schema.multiple_of?;
    (number % step != 0.0).then(|| format!("must be a multiple of {step}"))
}

fn size_violation(
    size: usize,
    min: Option<usize>,
    max: Option<usize>,
    unit: &str,
) -> Option<String> {
    let (bound, limit) = match (min, max) {
        (Some(min), _) if size < min => ("at least", min),
        (_, Some(max)) if size > max => ("at most", max),
        _ => return None,
    };
    let plural = if limit == 1 { "" } else { "s" };
    Some(format!("must have {bound} {limit} {unit}{plural}"))
}
