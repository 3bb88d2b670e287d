//! The shape of an Axis2 request: `{"operation":[{"arg0":VALUE}, …]}`.

use std::borrow::Cow;

use crate::{Member, Value};

/// One call.
#[derive(Debug, PartialEq, Eq)]
pub struct Envelope<'a> {
    pub operation: Cow<'a, str>,
    /// By position. The names are whatever the client chose.
    pub arguments: Vec<Member<'a>>,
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

impl<'a> TryFrom<Value<'a>> for Envelope<'a> {
    type Error = EnvelopeError;

    fn try_from(document: Value<'a>) -> Result<Self, EnvelopeError> {
        let (operation, list) = only_member(document).ok_or(EnvelopeError::NotOneOperation)?;
        let Value::Array(list) = list else { return Err(EnvelopeError::NotAnArray) };
        let argument = |(position, wrapper)| {
            let mut argument =
                only_member(wrapper).ok_or(EnvelopeError::NotOneArgument(position))?;
            argument.1.drop_repeated_members();
            Ok(argument)
        };
        let arguments = list.into_iter().enumerate().map(argument).collect::<Result<_, _>>()?;
        Ok(Self { operation, arguments })
    }
}

impl<'a> From<Envelope<'a>> for Value<'a> {
    fn from(envelope: Envelope<'a>) -> Self {
        let wrapped = envelope.arguments.into_iter().map(|argument| Value::Object(vec![argument]));
        Value::Object(vec![(envelope.operation, Value::Array(wrapped.collect()))])
    }
}

fn only_member(value: Value<'_>) -> Option<Member<'_>> {
    match value {
        Value::Object(mut members) if members.len() == 1 => members.pop(),
        _ => None,
    }
}
