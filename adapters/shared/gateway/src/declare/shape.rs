//! Shapes a value by the schema that the OpenAPI description shows for it.
//!
//! poem-openapi parses from plain JSON values, where `1.50` has already become 1.5. So each value
//! is first shaped here by the field that it lands in.

use std::ops::RangeInclusive;

use axle_json::{Member, Value, to_boolean, to_float, to_integer};
use poem_openapi::registry::{MetaSchema, MetaSchemaRef};
use serde_json::{Map, Number, Value as Json};

use super::rules;
use super::types::{Schemas, resolve};

const MAX_NAME_CHARS: usize = 64;

pub(super) struct Shaper<'a> {
    pub(super) schemas: &'a Schemas,
    pub(super) scrutiny: Scrutiny,
}

/// What is looked for. The last two only explain why a type has refused a value.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Scrutiny {
    Types,
    Rules,
    /// A schema does not say whether a list may hold a null, so this comes last.
    Nulls,
}

/// A value that does not fit. It names the place and the rule, never the value.
pub(super) struct Misfit {
    pub(super) status: u16,
    pub(super) path: String,
    pub(super) problem: String,
}

type Shaped = Result<Json, Misfit>;

impl Shaper<'_> {
    pub(super) fn shape(&self, value: &Value<'_>, schema: &MetaSchemaRef) -> Shaped {
        let schema = resolve(schema, self.schemas);
        if *value == Value::Null {
            return match self.scrutiny {
                Scrutiny::Nulls if !schema.ty.is_empty() => misfit("must not be null"),
                _ => Ok(Json::Null),
            };
        }
        if !schema.all_of.is_empty() {
            return self.all_of(value, &schema.all_of);
        }
        if !schema.one_of.is_empty() || !schema.any_of.is_empty() {
            return self.first_that_fits(value, schema);
        }
        let shaped = match (schema.ty, value) {
            ("object", Value::Object(members)) => self.object(members, schema)?,
            ("object", _) => return misfit("must be an object"),
            ("array", Value::Array(items)) => {
                let item = |(at, item)| match &schema.items {
                    Some(schema) => {
                        self.shape(item, schema).map_err(|m| m.within(format!("[{at}]")))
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
            return self.by_the_rules(shaped, schema);
        }
        let choices: Vec<_> = schema.enum_items.iter().map(Json::to_string).collect();
        misfit(format!("must be one of {}", choices.join(", ")))
    }

    /// As in Java, a null member is an absent one. Unknown members are ignored.
    fn object(&self, members: &[Member<'_>], schema: &MetaSchema) -> Shaped {
        let mut shaped = Map::new();
        for (name, value) in members {
            let field = match schema.properties.iter().find(|(field, _)| field == name) {
                Some(_) if *value == Value::Null => None,
                Some((_, field)) => Some(field),
                None => schema.additional_properties.as_deref(),
            };
            let Some(field) = field else { continue };
            let place = || format!(".{}", name.chars().take(MAX_NAME_CHARS).collect::<String>());
            let value = self.shape(value, field).map_err(|misfit| misfit.within(place()))?;
            shaped.insert(name.to_string(), value);
        }
        for (name, field) in &schema.properties {
            let is_needed =
                || schema.required.contains(name) && !resolve(field, self.schemas).read_only;
            if !shaped.contains_key(*name) && is_needed() {
                return misfit("is missing").map_err(|misfit| misfit.within(format!(".{name}")));
            }
        }
        Ok(shaped.into())
    }

    /// poem-openapi uses `allOf` to document a reference, and to add a union's tag to a variant.
    fn all_of(&self, value: &Value<'_>, parts: &[MetaSchemaRef]) -> Shaped {
        let is_typed = |part: &&MetaSchemaRef| match part {
            MetaSchemaRef::Inline(part) => !part.ty.is_empty(),
            MetaSchemaRef::Reference(_) => true,
        };
        let mut whole = Json::Null;
        for part in parts.iter().filter(is_typed) {
            match (&mut whole, self.shape(value, part)?) {
                (Json::Object(whole), Json::Object(part)) => whole.extend(part),
                (_, part) => whole = part,
            }
        }
        let mut untyped = parts.iter().filter(|part| !is_typed(part));
        untyped.try_fold(whole, |whole, part| self.by_the_rules(whole, resolve(part, self.schemas)))
    }

    fn by_the_rules(&self, value: Json, schema: &MetaSchema) -> Shaped {
        if self.scrutiny != Scrutiny::Rules {
            return Ok(value);
        }
        match (rules::wrong_format(&value, schema), rules::broken(&value, schema)) {
            (Some(problem), _) => misfit(problem),
            (None, Some(problem)) => Err(Misfit { status: 422, path: String::new(), problem }),
            (None, None) => Ok(value),
        }
    }

    /// Text takes anything bare and a number takes quoted digits, so the quotes decide which is tried
    /// first.
    fn first_that_fits(&self, value: &Value<'_>, union: &MetaSchema) -> Shaped {
        let mut variants: Vec<_> = union.one_of.iter().chain(&union.any_of).collect();
        let is_quoted = matches!(value, Value::Quoted(_));
        variants
            .sort_by_key(|variant| (resolve(variant, self.schemas).ty == "string") != is_quoted);
        let tag = union.discriminator.as_ref().map(|tag| format!(".{}", tag.property_name));
        let mut problem = misfit("fits none of its variants");
        for variant in variants {
            match self.shape(value, variant) {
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
    Err(Misfit { status: 400, path: String::new(), problem: problem.into() })
}

impl Misfit {
    fn within(self, place: String) -> Self {
        Self { path: place + &self.path, ..self }
    }
}
