//! Coerces an argument to the schema that the OpenAPI description shows for it.
//!
//! poem-openapi parses from `serde_json` values, in which `1.50` has already become 1.5. Each value
//! is therefore converted here first, from its original text to the type of its field.

use std::ops::RangeInclusive;

use axle_json::{Member, Value, to_boolean, to_float, to_integer};
use poem_openapi::registry::{MetaSchema, MetaSchemaRef};
use serde_json::{Map, Number, Value as Json};

use super::constraints;
use super::types::{Schemas, resolve};

/// An error's path shows at most this many characters of a member's name.
const MAX_NAME_CHARS: usize = 64;

pub(super) struct Coercer<'a> {
    pub(super) schemas: &'a Schemas,
    pub(super) pass: ValidationPass,
}

/// What one pass over a value checks. `Constraints` and `Nulls` run only after parsing has failed,
/// to explain the failure.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum ValidationPass {
    Types,
    Constraints,
    /// This pass runs last, because a schema does not say whether a list may hold a null.
    Nulls,
}

/// The error for a value that does not match its schema. It names the path and the rule, but never
/// the value, which may be a secret.
pub(super) struct ValidationError {
    pub(super) status: u16,
    pub(super) path: String,
    pub(super) problem: String,
}

type Coerced = Result<Json, ValidationError>;

impl Coercer<'_> {
    pub(super) fn coerce(&self, value: &Value<'_>, schema: &MetaSchemaRef) -> Coerced {
        let schema = resolve(schema, self.schemas);
        if *value == Value::Null {
            return match self.pass {
                ValidationPass::Nulls if !schema.ty.is_empty() => invalid("must not be null"),
                _ => Ok(Json::Null),
            };
        }
        if !schema.all_of.is_empty() {
            return self.all_of(value, &schema.all_of);
        }
        if !schema.one_of.is_empty() || !schema.any_of.is_empty() {
            return self.first_matching_variant(value, schema);
        }
        let coerced = match (schema.ty, value) {
            ("object", Value::Object(members)) => self.object(members, schema)?,
            ("object", _) => return invalid("must be an object"),
            ("array", Value::Array(items)) => {
                let coerce_item = |(index, item)| match &schema.items {
                    Some(schema) => self
                        .coerce(item, schema)
                        .map_err(|error| error.within(format!("[{index}]"))),
                    None => Ok(untyped(item)),
                };
                items.iter().enumerate().map(coerce_item).collect::<Result<_, _>>()?
            }
            ("array", _) => return invalid("must be an array"),
            ("string", _) => {
                value.text().map_or_else(|| invalid("must be text"), |text| Ok(text.into()))?
            }
            ("boolean", _) => boolean(value.text())?,
            ("integer", _) => integer(value.text(), integer_range(schema.format))?,
            ("number", _) => number(value.text(), schema.format == Some("float"))?,
            _ => untyped(value),
        };
        if schema.enum_items.is_empty() || schema.enum_items.contains(&coerced) {
            return self.check_constraints(coerced, schema);
        }
        let choices: Vec<_> = schema.enum_items.iter().map(Json::to_string).collect();
        invalid(format!("must be one of {}", choices.join(", ")))
    }

    /// Coerces an object's members. As in Java, a null member counts as absent. Unknown members are
    /// ignored.
    fn object(&self, members: &[Member<'_>], schema: &MetaSchema) -> Coerced {
        let mut coerced = Map::new();
        for (name, value) in members {
            let field = match schema.properties.iter().find(|(field, _)| field == name) {
                Some(_) if *value == Value::Null => None,
                Some((_, field)) => Some(field),
                None => schema.additional_properties.as_deref(),
            };
            let Some(field) = field else { continue };
            let segment = || format!(".{}", name.chars().take(MAX_NAME_CHARS).collect::<String>());
            let value = self.coerce(value, field).map_err(|error| error.within(segment()))?;
            coerced.insert(name.to_string(), value);
        }
        for (name, field) in &schema.properties {
            let is_needed =
                || schema.required.contains(name) && !resolve(field, self.schemas).read_only;
            if !coerced.contains_key(*name) && is_needed() {
                return invalid("is missing").map_err(|error| error.within(format!(".{name}")));
            }
        }
        Ok(coerced.into())
    }

    /// Coerces a value to every part of an `allOf`. poem-openapi uses `allOf` to document a
    /// reference, and to add a union's tag to a variant.
    fn all_of(&self, value: &Value<'_>, parts: &[MetaSchemaRef]) -> Coerced {
        let is_typed = |part: &&MetaSchemaRef| match part {
            MetaSchemaRef::Inline(part) => !part.ty.is_empty(),
            MetaSchemaRef::Reference(_) => true,
        };
        let mut whole = Json::Null;
        for part in parts.iter().filter(is_typed) {
            match (&mut whole, self.coerce(value, part)?) {
                (Json::Object(whole), Json::Object(part)) => whole.extend(part),
                (_, part) => whole = part,
            }
        }
        let mut untyped = parts.iter().filter(|part| !is_typed(part));
        untyped.try_fold(whole, |whole, part| {
            self.check_constraints(whole, resolve(part, self.schemas))
        })
    }

    fn check_constraints(&self, value: Json, schema: &MetaSchema) -> Coerced {
        if self.pass != ValidationPass::Constraints {
            return Ok(value);
        }
        match (
            constraints::format_violation(&value, schema),
            constraints::violation(&value, schema),
        ) {
            (Some(problem), _) => invalid(problem),
            (None, Some(problem)) => {
                Err(ValidationError { status: 422, path: String::new(), problem })
            }
            (None, None) => Ok(value),
        }
    }

    /// Coerces a value to the first variant of a union that accepts it.
    ///
    /// A string accepts any unquoted value and a number accepts quoted digits, so string variants
    /// are tried first for a quoted value and last for any other.
    fn first_matching_variant(&self, value: &Value<'_>, union: &MetaSchema) -> Coerced {
        let mut variants: Vec<_> = union.one_of.iter().chain(&union.any_of).collect();
        let is_quoted = matches!(value, Value::Quoted(_));
        variants
            .sort_by_key(|variant| (resolve(variant, self.schemas).ty == "string") != is_quoted);
        let tag = union.discriminator.as_ref().map(|tag| format!(".{}", tag.property_name));
        let mut problem = invalid("fits none of its variants");
        for variant in variants {
            match self.coerce(value, variant) {
                Ok(coerced) => return Ok(coerced),
                // The tag matched, so this is the variant that the client meant.
                Err(error) if tag.as_ref().is_some_and(|tag| *tag != error.path) => {
                    problem = Err(error)
                }
                Err(_) => {}
            }
        }
        problem
    }
}

fn boolean(text: Option<&str>) -> Coerced {
    match text.and_then(to_boolean) {
        Some(boolean) => Ok(boolean.into()),
        None => invalid("must be true or false"),
    }
}

fn integer(text: Option<&str>, range: RangeInclusive<i128>) -> Coerced {
    match text.and_then(to_integer).filter(|n| range.contains(n)).and_then(Number::from_i128) {
        Some(number) => Ok(number.into()),
        None => invalid(format!("must be an integer from {} to {}", range.start(), range.end())),
    }
}

/// Returns the range of an integer format such as `int32` or `uint8`. The default is `int64`.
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

fn number(text: Option<&str>, is_f32: bool) -> Coerced {
    match text.and_then(to_float).filter(|&number| !is_f32 || (number as f32).is_finite()) {
        Some(number) => Ok(number.into()),
        None => invalid("must be a finite number"),
    }
}

/// Converts a value for a field that accepts any JSON.
fn untyped(value: &Value<'_>) -> Json {
    match value {
        Value::Null => Json::Null,
        Value::Bare(text) => match serde_json::from_str(text) {
            Ok(number @ Json::Number(_)) => number,
            _ => to_boolean(text).map_or_else(|| (**text).into(), Json::from),
        },
        Value::Quoted(text) => (**text).into(),
        Value::Array(items) => items.iter().map(untyped).collect(),
        Value::Object(members) => {
            members.iter().map(|(name, member)| (&**name, untyped(member))).collect()
        }
    }
}

fn invalid(problem: impl Into<String>) -> Coerced {
    Err(ValidationError { status: 400, path: String::new(), problem: problem.into() })
}

impl ValidationError {
    /// Prepends a segment, such as `.name` or `[0]`, to the error's path.
    fn within(self, segment: String) -> Self {
        Self { path: segment + &self.path, ..self }
    }
}
