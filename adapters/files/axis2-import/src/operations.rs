//! Decides which of a class's methods are operations.

use std::collections::BTreeMap;
use std::rc::Rc;

use axle_xml::Element;

use crate::class::{Class, Method};
use crate::signature::Type;

/// The lifecycle methods, which Axis2 calls itself and never exposes.
const LIFECYCLE: [&str; 5] = ["init", "setOperationContext", "startUp", "destroy", "shutDown"];

/// A name that Axis2 or `services.xml` treats as an operation.
pub(crate) struct Candidate<'a> {
    /// The methods of that name that the JSON receivers would choose from, including private ones.
    pub(crate) methods: Vec<&'a Method>,
    /// The `<operation>` element, if `services.xml` lists the name.
    pub(crate) listed: Option<&'a Element>,
    pub(crate) verdict: Verdict,
}

/// What the import does with a candidate. Each text gives the reason.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Verdict {
    Forward,
    /// Axis2 serves the operation, but probably by accident, so it is written as comment lines.
    CommentOut(&'static str),
    /// Axis2 does not serve the operation.
    Drop(&'static str),
    /// The class does not declare the method, so the JSON receivers fail to call it. Other
    /// receivers may succeed.
    NotDeclared(&'static str),
}

/// Returns the candidates by name. `lineage` is the service's class followed by its ancestors, and
/// is empty if the class was not found.
pub(crate) fn candidates<'a>(
    service: &'a Element,
    lineage: &'a [Rc<Class>],
) -> BTreeMap<&'a str, Candidate<'a>> {
    let listed = || service.all("operation").filter_map(|it| Some((it.attribute("name")?, it)));
    // The class that implements an interface declares all of its methods, even the inherited ones.
    let own = if lineage.first().is_some_and(|it| it.is_interface) {
        lineage
    } else {
        &lineage[..lineage.len().min(1)]
    };
    let public = methods(lineage).filter(|it| it.is_public).map(|it| it.name.as_str());

    let candidate = |name: &'a str| {
        let listed = listed().find(|(found, _)| *found == name).map(|(_, element)| element);
        let named: Vec<_> = methods(own).filter(|it| it.name == name).collect();
        let public = || named.iter().filter(|it| it.is_public);
        let verdict = if is_excluded(name, service) {
            Verdict::Drop(EXCLUDED)
        } else if LIFECYCLE.contains(&name) {
            Verdict::Drop("Axis2 reserves it for the service's life cycle")
        } else if axle_application::operations::check_operation_name(name).is_err() {
            Verdict::Drop("an operation's name has up to 64 of A-Z, a-z, 0-9, _ and -")
        } else if lineage.is_empty() {
            Verdict::Forward
        } else if public().next().is_none() {
            let is_inherited =
                methods(lineage).any(|method| method.name == name && method.is_public);
            if !is_inherited {
                Verdict::NotDeclared("the class declares no public method of that name")
            } else if listed.is_some() {
                Verdict::NotDeclared(INHERITED)
            } else {
                Verdict::Drop(INHERITED)
            }
        } else if listed.is_some() {
            Verdict::Forward
        } else {
            unlisted_verdict(&Vec::from_iter(public().copied()), lineage)
        };
        (name, Candidate { methods: named, listed, verdict })
    };
    listed().map(|(name, _)| name).chain(public).map(candidate).collect()
}

/// Judges an operation of a WSDL. Unlike the JSON receivers, SOAP's can call an inherited method.
pub(crate) fn soap_verdict(
    name: &str,
    service: &Element,
    listed: Option<&Element>,
    lineage: &[Rc<Class>],
) -> Verdict {
    let public: Vec<_> = methods(lineage).filter(|it| it.is_public && it.name == name).collect();
    if is_excluded(name, service) {
        Verdict::Drop(EXCLUDED)
    } else if listed.is_some() || public.is_empty() {
        Verdict::Forward
    } else {
        unlisted_verdict(&public, lineage)
    }
}

/// Judges the public methods of one name that `services.xml` does not list.
fn unlisted_verdict(overloads: &[&Method], lineage: &[Rc<Class>]) -> Verdict {
    if overloads.iter().all(|method| is_accessor(method, lineage)) {
        Verdict::CommentOut("it is an accessor that services.xml does not list")
    } else if overloads.iter().all(|method| is_standard_method(method)) {
        Verdict::CommentOut("it is a standard Java method that services.xml does not list")
    } else {
        Verdict::Forward
    }
}

fn is_excluded(name: &str, service: &Element) -> bool {
    service.within("excludeOperations", "operation").any(|operation| operation.text() == name)
}

const EXCLUDED: &str = "services.xml excludes it";
const INHERITED: &str = "it is inherited, and Axis2 fails to call such a method";

fn methods(classes: &[Rc<Class>]) -> impl Iterator<Item = &Method> {
    classes.iter().flat_map(|class| &class.methods)
}

/// Whether the method is a setter, or a getter that has a field or a setter.
fn is_accessor(method: &Method, lineage: &[Rc<Class>]) -> bool {
    let property = |prefix| {
        let rest = method.name.strip_prefix(prefix);
        rest.filter(|rest| !rest.is_empty() && !rest.starts_with(char::is_lowercase))
    };
    let has_field = |property: &str| {
        let mut names =
            lineage.iter().flat_map(|it| &it.fields).map(|it| it.name.trim_start_matches('_'));
        names.any(|name| name.eq_ignore_ascii_case(property) || name == method.name)
    };
    match (&method.parameters[..], property("get").or(property("is")), property("set")) {
        ([], Some(property), _) if method.result != Type::VOID => {
            let is_setter = |it: &Method| {
                it.name.strip_prefix("set") == Some(property) && it.parameters.len() == 1
            };
            has_field(property) || methods(lineage).any(is_setter)
        }
        ([_], _, Some(property)) => method.result == Type::VOID || has_field(property),
        _ => false,
    }
}

fn is_standard_method(method: &Method) -> bool {
    matches!(
        (method.name.as_str(), &method.parameters[..]),
        ("toString" | "hashCode" | "clone" | "afterPropertiesSet", [])
            | ("equals", [_])
            | ("main", [Type::Array(_)])
    )
}
