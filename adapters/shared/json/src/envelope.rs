//! The shape of an Axis2 request: `{"operation":[{"arg0":VALUE}, …]}`.

use std::borrow::Cow;

use crate::Value;

/// One call.
#[derive(Debug, PartialEq, Eq)]
pub struct Envelope<'a> {
    pub operation: Cow<'a, str>,
    /// A list of arguments, except in Axis2's other JSON styles.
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
        match list.iter().position(|wrapper| unwrap(wrapper).is_none()) {
            Some(position) => Err(EnvelopeError::NotOneArgument(position)),
            None => Ok(()),
        }
    }

    /// The values of a checked list, by position. Their names are whatever the client chose.
    pub fn arguments(&self) -> impl Iterator<Item = &Value<'a>> {
        let list = if let Value::Array(list) = &self.payload { &list[..] } else { &[] };
        list.iter().filter_map(unwrap)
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

fn unwrap<'v, 'a>(wrapper: &'v Value<'a>) -> Option<&'v Value<'a>> {
    match wrapper {
        Value::Object(members) if members.len() == 1 => Some(&members[0].1),
        _ => None,
    }
}
