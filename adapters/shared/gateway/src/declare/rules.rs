//! Says which of a schema's rules a value breaks.

use std::collections::HashSet;
use std::net::{Ipv4Addr, Ipv6Addr};

use poem_openapi::registry::MetaSchema;
use poem_openapi::types::ParseFromJSON;
use serde_json::Value;

pub(super) fn wrong_format(value: &Value, schema: &MetaSchema) -> Option<String> {
    fn reads<T: ParseFromJSON>(value: &Value) -> bool {
        T::parse_from_json(Some(value.clone())).is_ok()
    }
    let text = value.as_str()?;
    let (fits, wanted) = match schema.format? {
        "uuid" => (reads::<uuid::Uuid>(value), "a UUID"),
        "ipv4" => (reads::<Ipv4Addr>(value), "an IPv4 address"),
        "ipv6" => (reads::<Ipv6Addr>(value), "an IPv6 address"),
        "uri" => (reads::<http::Uri>(value), "a URI"),
        "decimal" => (axle_json::to_float(text).is_some(), "a decimal number"),
        #[cfg(feature = "chrono")]
        "date-time" => {
            (reads::<chrono::DateTime<chrono::Utc>>(value), "a time such as 2020-01-02T03:04:05Z")
        }
        #[cfg(feature = "chrono")]
        "naive-date-time" => {
            (reads::<chrono::NaiveDateTime>(value), "a time such as 2020-01-02T03:04:05")
        }
        #[cfg(feature = "chrono")]
        "naive-date" => (reads::<chrono::NaiveDate>(value), "a date such as 2020-01-02"),
        #[cfg(feature = "chrono")]
        "naive-time" => (reads::<chrono::NaiveTime>(value), "a time such as 03:04:05"),
        _ => return None,
    };
    (!fits).then(|| format!("must be {wanted}"))
}

pub(super) fn broken(value: &Value, schema: &MetaSchema) -> Option<String> {
    match value {
        Value::Number(number) => number_rule(number.as_f64()?, schema),
        Value::String(text) => {
            size_rule(text.chars().count(), schema.min_length, schema.max_length, "character")
                .or_else(|| {
                    let pattern = regex::Regex::new(schema.pattern.as_ref()?).ok()?;
                    (!pattern.is_match(text)).then(|| format!("must match {pattern}"))
                })
        }
        Value::Array(items) => size_rule(items.len(), schema.min_items, schema.max_items, "item")
            .or_else(|| {
                let repeats =
                    schema.unique_items? && HashSet::<_>::from_iter(items).len() < items.len();
                repeats.then(|| "must not repeat an item".to_owned())
            }),
        Value::Object(members) => {
            size_rule(members.len(), schema.min_properties, schema.max_properties, "member")
        }
        Value::Null | Value::Bool(_) => None,
    }
}

fn number_rule(number: f64, schema: &MetaSchema) -> Option<String> {
    let (above, below) =
        (schema.exclusive_minimum == Some(true), schema.exclusive_maximum == Some(true));
    Some(match (schema.minimum, schema.maximum, schema.multiple_of) {
        (Some(least), ..) if above && number <= least => format!("must be more than {least}"),
        (Some(least), ..) if number < least => format!("must be at least {least}"),
        (_, Some(most), _) if below && number >= most => format!("must be less than {most}"),
        (_, Some(most), _) if number > most => format!("must be at most {most}"),
        (.., Some(step)) if number % step != 0.0 => format!("must be a multiple of {step}"),
        _ => return None,
    })
}

fn size_rule(size: usize, least: Option<usize>, most: Option<usize>, unit: &str) -> Option<String> {
    let too_few = least.filter(|&least| size < least).map(|least| ("least", least));
    let (end, limit) = too_few.or(most.filter(|&most| size > most).map(|most| ("most", most)))?;
    Some(format!("must have at {end} {limit} {unit}{}", if limit == 1 { "" } else { "s" }))
}
