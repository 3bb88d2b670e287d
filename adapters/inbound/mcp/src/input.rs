//! A tool's input: its schema, and its conversion to Axis2's list of arguments.

use axle_gateway::{Described, Fault, Parameters, Signature};
use axle_json::{Member, Value};
use serde_json::{Map, json};

use crate::schema::{Direction, as_object, standalone};

pub(crate) fn schema(signature: &Signature) -> Map<String, serde_json::Value> {
    let root = match &signature.parameters {
        Parameters::AnyPayload | Parameters::Unknown => json!({ "type": "object" }),
        Parameters::Named(object) => object.clone(),
        Parameters::Listed(arguments) => match only_object(arguments, signature) {
            Some(object) => object.clone(),
            None => positional_schema(arguments),
        },
    };
    standalone(&root, &signature.definitions, Direction::In)
}

/// Describes an object with the members `arg0`, `arg1` and so on.
fn positional_schema(arguments: &[Described]) -> serde_json::Value {
    let mut properties = Map::new();
    let mut required = Vec::new();
    for (position, argument) in arguments.iter().enumerate() {
        properties.insert(name(position), argument.schema.clone());
        if argument.is_required {
            required.push(name(position));
        }
    }
    json!({
        "type": "object",
        "properties": properties,
        "required": required,
        "additionalProperties": false,
    })
}

/// Converts a tool's input to the payload of its operation.
pub(crate) fn payload<'a>(
    members: Vec<Member<'a>>,
    signature: &Signature,
) -> Result<Value<'a>, Fault> {
    let values = match &signature.parameters {
        Parameters::AnyPayload | Parameters::Named(_) => return Ok(Value::Object(members)),
        Parameters::Listed(arguments) if only_object(arguments, signature).is_none() => {
            by_position(members, arguments)?
        }
        _ => vec![Value::Object(members)],
    };
    let wrap = |(position, value)| Value::Object(vec![(name(position).into(), value)]);
    Ok(Value::Array(values.into_iter().enumerate().map(wrap).collect()))
}

fn by_position<'a>(
    members: Vec<Member<'a>>,
    arguments: &[Described],
) -> Result<Vec<Value<'a>>, Fault> {
    let mut values = vec![None; arguments.len()];
    for (member, value) in members {
        let Some(position) = (0..arguments.len()).find(|&position| name(position) == member) else {
            return Err(Fault::new(400, "the input has a member that its schema lacks"));
        };
        values[position] = Some(value);
    }
    for (position, argument) in arguments.iter().enumerate() {
        if argument.is_required && values[position].is_none() {
            return Err(Fault::new(400, format!("{} is missing", name(position))));
        }
    }
    Ok(values.into_iter().map(|value| value.unwrap_or(Value::Null)).collect())
}

/// Returns the schema of the operation's only argument, if that is an object and so can be the
/// tool's input itself.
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
        let input = vec![("to".into(), Value::Quoted("C".into()))];
        assert_eq!(payload(input.clone(), &signature).unwrap(), Value::Object(input));
    }
}
