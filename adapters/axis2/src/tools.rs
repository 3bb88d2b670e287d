//! Carries over the `mcp*` parameters with which Axis2 2.0.1 describes its tools.

use axle_application::operations::{MAX_TOOL_NAME_BYTES, ToolChoice};
use axle_descriptor::DraftOperation;
use axle_xml::Element;
use serde_json::Value;

use crate::configuration::parameter;

const KNOWN: [&str; 5] =
    ["mcpDescription", "mcpReadOnly", "mcpDestructive", "mcpIdempotent", "mcpInputSchema"];

/// `elements` are the operation's and then the service's. Returns warnings.
pub(crate) fn carry_over(
    service: &str,
    elements: &[&Element],
    operation: &mut DraftOperation,
) -> Vec<String> {
    let names =
        elements.iter().flat_map(|it| it.all("parameter")).filter_map(|it| it.attribute("name"));
    let names: Vec<_> = names.filter(|name| name.starts_with("mcp")).collect();
    if names.is_empty() {
        return Vec::new();
    }
    let text = |name| elements.iter().find_map(|element| parameter(element, name));
    let flag = |name| text(name).and_then(|text| text.to_lowercase().parse().ok());
    let unknown = names.iter().filter(|name| !KNOWN.contains(name));
    let mut warnings: Vec<_> = unknown.map(|name| format!("{name} has no counterpart")).collect();

    let fits = service.len() + 1 + operation.name.len() <= MAX_TOOL_NAME_BYTES;
    warnings.extend((!fits).then(|| "its name is too long for a tool".to_owned()));
    operation.description = text("mcpDescription").map(str::to_owned);
    operation.tool = ToolChoice {
        is_offered: fits.then_some(true),
        read_only: flag("mcpReadOnly"),
        destructive: flag("mcpDestructive"),
        idempotent: flag("mcpIdempotent"),
    };
    let takes_one = !operation.takes_any_payload
        && operation.argument_schemas.as_ref().is_none_or(|list| list.len() == 1);
    match text("mcpInputSchema").map(serde_json::from_str::<Value>) {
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

/// TOML has none.
fn drop_nulls(value: &mut Value) {
    match value {
        Value::Object(members) => {
            members.retain(|_, member| !member.is_null());
            members.values_mut().for_each(drop_nulls);
        }
        Value::Array(items) => {
            items.retain(|item| !item.is_null());
            items.iter_mut().for_each(drop_nulls);
        }
        _ => {}
    }
}
