//! Decides which of a class's methods are operations.

use std::collections::BTreeMap;
use std::rc::Rc;

use axle_xml::Element;

use crate::class::{Class, Method};
use crate::signature::Type;

/// Axis2 calls these itself, and never exposes them.
const LIFECYCLE: [&str; 5] = ["init", "setOperationContext", "startUp", "destroy", "shutDown"];

/// A name that Axis2 or `services.xml` takes for an operation.
pub(crate) struct Candidate<'a> {
    /// The methods of that name that the JSON receivers would choose from, private ones too.
    pub(crate) methods: Vec<&'a Method>,
    pub(crate) listed: Option<&'a Element>,
    pub(crate) verdict: Verdict,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Verdict {
    Forward,
    /// Axis2 serves it, though hardly anyone meant it to.
    SwitchOff(&'static str),
    /// Axis2 does not serve it.
    Drop(&'static str),
    /// The JSON receivers fail on it, though others may not.
    NotDeclared(&'static str),
}

/// `family` is the class and then its ancestors. It is empty if the class was not found.
pub(crate) fn candidates<'a>(
    service: &'a Element,
    family: &'a [Rc<Class>],
) -> BTreeMap<&'a str, Candidate<'a>> {
    let listed = || service.all("operation").filter_map(|it| Some((it.attribute("name")?, it)));
    // Behind an interface stands a class that declares all of its methods.
    let own = if family.first().is_some_and(|it| it.is_interface) {
        family
    } else {
        &family[..family.len().min(1)]
    };
    let public = methods(family).filter(|it| it.is_public).map(|it| it.name.as_str());

    let candidate = |name: &'a str| {
        let listed = listed().find(|(found, _)| *found == name).map(|(_, element)| element);
        let named: Vec<_> = methods(own).filter(|it| it.name == name).collect();
        let public = || named.iter().filter(|it| it.is_public);
        let verdict = if is_excluded(name, service) {
            Verdict::Drop(EXCLUDED)
        } else if LIFECYCLE.contains(&name) {
            Verdict::Drop("Axis2 keeps it for the service's life cycle")
        } else if axle_application::operations::check_operation_name(name).is_err() {
            Verdict::Drop("an operation's name has up to 64 of A-Z, a-z, 0-9, _ and -")
        } else if family.is_empty() {
            Verdict::Forward
        } else if public().next().is_none() {
            match methods(family).any(|it| it.name == name && it.is_public) {
                true if listed.is_none() => Verdict::Drop(INHERITED),
                true => Verdict::NotDeclared(INHERITED),
                false => Verdict::NotDeclared("the class declares no public method of that name"),
            }
        } else if listed.is_some() {
            Verdict::Forward
        } else {
            unlisted_verdict(&Vec::from_iter(public().copied()), family)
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
    family: &[Rc<Class>],
) -> Verdict {
    let public: Vec<_> = methods(family).filter(|it| it.is_public && it.name == name).collect();
    if is_excluded(name, service) {
        Verdict::Drop(EXCLUDED)
    } else if listed.is_some() || public.is_empty() {
        Verdict::Forward
    } else {
        unlisted_verdict(&public, family)
    }
}

/// Judges the public methods of one name that `services.xml` does not list.
fn unlisted_verdict(overloads: &[&Method], family: &[Rc<Class>]) -> Verdict {
    if overloads.iter().all(|method| is_accessor(method, family)) {
        Verdict::SwitchOff("it is an accessor that services.xml does not list")
    } else if overloads.iter().all(|method| is_housekeeping(method)) {
        Verdict::SwitchOff("it is Java's own, and services.xml does not list it")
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

/// A setter, or a getter that has a field or a setter.
fn is_accessor(method: &Method, family: &[Rc<Class>]) -> bool {
    let property = |prefix| {
        let rest = method.name.strip_prefix(prefix);
        rest.filter(|rest| !rest.is_empty() && !rest.starts_with(char::is_lowercase))
    };
    let has_field = |property: &str| {
        let mut names =
            family.iter().flat_map(|it| &it.fields).map(|it| it.name.trim_start_matches('_'));
        names.any(|name| name.eq_ignore_ascii_case(property) || name == method.name)
    };
    match (&method.parameters[..], property("get").or(property("is")), property("set")) {
        ([], Some(property), _) if method.result != Type::VOID => {
            let is_setter = |it: &Method| {
                it.name.strip_prefix("set") == Some(property) && it.parameters.len() == 1
            };
            has_field(property) || methods(family).any(is_setter)
        }
        ([_], _, Some(property)) => method.result == Type::VOID || has_field(property),
        _ => false,
    }
}

fn is_housekeeping(method: &Method) -> bool {
    matches!(
        (method.name.as_str(), &method.parameters[..]),
        ("toString" | "hashCode" | "clone" | "afterPropertiesSet", [])
            | ("equals", [_])
            | ("main", [Type::Array(_)])
    )
}
