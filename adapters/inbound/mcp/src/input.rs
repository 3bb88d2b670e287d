//! A tool's input: its schema, and the way from it into Axis2's list of arguments.

use axle_gateway::{Described, Fault, Parameters, Signature};
use axle_json::Value;
use serde_json::{Map, json};

use crate::schema::{Direction, as_object, standalone};

pub(crate) fn schema(signature: &Signature) -> Map<String, serde_json::Value> {
    let root = match &signature.parameters {
        Parameters::AnyPayload | Parameters::Unknown => json!({ "type": "object" }),
        Parameters::Named(object) => object.clone(),
        Parameters::Listed(arguments) => only_object(arguments, signature).cloned().unwrap_or_else(|| {
            let named = || arguments.iter().enumerate().map(|(at, it)| (name(at), it));
            let properties = Map::from_iter(named().map(|(name, it)| (name, it.schema.clone())));
            let required = Vec::from_iter(named().filter(|(_, it)| it.is_required).map(|it| it.0));
            json!({ "type": "object", "properties": properties, "required": required, "additionalProperties": false })
        }),
    };
    standalone(&root, &signature.definitions, Direction::In)
}

pub(crate) fn payload(
    input: Option<Value<'static>>,
    signature: &Signature,
) -> Result<Value<'static>, Fault> {
    let members = if let Some(Value::Object(members)) = input { members } else { Vec::new() };
    let values = match &signature.parameters {
        Parameters::AnyPayload | Parameters::Named(_) => return Ok(Value::Object(members)),
        Parameters::Listed(arguments) if only_object(arguments, signature).is_none() => {
            by_position(members, arguments)?
        }
        _ => vec![Value::Object(members)],
    };
    let wrap = |(at, value)| Value::Object(vec![(name(at).into(), value)]);
    Ok(Value::Array(values.into_iter().enumerate().map(wrap).collect()))
}

fn by_position(
    members: Vec<axle_json::Member<'static>>,
    arguments: &[Described],
) -> Result<Vec<Value<'static>>, Fault> {
    let mut values = vec![None; arguments.len()];
    for (member, value) in members {
        let at = (0..arguments.len()).find(|&at| name(at) == member);
        values
            [at.ok_or_else(|| Fault::new(400, "the input has a member that its schema lacks"))?] =
            Some(value);
    }
    let or_null = |(at, value): (usize, Option<_>)| match value {
        None if arguments[at].is_required => {
            Err(Fault::new(400, format!("{} is missing", name(at))))
        }
        value => Ok(value.unwrap_or(Value::Null)),
    };
    values.into_iter().enumerate().map(or_null).collect()
}

/// The schema of an operation's one argument, if that can be the input itself.
fn only_object<'a>(
    arguments: &'a [Described],
    signature: &'a Signature,
) -> Option<&'a serde_json::Value> {
    let [only] = arguments else { return None };
    as_object(&only.schema, &signature.definitions)
}

fn name(position: usize) -> String {
    format!("arg{position}")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn named_parameters_are_the_input_itself() {
        let stop = json!({ "allOf": [{ "$ref": "#/components/schemas/Stop" }], "nullable": true });
        let properties = json!({ "via": stop, "to": { "type": "string", "x-alternative": true } });
        let signature = Signature {
            parameters: Parameters::Named(json!({ "type": "object", "properties": properties })),
            definitions: std::sync::Arc::new([("Stop".into(), json!({ "type": "object" }))].into()),
            ..Signature::default()
        };

        let via =
            json!({ "anyOf": [{ "allOf": [{ "$ref": "#/$defs/Stop" }] }, { "type": "null" }] });
        assert_eq!(
            schema(&signature)["properties"],
            json!({ "via": via, "to": { "type": "string" } })
        );
        let input = axle_json::read_reply(r#"{"to":"C"}"#).unwrap();
        assert_eq!(payload(Some(input.clone()), &signature).unwrap(), input);
    }
}
