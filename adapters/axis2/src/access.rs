//! Finds the access rules that a service has of its own. Axle cannot translate them.

use std::collections::BTreeSet;
use std::rc::Rc;

use crate::class::{Class, simple_name};
use crate::configuration::Configuration;
use crate::declaration::Declaration;
use crate::xml::Element;

const PARAMETERS: [&str; 4] =
    ["AuthorizationAction", "adminService", "allowRoles", "InflowSecurity"];
const ANNOTATIONS: [&str; 7] = [
    "DenyAll",
    "PostAuthorize",
    "PreAuthorize",
    "RequiresPermissions",
    "RequiresRoles",
    "RolesAllowed",
    "Secured",
];

/// Names each rule. `family` is the service's class and its ancestors.
pub(crate) fn rules(
    declaration: &Declaration<'_>,
    family: &[Rc<Class>],
    configuration: &Configuration,
) -> BTreeSet<String> {
    let mut elements = declaration.service.descendants();
    let around = declaration.group.iter().flat_map(|group| &group.children);
    elements.extend(around.filter(|it| it.name != "service").flat_map(Element::descendants));
    elements.extend(configuration.axis2.all("module"));
    let mut rules: BTreeSet<_> = elements.into_iter().filter_map(rule_in_xml).collect();

    for class in family {
        let annotations =
            class.methods.iter().map(|it| &it.annotations).chain([&class.annotations]);
        let names = annotations.flat_map(|it| &it.0).map(|it| simple_name(&it.class));
        rules
            .extend(names.filter(|name| ANNOTATIONS.contains(name)).map(|name| format!("@{name}")));
    }

    let path = format!("/{}/{}", configuration.service_path(), declaration.name);
    let constraints = configuration.web.all("security-constraint");
    let mut patterns = constraints
        .filter(|it| it.all("auth-constraint").next().is_some())
        .flat_map(|it| it.within("web-resource-collection", "url-pattern"));
    if patterns.any(|pattern| covers(pattern.text(), &path)) {
        rules.insert("a security-constraint in web.xml".to_owned());
    }
    rules
}

fn rule_in_xml(element: &Element) -> Option<String> {
    match element.name.as_str() {
        "module" => {
            let name = element.attribute("ref")?.to_lowercase();
            (name.starts_with("rampart") || name == "rahas").then(|| "Rampart".to_owned())
        }
        "parameter" => {
            let name = element.attribute("name").filter(|name| PARAMETERS.contains(name))?;
            (element.text() != "false").then(|| format!("the parameter {name}"))
        }
        "PolicyReference" => Some("a WS-Policy".to_owned()),
        name if name.ends_with("SupportingTokens") || name.ends_with("ymmetricBinding") => {
            Some("a WS-Security policy".to_owned())
        }
        _ => None,
    }
}

/// Whether a servlet's URL pattern takes in the path, or anything below it.
fn covers(pattern: &str, path: &str) -> bool {
    let is_below = |path: &str, folder: &str| {
        path.strip_prefix(folder)
            .is_some_and(|rest| rest.is_empty() || rest.starts_with(['/', '.']))
    };
    pattern == "/"
        || is_below(pattern, path)
        || pattern.strip_suffix("/*").is_some_and(|it| is_below(path, it))
}
