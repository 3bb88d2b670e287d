//! Warns of the modules and handlers that Axle does not know. Their code may check callers.

use std::collections::BTreeSet;

use axle_xml::Element;

use crate::access;
use crate::configuration::Configuration;
use crate::declaration::Declaration;

/// The Apache modules that are known to hold no access rule.
const HARMLESS_MODULES: [&str; 7] =
    ["addressing", "jaxws", "metadataExchange", "mtompolicy", "ping", "scripting", "soapmonitor"];

const ADVICE: &str = "which Axle does not know; if it checks callers, repeat its rule as `roles`";

/// Returns a warning for each unknown module that the service, its group or one of its operations
/// engages.
pub(crate) fn of_service(declaration: &Declaration<'_>) -> Vec<String> {
    let modules = unknown_modules(declaration.elements());
    modules.into_iter().map(|name| format!("it engages the module {name}, {ADVICE}")).collect()
}

/// Returns a warning for each unknown module and handler that `axis2.xml` applies to all services.
pub(crate) fn of_server(configuration: &Configuration) -> Vec<String> {
    let mut warnings = Vec::new();
    for name in unknown_modules(configuration.axis2.all("module")) {
        warnings.push(format!("axis2.xml engages the module {name}, {ADVICE}"));
    }
    let elements = configuration.axis2.descendants();
    let handlers = elements.into_iter().filter(|element| element.name == "handler");
    let classes: BTreeSet<_> = handlers.filter_map(|handler| handler.attribute("class")).collect();
    for class in classes.into_iter().filter(|class| !class.starts_with("org.apache.axis2.")) {
        warnings.push(format!("axis2.xml adds the handler {class}, {ADVICE}"));
    }
    warnings
}

/// Returns the names of the unknown modules. Rampart is not among them, because the import disables
/// the services that engage it.
fn unknown_modules<'a>(elements: impl IntoIterator<Item = &'a Element>) -> BTreeSet<&'a str> {
    let modules = elements.into_iter().filter(|element| element.name == "module");
    let names = modules.filter_map(|module| module.attribute("ref"));
    names
        .filter(|name| !access::is_rampart(name))
        .filter(|name| !HARMLESS_MODULES.contains(&without_version(name)))
        .collect()
}

/// Returns `addressing` for `addressing-1.8.2`.
fn without_version(module: &str) -> &str {
    match module.split_once('-') {
        Some((name, version)) if version.starts_with(|first: char| first.is_ascii_digit()) => name,
        _ => module,
    }
}
