//! Reads the arguments of a call into Rust types.

use axle_json::{Envelope, Value};
use poem_openapi::types::ParseFromJSON;

use super::coerce::{Coercer, ValidationPass};
use super::types::{FunctionTypes, ValueType};
use crate::Fault;

/// The arguments of a call, to be parsed in order.
pub(super) struct Arguments<'a> {
    envelope: &'a Envelope<'a>,
    types: &'a FunctionTypes,
    position: usize,
}

impl<'a> Arguments<'a> {
    pub(super) fn new(envelope: &'a Envelope<'a>, types: &'a FunctionTypes) -> Result<Self, Fault> {
        let min = types.min_arguments();
        let max = types.arguments.len();
        let given = envelope.arguments().count();
        if !(min..=max).contains(&given) {
            let expected = if min < max {
                format!("{min} to {max} arguments")
            } else if max == 1 {
                "1 argument".to_owned()
            } else {
                format!("{max} arguments")
            };
            let name = &envelope.operation;
            return Err(Fault::new(400, format!("{name} takes {expected}, not {given}")));
        }
        Ok(Self { envelope, types, position: 0 })
    }

    pub(super) fn parse_next<T: ParseFromJSON>(&mut self) -> Result<T, Fault> {
        let position = self.position;
        self.position += 1;
        let declared =
            self.types.arguments.get(position).ok_or("an argument has no declared type")?;
        let value = self.envelope.arguments().nth(position).unwrap_or(&Value::Null);
        let coerce = |pass| self.coerce(position, value, declared, pass);
        T::parse_from_json(Some(coerce(ValidationPass::Types)?)).or_else(|error| {
            // poem-openapi's error does not say which part of the value is invalid, so two more
            // passes over the schema try to find that part.
            coerce(ValidationPass::Constraints)?;
            coerce(ValidationPass::Nulls)?;
            let message = error.message();
            if quotes(message, value) {
                Err(Fault::new(422, format!("arg{position} is refused")))
            } else {
                Err(Fault::new(422, format!("arg{position} is refused: {message}")))
            }
        })
    }

    fn coerce(
        &self,
        position: usize,
        value: &Value<'_>,
        declared: &ValueType,
        pass: ValidationPass,
    ) -> Result<serde_json::Value, Fault> {
        if *value == Value::Null && declared.is_required {
            return Err(Fault::new(400, format!("arg{position} must not be null")));
        }
        let coercer = Coercer { schemas: &self.types.schemas, pass };
        coercer.coerce(value, &declared.schema).map_err(|error| {
            Fault::new(error.status, format!("arg{position}{} {}", error.path, error.problem))
        })
    }
}

/// Returns whether a message repeats any text of the value. Such a message must not be shown,
/// because the value may be a password.
fn quotes(message: &str, value: &Value<'_>) -> bool {
    match value {
        Value::Null => false,
        Value::Bare(text) | Value::Quoted(text) => {
            message.contains(&serde_json::json!(text).to_string())
        }
        Value::Array(items) => items.iter().any(|item| quotes(message, item)),
        Value::Object(members) => members.iter().any(|(_, value)| quotes(message, value)),
    }
}
