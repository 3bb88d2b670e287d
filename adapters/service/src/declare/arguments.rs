//! Reads arguments into Rust types, guided by the schemas that the OpenAPI description shows.
//!
//! poem-openapi parses from plain JSON values, where `1.50` has already become 1.5 and its
//! errors quote what they found. So each value is first shaped here by the field that it lands in.

use std::ops::RangeInclusive;

use axle_json::{Envelope, Member, Value, to_boolean, to_float, to_integer};
use poem_openapi::registry::{MetaSchema, MetaSchemaRef};
use poem_openapi::types::ParseFromJSON;
use serde_json::{Map, Number, Value as Json};

use super::types::{Schemas, Types, resolve};
use crate::Fault;

const MAX_NAME_CHARS: usize = 64;

/// The arguments of a call, to be parsed in order.
pub(super) struct Arguments<'a> {
    envelope: &'a Envelope<'a>,
    types: &'a Types,
    position: usize,
}

/// A value that does not fit. It names the place and the type, never the value.
struct Misfit {
    path: String,
    problem: String,
}

type Shaped = Result<Json, Misfit>;

impl<'a> Arguments<'a> {
    pub(super) fn new(envelope: &'a Envelope<'a>, types: &'a Types) -> Result<Self, Fault> {
        let (fewest, most) = (types.fewest_arguments(), types.arguments.len());
        let (name, got) = (&envelope.operation, envelope.arguments().count());
        if !(fewest..=most).contains(&got) {
            let wanted = match most {
                _ if fewest < most => format!("{fewest} to {most} arguments"),
                1 => "1 argument".to_owned(),
                _ => format!("{most} arguments"),
            };
            return Err(Fault::new(400, format!("{name} takes {wanted}, not {got}")));
        }
        Ok(Self { envelope, types, position: 0 })
    }

    pub(super) fn parse_next<T: ParseFromJSON>(&mut self) -> Result<T, Fault> {
        let position = self.position;
        self.position += 1;
        let declared =
            self.types.arguments.get(position).ok_or("an argument has no declared type")?;
        let value = self.envelope.arguments().nth(position).unwrap_or(&Value::Null);
        let shaped = match value {
            Value::Null if declared.is_required => misfit("must not be null"),
            _ => shape(value, &declared.schema, &self.types.schemas),
        };
        let shaped = shaped.map_err(|Misfit { path, problem }| {
            Fault::new(400, format!("arg{position}{path} {problem}"))
        })?;
        T::parse_from_json(Some(shaped)).map_err(|error| {
            let message = error.message();
            let unquoted = message.split_once(" found ").map_or(message, |(before, _)| before);
            let status = if unquoted.contains("verification failed") { 422 } else { 400 };
            Fault::new(status, format!("arg{position}: {}", unquoted.trim_end_matches([',', ':'])))
        })
    }
}

fn shape(value: &Value<'_>, schema: &MetaSchemaRef, schemas: &Schemas) -> Shaped {
    let schema = resolve(schema, schemas);
    if *value == Value::Null {
        return Ok(Json::Null);
    }
    if !schema.all_of.is_empty() {
        return all_of(value, &schema.all_of, schemas);
    }
    if !schema.one_of.is_empty() || !schema.any_of.is_empty() {
        return first_that_fits(value, schema, schemas);
    }
    let shaped = match (schema.ty, value) {
        ("object", Value::Object(members)) => object(members, schema, schemas)?,
        ("object", _) => return misfit("must be an object"),
        ("array", Value::Array(items)) => {
            let item = |(at, item)| match &schema.items {
                Some(schema) => {
                    shape(item, schema, schemas).map_err(|m| m.within(format!("[{at}]")))
                }
                None => Ok(untyped(item)),
            };
            items.iter().enumerate().map(item).collect::<Result<_, _>>()?
        }
        ("array", _) => return misfit("must be an array"),
        ("string", _) => {
            value.text().map_or_else(|| misfit("must be text"), |text| Ok(text.into()))?
        }
        ("boolean", _) => boolean(value.text())?,
        ("integer", _) => integer(value.text(), integer_range(schema.format))?,
        ("number", _) => number(value.text(), schema.format == Some("float"))?,
        _ => untyped(value),
    };
    if schema.enum_items.is_empty() || schema.enum_items.contains(&shaped) {
        return Ok(shaped);
    }
    let choices: Vec<_> = schema.enum_items.iter().map(Json::to_string).collect();
    misfit(format!("must be one of {}", choices.join(", ")))
}

/// As in Java, a null member is an absent one. Unknown members are ignored.
fn object(members: &[Member<'_>], schema: &MetaSchema, schemas: &Schemas) -> Shaped {
    let mut shaped = Map::new();
    for (name, value) in members {
        let field = match schema.properties.iter().find(|(field, _)| field == name) {
            Some(_) if *value == Value::Null => None,
            Some((_, field)) => Some(field),
            None => schema.additional_properties.as_deref(),
        };
        let Some(field) = field else { continue };
        let place = || format!(".{}", name.chars().take(MAX_NAME_CHARS).collect::<String>());
        let value = shape(value, field, schemas).map_err(|misfit| misfit.within(place()))?;
        shaped.insert(name.to_string(), value);
    }
    for (name, field) in &schema.properties {
        let is_needed = || schema.required.contains(name) && !resolve(field, schemas).read_only;
        if !shaped.contains_key(*name) && is_needed() {
            return misfit("is missing").map_err(|misfit| misfit.within(format!(".{name}")));
        }
    }
    Ok(shaped.into())
}

/// poem-openapi uses `allOf` to document a reference, and to add a union's tag to a variant.
fn all_of(value: &Value<'_>, parts: &[MetaSchemaRef], schemas: &Schemas) -> Shaped {
    let is_typed = |part: &&MetaSchemaRef| match part {
        MetaSchemaRef::Inline(part) => !part.ty.is_empty(),
        MetaSchemaRef::Reference(_) => true,
    };
    let mut whole = Json::Null;
    for part in parts.iter().filter(is_typed) {
        match (&mut whole, shape(value, part, schemas)?) {
            (Json::Object(whole), Json::Object(part)) => whole.extend(part),
            (_, part) => whole = part,
        }
    }
    Ok(whole)
}

/// Text takes anything bare and a number takes quoted digits, so the quotes decide which is tried
/// first.
fn first_that_fits(value: &Value<'_>, union: &MetaSchema, schemas: &Schemas) -> Shaped {
    let mut variants: Vec<_> = union.one_of.iter().chain(&union.any_of).collect();
    let is_quoted = matches!(value, Value::Quoted(_));
    variants.sort_by_key(|variant| (resolve(variant, schemas).ty == "string") != is_quoted);
    let tag = union.discriminator.as_ref().map(|tag| format!(".{}", tag.property_name));
    let mut problem = misfit("fits none of its variants");
    for variant in variants {
        match shape(value, variant, schemas) {
            Ok(shaped) => return Ok(shaped),
            // The tag matched, so this is the variant that the client meant.
            Err(misfit) if tag.as_ref().is_some_and(|tag| *tag != misfit.path) => {
                problem = Err(misfit)
            }
            Err(_) => {}
        }
    }
    problem
}

fn boolean(text: Option<&str>) -> Shaped {
    text.and_then(to_boolean).map_or_else(|| misfit("must be true or false"), |it| Ok(it.into()))
}

fn integer(text: Option<&str>, range: RangeInclusive<i128>) -> Shaped {
    match text.and_then(to_integer).filter(|n| range.contains(n)).and_then(Number::from_i128) {
        Some(number) => Ok(number.into()),
        None => misfit(format!("must be an integer from {} to {}", range.start(), range.end())),
    }
}

fn integer_range(format: Option<&str>) -> RangeInclusive<i128> {
    let format = format.unwrap_or_default();
    let bits =
        format.trim_start_matches(char::is_alphabetic).parse().unwrap_or(64_u32).clamp(8, 64);
    if format.starts_with('u') {
        0..=(1 << bits) - 1
    } else {
        -(1 << (bits - 1))..=(1 << (bits - 1)) - 1
    }
}

fn number(text: Option<&str>, is_single: bool) -> Shaped {
    match text.and_then(to_float).filter(|&number| !is_single || (number as f32).is_finite()) {
        Some(number) => Ok(number.into()),
        None => misfit("must be a finite number"),
    }
}

/// For a field that takes any JSON.
fn untyped(value: &Value<'_>) -> Json {
    match value {
        Value::Null => Json::Null,
        Value::Bare(text) => match serde_json::from_str(text) {
            Ok(number @ Json::Number(_)) => number,
            _ => to_boolean(text).map_or_else(|| (**text).into(), Json::from),
        },
        Value::Quoted(text) => (**text).into(),
        Value::Array(items) => items.iter().map(untyped).collect(),
        Value::Object(members) => members.iter().map(|(name, it)| (&**name, untyped(it))).collect(),
    }
}

fn misfit(problem: impl Into<String>) -> Shaped {
    Err(Misfit { path: String::new(), problem: problem.into() })
}

impl Misfit {
    fn within(self, place: String) -> Self {
        Self { path: place + &self.path, ..self }
    }
}
