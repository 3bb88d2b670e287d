//! A tool's input, and its conversion to the payload of an operation.

mod schema;

use axle_gateway::schema::{Definitions, has_type};
use axle_gateway::{Described, Fault, Parameters, Returns, Signature};
use axle_json::{Fields, Member, Value};
pub(crate) use schema::schema;
use serde_json::Value as Schema;

use crate::output::UNEXPECTED;
use crate::schema::{as_object, expand, member_schema};
use crate::{integers, output};

/// The member with which an agent selects the members of a result.
pub(crate) const FIELDS: &str = "_fields";

/// Converts a tool's input to the payload of its operation and the selection of its result.
pub(crate) fn parse<'a>(
    mut members: Vec<Member<'a>>,
    signature: &Signature,
) -> Result<(Value<'a>, Option<Fields>), Fault> {
    let fields = take_fields(&mut members, signature)?;
    refuse_moved_values(&members)?;
    Ok((payload(members, signature)?, fields))
}

/// Refuses an earlier result whose values are still under [`UNEXPECTED`], as the input or as one of
/// its members. Saving that result would erase those values.
fn refuse_moved_values(input: &[Member<'_>]) -> Result<(), Fault> {
    let has_moved_values =
        |members: &[Member<'_>]| members.iter().any(|(name, _)| name == UNEXPECTED);
    let is_result = |(_, value): &Member<'_>| matches!(value, Value::Object(members) if has_moved_values(members));
    if has_moved_values(input) || input.iter().any(is_result) {
        let advice = "put each of its values back at its JSON Pointer, and remove it";
        return Err(Fault::new(400, format!("the input has the member {UNEXPECTED}: {advice}")));
    }
    Ok(())
}

/// Takes [`FIELDS`] out of a tool's input, and parses it.
fn take_fields(
    members: &mut Vec<Member<'_>>,
    signature: &Signature,
) -> Result<Option<Fields>, Fault> {
    if !takes_fields(signature) {
        return Ok(None);
    }
    let given = members.extract_if(.., |(name, _)| name == FIELDS).last();
    let paths = match given.map(|(_, value)| value) {
        None | Some(Value::Null) => return Ok(None),
        Some(Value::Array(paths)) => paths,
        Some(list) => vec![list],
    };
    let mut list = Vec::new();
    for paths in &paths {
        let Value::Quoted(paths) = paths else {
            return Err(Fault::new(
                400,
                format!("{FIELDS} must be a list of paths, such as [\"data.id\"]"),
            ));
        };
        list.extend(
            paths.split(',').flat_map(|path| output::paths_in_reply(path.trim(), signature)),
        );
    }
    let Some(fields) = Fields::parse(&list.join(",")) else { return Ok(None) };
    let wants_whole_list = output::may_select_whole_list(&list, signature);
    Ok(Some(fields.also_without_envelope().keeping_whole_array(wants_whole_list)))
}

/// Returns whether the tool has [`FIELDS`]. An operation's own member of that name takes
/// precedence.
pub(crate) fn takes_fields(signature: &Signature) -> bool {
    let has_own = object_schema(signature).is_some_and(|it| it["properties"].get(FIELDS).is_some());
    !has_own && !matches!(signature.returns, Returns::Nothing)
}

fn payload<'a>(members: Vec<Member<'a>>, signature: &Signature) -> Result<Value<'a>, Fault> {
    let definitions = &signature.definitions;
    let object_schema = object_schema(signature);
    let values = match &signature.parameters {
        Parameters::Listed(arguments) if object_schema.is_none() => {
            by_position(members, arguments, definitions)?
        }
        parameters => {
            let mut object = Value::Object(members);
            restore_integers(&mut object, Vec::from_iter(object_schema), definitions);
            if matches!(parameters, Parameters::AnyPayload | Parameters::Named(_)) {
                return Ok(object);
            }
            vec![object]
        }
    };
    let wrap = |(position, value)| Value::Object(vec![(argument_name(position).into(), value)]);
    Ok(Value::Array(values.into_iter().enumerate().map(wrap).collect()))
}

fn by_position<'a>(
    members: Vec<Member<'a>>,
    arguments: &[Described],
    definitions: &Definitions,
) -> Result<Vec<Value<'a>>, Fault> {
    let mut given = vec![None; arguments.len()];
    for (member, value) in members {
        let Some(position) = (0..arguments.len()).find(|&it| argument_name(it) == member) else {
            let names = Vec::from_iter((0..arguments.len()).map(argument_name)).join(", ");
            let text = format!("the input has an unknown member; the tool takes [{names}]");
            return Err(Fault::new(400, text));
        };
        given[position] = Some(value);
    }
    let mut values = Vec::new();
    for (position, (argument, given)) in arguments.iter().zip(given).enumerate() {
        // Axis2 needs every argument, and knows nothing of the defaults in a descriptor.
        let default = || default_of(argument, definitions).cloned().map(Value::from_reply);
        let mut value = match given.or_else(default) {
            Some(value) => value,
            None if argument.is_required => {
                return Err(Fault::new(400, format!("{} is missing", argument_name(position))));
            }
            None => Value::Null,
        };
        restore_integers(&mut value, vec![&argument.schema], definitions);
        values.push(value);
    }
    Ok(values)
}

/// Turns a string of digits into an integer, wherever the schemas allow an integer and no string.
fn restore_integers(value: &mut Value<'_>, schemas: Vec<&Schema>, definitions: &Definitions) {
    if schemas.is_empty() {
        return;
    }
    let schemas = expand(schemas, definitions, combined_schemas);
    match value {
        Value::Quoted(text) if integers::is_integer(text) => {
            let allows = |name| schemas.iter().any(|schema| has_type(schema, name));
            // The type `number` includes the large integers that a result gives as strings.
            let allows_it = allows("integer") || (allows("number") && integers::is_unsafe(text));
            if allows_it && !allows("string") {
                *value = Value::Bare(std::mem::take(text));
            }
        }
        Value::Array(items) => {
            for (index, item) in items.iter_mut().enumerate() {
                let of_item = schemas
                    .iter()
                    .filter_map(|it| it["prefixItems"].get(index).or(it.get("items")));
                restore_integers(item, of_item.collect(), definitions);
            }
        }
        Value::Object(members) => {
            for (name, member) in members {
                let of_member = schemas.iter().filter_map(|object| member_schema(object, name));
                restore_integers(member, of_member.collect(), definitions);
            }
        }
        Value::Null | Value::Bare(_) | Value::Quoted(_) => {}
    }
}

fn combined_schemas(schema: &Schema) -> Vec<&Schema> {
    let lists = ["allOf", "anyOf", "oneOf"].into_iter().filter_map(|name| schema[name].as_array());
    let branches = ["then", "else"].into_iter().filter_map(|name| schema.get(name));
    lists.flatten().chain(branches).collect()
}

/// Returns the schema of the object that is the tool's input itself, if the operation has one.
fn object_schema(signature: &Signature) -> Option<&Schema> {
    match &signature.parameters {
        Parameters::Named(object) => Some(object),
        Parameters::Listed(arguments) if arguments.len() == 1 => {
            as_object(&arguments[0].schema, &signature.definitions)
        }
        Parameters::Listed(_) | Parameters::AnyPayload | Parameters::Unknown => None,
    }
}

fn default_of<'a>(argument: &'a Described, definitions: &'a Definitions) -> Option<&'a Schema> {
    let schemas = expand([&argument.schema], definitions, |_| Vec::new());
    schemas.into_iter().find_map(|schema| schema.get("default"))
}

fn argument_name(position: usize) -> String {
    format!("arg{position}")
}
