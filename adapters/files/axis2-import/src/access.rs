//! Finds the access rules that a service enforces in Axis2. Axle cannot translate them, so the
//! import disables such a service.

use std::collections::{BTreeSet, HashSet};
use std::rc::Rc;

use axle_xml::Element;

use crate::Result;
use crate::class::{Class, simple_name};
use crate::class_path::ClassPath;
use crate::configuration::Configuration;
use crate::declaration::Declaration;

/// The parameters of `services.xml` that declare an access rule.
const PARAMETERS: [&str; 4] =
    ["AuthorizationAction", "adminService", "allowRoles", "InflowSecurity"];
/// The simple names of the annotations that declare an access rule.
const ANNOTATIONS: [&str; 9] = [
    "DenyAll",
    "PostAuthorize",
    "PostFilter",
    "PreAuthorize",
    "PreFilter",
    "RequiresPermissions",
    "RequiresRoles",
    "RolesAllowed",
    "Secured",
];

/// The packages whose annotations are not followed. They wrap no access rule, and their classes
/// often come from the server instead of the archive.
const KNOWN_PACKAGES: [&str; 13] = [
    "com/fasterxml/",
    "com/google/",
    "com/squareup/",
    "groovy/",
    "io/micrometer/",
    "io/swagger/",
    "jakarta/",
    "java/",
    "javax/",
    "kotlin/",
    "org/apache/axis2/",
    "org/springframework/",
    "scala/",
];

/// Returns a description of each access rule, and of each missing class that may hold one.
pub(crate) fn rules(
    declaration: &Declaration<'_>,
    classes: &ClassPath,
    configuration: &Configuration,
) -> Result<BTreeSet<String>> {
    let mut elements = declaration.elements();
    elements.extend(configuration.axis2.all("module"));
    let mut rules: BTreeSet<_> = elements.into_iter().filter_map(rule_in_xml).collect();
    rules.extend(rules_in_classes(declaration, classes)?);

    let path = format!("/{}/{}", configuration.service_path(), declaration.name);
    let constraints = configuration.web.all("security-constraint");
    let mut patterns = constraints
        .filter(|constraint| constraint.all("auth-constraint").next().is_some())
        .flat_map(|constraint| constraint.within("web-resource-collection", "url-pattern"));
    if patterns.any(|pattern| covers(pattern.text(), &path)) {
        rules.insert("a security-constraint in web.xml".to_owned());
    }
    Ok(rules)
}

/// Returns the rules in every class that the service's object could be an instance of.
fn rules_in_classes(
    declaration: &Declaration<'_>,
    classes: &ClassPath,
) -> Result<BTreeSet<String>> {
    let service_class = declaration.parameter("ServiceClass").map(|name| classes.class(name));
    let service_class = service_class.transpose()?.flatten();
    let bean = declaration.parameter("SpringBeanName").map(|name| classes.bean_definition(name));
    let bean = bean.transpose()?.flatten();

    let mut candidates = Vec::from_iter(service_class.clone());
    let mut rules = BTreeSet::new();
    // If only a supertype of the object is declared, the object may be of any subtype.
    let supertype = match bean {
        Some(bean) => {
            candidates.extend(classes.class(&bean.class)?);
            bean.has_factory.then(|| bean.class.clone())
        }
        None => service_class.filter(|class| class.is_abstract).map(|class| class.name.clone()),
    };
    if let Some(supertype) = supertype {
        let subtypes = classes.descendants(&supertype)?;
        if classes.class(&supertype)?.iter().chain(&subtypes).all(|class| class.is_abstract) {
            let name = supertype.replace('/', ".");
            rules.insert(format!(
                "perhaps one in the class that implements {name}, which was not found"
            ));
        }
        candidates.extend(subtypes);
    }

    let mut annotated = candidates.clone();
    for class in &candidates {
        annotated.extend(classes.ancestors(class)?);
    }
    rules.extend(rules_in_annotations(annotated, classes)?);
    Ok(rules)
}

/// Follows each custom annotation to the annotations of its own class, at any depth.
fn rules_in_annotations(
    mut pending: Vec<Rc<Class>>,
    classes: &ClassPath,
) -> Result<BTreeSet<String>> {
    let mut rules = BTreeSet::new();
    let mut seen = HashSet::new();
    while let Some(class) = pending.pop() {
        let on_methods = class.methods.iter().flat_map(|method| &method.annotations.0);
        let annotations = class.annotations.0.iter().chain(on_methods);
        let names =
            annotations.flat_map(|annotation| annotation.nested.iter().chain([&annotation.class]));
        for name in names {
            let simple = simple_name(name);
            let is_custom = !KNOWN_PACKAGES.iter().any(|package| name.starts_with(package));
            if ANNOTATIONS.contains(&simple) {
                rules.insert(format!("@{simple}"));
            } else if is_custom && seen.insert(name.clone()) {
                match classes.class(name)? {
                    Some(annotation) => pending.push(annotation),
                    None => {
                        rules
                            .insert(format!("perhaps one in @{simple}, whose class was not found"));
                    }
                }
            }
        }
    }
    Ok(rules)
}

fn rule_in_xml(element: &Element) -> Option<String> {
    match element.name.as_str() {
        "module" => is_rampart(element.attribute("ref")?).then(|| "Rampart".to_owned()),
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

pub(crate) fn is_rampart(module: &str) -> bool {
    let name = module.to_lowercase();
    name.starts_with("rampart") || name == "rahas"
}

/// Whether a servlet's URL pattern matches the path, or anything below it.
fn covers(pattern: &str, path: &str) -> bool {
    let is_below = |path: &str, folder: &str| {
        path.strip_prefix(folder)
            .is_some_and(|rest| rest.is_empty() || rest.starts_with(['/', '.']))
    };
    pattern == "/"
        || is_below(pattern, path)
        || pattern.strip_suffix("/*").is_some_and(|folder| is_below(path, folder))
}
