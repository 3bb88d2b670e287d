//! The shape of an Axis2 request: `{"operation":[{"arg0":VALUE}, …]}`.

use std::borrow::Cow;

use crate::Value;

/// A request's operation name and payload.
#[derive(Debug, PartialEq, Eq)]
pub struct Envelope<'a> {
    pub operation: Cow<'a, str>,
    /// The operation's input. It is a list of arguments, except in Axis2's other JSON styles.
    pub payload: Value<'a>,
}

/// Why a document is not an envelope.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum EnvelopeError {
    #[error(r#"the body must be an object with one member, as in {{"doEcho":[{{"arg0":{{}}}}]}}"#)]
    NotOneOperation,
    #[error(r#"the arguments must be an array, as in [{{"arg0":{{}}}}], or [] for none"#)]
    NotAnArray,
    #[error(r#"argument {0} must be an object with one member, as in {{"arg{0}":VALUE}}"#)]
    NotOneArgument(usize),
}

impl<'a> Envelope<'a> {
    /// Checks that the payload is a list of arguments.
    pub fn check_arguments(&self) -> Result<(), EnvelopeError> {
        let Value::Array(list) = &self.payload else { return Err(EnvelopeError::NotAnArray) };
        match list.iter().position(|wrapper| argument_value(wrapper).is_none()) {
            Some(position) => Err(EnvelopeError::NotOneArgument(position)),
            None => Ok(()),
        }
    }

    /// Returns the arguments' values in order, for a payload that has passed
    /// [`check_arguments`](Self::check_arguments). Their names are ignored, because the client may
    /// choose any.
    pub fn arguments(&self) -> impl Iterator<Item = &Value<'a>> {
        let list = if let Value::Array(list) = &self.payload { &list[..] } else { &[] };
        list.iter().filter_map(argument_value)
    }
}

impl<'a> TryFrom<Value<'a>> for Envelope<'a> {
    type Error = EnvelopeError;

    fn try_from(document: Value<'a>) -> Result<Self, EnvelopeError> {
        let Value::Object(members) = document else { return Err(EnvelopeError::NotOneOperation) };
        let [(operation, payload)] = members.try_into().or(Err(EnvelopeError::NotOneOperation))?;
        Ok(Self { operation, payload })
    }
}

/// Returns `VALUE` from `{"name":VALUE}`, or `None` for any other shape.
fn argument_value<'v, 'a>(wrapper: &'v Value<'a>) -> Option<&'v Value<'a>> {
    match wrapper {
        Value::Object(members) if members.len() == 1 => Some(&members[0].1),
        _ => None,
    }
}
