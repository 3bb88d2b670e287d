//! Decides which operations become MCP tools.

use std::collections::HashSet;

use axle_application::operations::{MAX_TOOL_NAME_BYTES, ToolChoice};
use axle_descriptor::{Draft, DraftOperation};
use axle_xml::Element;
use serde_json::Value;

use crate::FoundService;
use crate::configuration::parameter;

const KNOWN_PARAMETERS: [&str; 5] =
    ["mcpDescription", "mcpReadOnly", "mcpDestructive", "mcpIdempotent", "mcpInputSchema"];

/// Applies `--mcp`, and renames each tool whose default name is too long or is that of an earlier
/// tool. The services must have their final names.
pub(crate) fn finalize(services: &mut [FoundService], offers_all: bool) {
    let mut taken = HashSet::new();
    for FoundService { draft, notes, .. } in services {
        draft.offers_tools = offers_all;
        for operation in &mut draft.operations {
            if !offers_all && operation.tool.is_offered != Some(true) {
                continue;
            }
            let default = format!("{}_{}", draft.name, operation.name);
            if default.len() > MAX_TOOL_NAME_BYTES || !taken.insert(default) {
                let name = short_name(&draft.name, &operation.name);
                notes.push(format!("the tool of {} is named {name}", operation.name));
                operation.tool_name = Some(name);
            }
        }
    }
}

/// Returns the start of the operation's name, and a checksum that tells it from similar ones.
fn short_name(service: &str, operation: &str) -> String {
    let suffix = format!("_{:08x}", crc32fast::hash(format!("{service}/{operation}").as_bytes()));
    let start: String = operation.chars().take(MAX_TOOL_NAME_BYTES - suffix.len()).collect();
    start + &suffix
}

/// Imports the `mcp*` parameters with which Axis2 2.0.1 describes its tools, and returns warnings.
/// `elements` are the operation's element and then the service's.
pub(crate) fn import_parameters(
    elements: &[&Element],
    draft: &Draft,
    operation: &mut DraftOperation,
) -> Vec<String> {
    let names = elements
        .iter()
        .flat_map(|element| element.all("parameter"))
        .filter_map(|parameter| parameter.attribute("name"));
    let names: Vec<_> = names.filter(|name| name.starts_with("mcp")).collect();
    if names.is_empty() {
        return Vec::new();
    }
    let text = |name| elements.iter().find_map(|element| parameter(element, name));
    let flag = |name| text(name).and_then(|text| text.to_lowercase().parse().ok());
    let unknown = names.iter().filter(|name| !KNOWN_PARAMETERS.contains(name));
    let mut warnings: Vec<_> =
        unknown.map(|name| format!("{name} has no equivalent in a descriptor")).collect();

    operation.description = text("mcpDescription").map(str::to_owned);
    operation.tool = ToolChoice {
        is_offered: Some(true),
        read_only: flag("mcpReadOnly"),
        destructive: flag("mcpDestructive"),
        idempotent: flag("mcpIdempotent"),
    };
    let takes_one = !operation.takes_any_payload
        && operation.argument_schemas.as_ref().is_none_or(|list| list.len() == 1);
    match text("mcpInputSchema").map(serde_json::from_str::<Value>) {
        Some(_) if draft.is_soap => {
            warnings.push("mcpInputSchema is left out, since the WSDL gives the schema".to_owned());
        }
        Some(Ok(mut schema @ Value::Object(_))) if takes_one => {
            drop_nulls(&mut schema);
            operation.argument_schemas = Some(vec![schema]);
        }
        Some(_) => warnings.push(
            "mcpInputSchema is not the JSON Schema of its one argument, and is left out".to_owned(),
        ),
        None => {}
    }
    warnings.into_iter().map(|warning| format!("{}: {warning}", operation.name)).collect()
}

/// Removes the nulls from a value, because TOML cannot represent them.
fn drop_nulls(value: &mut Value) {
    match value {
        Value::Object(members) => {
            members.retain(|_, member| !member.is_null());
            for member in members.values_mut() {
                drop_nulls(member);
            }
        }
        Value::Array(items) => {
            items.retain(|item| !item.is_null());
            for item in items {
                drop_nulls(item);
            }
        }
        _ => {}
    }
}
