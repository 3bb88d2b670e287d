//! Reads the arguments of a call into Rust types.

use axle_json::{Envelope, Value};
use poem_openapi::types::ParseFromJSON;

use super::shape::{Scrutiny, Shaper};
use super::types::{TypeOfValue, Types};
use crate::Fault;

/// The arguments of a call, to be parsed in order.
pub(super) struct Arguments<'a> {
    envelope: &'a Envelope<'a>,
    types: &'a Types,
    position: usize,
}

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
        let shape = |scrutiny| self.shape(position, value, declared, scrutiny);
        T::parse_from_json(Some(shape(Scrutiny::Types)?)).or_else(|error| {
            // poem-openapi says that a value is refused, but not where. The schema can tell.
            shape(Scrutiny::Rules)?;
            shape(Scrutiny::Nulls)?;
            Err(Fault::new(
                422,
                match error.message() {
                    message if quotes(message, value) => format!("arg{position} is refused"),
                    message => format!("arg{position} is refused: {message}"),
                },
            ))
        })
    }

    fn shape(
        &self,
        position: usize,
        value: &Value<'_>,
        declared: &TypeOfValue,
        scrutiny: Scrutiny,
    ) -> Result<serde_json::Value, Fault> {
        if *value == Value::Null && declared.is_required {
            return Err(Fault::new(400, format!("arg{position} must not be null")));
        }
        let shaped =
            Shaper { schemas: &self.types.schemas, scrutiny }.shape(value, &declared.schema);
        shaped
            .map_err(|it| Fault::new(it.status, format!("arg{position}{} {}", it.path, it.problem)))
    }
}

/// Whether a message repeats any text of the value, which may be a password.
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
