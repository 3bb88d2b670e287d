//! Checks a JSON request against the schema model, and writes it as a SOAP envelope.

mod error;
mod fragment;
mod object;
mod order;
mod scalar;
mod writer;

use axle_json::Value;
pub use error::RequestError;
use object::{Given, Serializer};
use writer::Writer;

use crate::Operation;
use crate::model::{Complex, Source, TYPE_LABEL};
use crate::namespace::{XSD, XSI};

impl Operation {
    /// Writes the envelope for what stands under the operation's name in a request.
    pub fn write_request(&self, payload: &Value<'_>) -> Result<String, RequestError> {
        let parameters = self.parameters(&self.input);
        let given = match payload {
            Value::Object(members) => {
                members.iter().map(|(name, value)| (&**name, value)).collect()
            }
            Value::Array(arguments) => bind_arguments(arguments, parameters)?,
            _ => {
                return Err(RequestError::malformed(
                    r#"the parameters must be an object, as in {"name":VALUE}, or {} for none"#,
                ));
            }
        };

        let mut serializer =
            Serializer { model: &self.model, writer: Writer::for_payload(payload) };
        serializer.parameters(self.input.wrapper.as_ref(), parameters, &given)?;
        let (namespace, body) = (self.version.envelope_namespace(), serializer.writer.finish());
        Ok(format!(
            "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\
             <soapenv:Envelope xmlns:soapenv=\"{namespace}\" xmlns:xs=\"{XSD}\" xmlns:xsi=\"{XSI}\">\
             <soapenv:Body>{body}</soapenv:Body></soapenv:Envelope>"
        ))
    }
}

/// Reads Axis2's list form. A parameter's name binds by name, and otherwise `argN` by position.
fn bind_arguments<'v, 'j>(
    arguments: &'v [Value<'j>],
    parameters: &'v Complex,
) -> Result<Vec<Given<'v, 'j>>, RequestError> {
    let mut given: Vec<Given<'_, '_>> = Vec::new();
    for (position, argument) in arguments.iter().enumerate() {
        let (name, value) = match argument {
            Value::Object(members) if members.len() == 1 => (&*members[0].0, &members[0].1),
            _ => {
                return Err(RequestError::malformed(format!(
                    r#"argument {position} must be an object with one member, as in {{"arg{position}":VALUE}}"#
                )));
            }
        };
        let label = if name == TYPE_LABEL || parameters.position_of(name).is_some() {
            name
        } else {
            label_at_position(name, parameters)
                .ok_or_else(|| RequestError::unknown_member(name, parameters))?
        };
        if given.iter().any(|(earlier, _)| *earlier == label) {
            return Err(RequestError::malformed("it is given twice").in_member(label));
        }
        given.push((label, value));
    }
    Ok(given)
}

fn label_at_position<'m>(name: &str, parameters: &'m Complex) -> Option<&'m str> {
    let digits = name.strip_prefix("arg").filter(|digits| !digits.starts_with('+'))?;
    let members = parameters.members.iter();
    let mut positional = members.filter(|member| !matches!(member.source, Source::Attribute(_)));
    Some(&positional.nth(digits.parse().ok()?)?.label)
}

#[cfg(test)]
mod tests;
