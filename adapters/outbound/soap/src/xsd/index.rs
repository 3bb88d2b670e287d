//! Finds the global declarations of all the schemas by name.

use std::collections::hash_map::Entry;
use std::collections::{HashMap, HashSet};

use axle_xml::{Element, QName};

use crate::Documents;
use crate::error::{Problem, WsdlError};
use crate::model::{Occurs, UNBOUNDED};
use crate::namespace::{SOAP_ENCODING, XSD};
use crate::wsdl::{documentation, resolve};

/// The most declarations that are indexed. A schema without a namespace is indexed once for each
/// namespace that includes it.
const MAX_DECLARATIONS: usize = 200_000;

/// The kind of a global declaration. Each kind has names of its own.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Component {
    Element,
    Attribute,
    Type,
    Group,
    AttributeGroup,
}

/// An element of a schema document, with what it needs to know of that schema.
#[derive(Clone, Copy)]
pub(super) struct Node<'d> {
    pub(super) element: &'d Element,
    schema: &'d Element,
    /// The schema's target namespace. A schema without one takes that of the schema that includes
    /// it.
    pub(super) target: &'d str,
}

pub(super) struct Index<'d> {
    documents: &'d Documents,
    globals: HashMap<(Component, QName), Node<'d>>,
    /// The complex types that directly derive from each type, and the elements that may directly
    /// substitute for each element.
    derived: HashMap<(Component, QName), Vec<QName>>,
}

impl<'d> Index<'d> {
    pub(super) fn new(documents: &'d Documents) -> Result<Self, WsdlError> {
        let mut index = Self { documents, globals: HashMap::new(), derived: HashMap::new() };
        let mut schemas = Vec::new();
        for (position, document) in documents.all.iter().enumerate() {
            for schema in document.schemas() {
                schemas.push((position, schema, schema.attribute("targetNamespace").unwrap_or("")));
            }
        }
        let mut included = HashSet::new();
        let mut declarations = 0;
        let mut next = 0;
        while let Some(&(position, schema, target)) = schemas.get(next) {
            next += 1;
            declarations += schema.children.len();
            if declarations > MAX_DECLARATIONS {
                let text = format!("the schemas have over {MAX_DECLARATIONS} global declarations");
                return Err(WsdlError(text));
            }
            for include in schema.all("include") {
                let Some(other) = documents.included(position, include) else { continue };
                let root = &documents.all[other].root;
                if root.attribute("targetNamespace").is_none() && included.insert((other, target)) {
                    schemas.push((other, root, target));
                }
            }
            for node in (Node { element: schema, schema, target }).children() {
                index.add(node);
            }
        }
        Ok(index)
    }

    pub(super) fn find(&self, component: Component, name: &QName) -> Result<Node<'d>, Problem> {
        if name.namespace == SOAP_ENCODING {
            return Err(Problem::unsupported(format!("it uses SOAP encoding's {}", name.local)));
        }
        let found = self.globals.get(&(component, name.clone()));
        found.copied().ok_or_else(|| self.documents.missing(component.noun(), name))
    }

    /// Returns the types derived from a type, or the substitutes of an element, at any distance.
    pub(super) fn descendants(&self, component: Component, name: &QName) -> Vec<QName> {
        let mut found = vec![name.clone()];
        let mut next = 0;
        while let Some(parent) = found.get(next) {
            next += 1;
            let children = self.derived.get(&(component, parent.clone())).into_iter().flatten();
            // Each has one parent, so a cycle can only lead back to the start.
            found.extend(children.filter(|child| *child != name).cloned());
        }
        found.split_off(1)
    }

    /// Indexes one global declaration. If a name is declared twice, as when two inline schemas
    /// repeat a type, the first one counts.
    fn add(&mut self, node: Node<'d>) {
        let (component, parent) = match node.element.name.as_str() {
            "element" => (Component::Element, node.reference("substitutionGroup").ok().flatten()),
            "complexType" => {
                let base =
                    node.derivation().and_then(|derivation| derivation.reference("base").ok());
                (Component::Type, base.flatten())
            }
            "simpleType" => (Component::Type, None),
            "attribute" => (Component::Attribute, None),
            "group" => (Component::Group, None),
            "attributeGroup" => (Component::AttributeGroup, None),
            _ => return,
        };
        let Ok(local) = node.name() else { return };
        let name = QName::new(node.target, local);
        if let Entry::Vacant(entry) = self.globals.entry((component, name.clone())) {
            entry.insert(node);
            if let Some(parent) = parent {
                self.derived.entry((component, parent)).or_default().push(name);
            }
        }
    }
}

impl Component {
    fn noun(self) -> &'static str {
        match self {
            Self::Element => "element",
            Self::Attribute => "attribute",
            Self::Type => "type",
            Self::Group => "group",
            Self::AttributeGroup => "attribute group",
        }
    }
}

impl<'d> Node<'d> {
    /// Returns the children that belong to XML Schema, without annotations.
    pub(super) fn children(self) -> impl Iterator<Item = Self> {
        let children = self.element.children.iter();
        children
            .filter(|child| child.namespace == XSD && child.name != "annotation")
            .map(move |element| Self { element, ..self })
    }

    pub(super) fn child(self, name: &str) -> Option<Self> {
        self.children().find(|child| child.element.name == name)
    }

    /// Returns the `extension` or `restriction` of a complex type.
    pub(super) fn derivation(self) -> Option<Self> {
        let content = self.child("complexContent").or_else(|| self.child("simpleContent"))?;
        content.child("extension").or_else(|| content.child("restriction"))
    }

    pub(super) fn name(self) -> Result<&'d str, Problem> {
        let name = self.element.attribute("name").filter(|name| axle_xml::is_name(name));
        name.ok_or_else(|| self.invalid("name"))
    }

    /// Returns the name that a local element or attribute has in a message. `form_default` is the
    /// schema's attribute that says whether such names are qualified.
    pub(super) fn local_name(self, form_default: &str) -> Result<QName, Problem> {
        let form = self.element.attribute("form").or_else(|| self.schema.attribute(form_default));
        let namespace = match form {
            Some("qualified") => self.target,
            Some("unqualified") | None => "",
            Some(other) => return Err(Problem::unsupported(format!("{other:?} is not a form"))),
        };
        Ok(QName::new(namespace, self.name()?))
    }

    /// Resolves an attribute that refers to a global component.
    pub(super) fn reference(self, attribute: &str) -> Result<Option<QName>, Problem> {
        let Some(mut name) = resolve(self.element, attribute)? else { return Ok(None) };
        if name.namespace.is_empty() && self.schema.attribute("targetNamespace").is_none() {
            name.namespace = self.target.to_owned();
        }
        Ok(Some(name))
    }

    pub(super) fn required_reference(self, attribute: &str) -> Result<QName, Problem> {
        self.reference(attribute)?.ok_or_else(|| self.invalid(attribute))
    }

    pub(super) fn flag(self, attribute: &str) -> Result<bool, Problem> {
        match self.element.attribute(attribute) {
            Some("true" | "1") => Ok(true),
            Some("false" | "0") | None => Ok(false),
            Some(_) => Err(self.invalid(attribute)),
        }
    }

    pub(super) fn occurs(self) -> Result<Occurs, Problem> {
        let count = |attribute| match self.element.exact_attribute(attribute).map(str::trim) {
            None => Ok(1),
            Some("unbounded") if attribute == "maxOccurs" => Ok(UNBOUNDED),
            Some(number) => number.parse().map_err(|_| self.invalid(attribute)),
        };
        let occurs = Occurs { min: count("minOccurs")?, max: count("maxOccurs")? };
        if occurs.min > occurs.max { Err(self.invalid("maxOccurs")) } else { Ok(occurs) }
    }

    pub(super) fn documentation(self) -> String {
        self.element.child("annotation").map(documentation).unwrap_or_default()
    }

    pub(super) fn invalid(self, attribute: &str) -> Problem {
        let kind = &self.element.name;
        Problem::Unsupported(match self.element.exact_attribute(attribute) {
            Some(value) => format!("an xs:{kind} has the invalid {attribute} {value:?}"),
            None => format!("an xs:{kind} lacks a valid {attribute}"),
        })
    }

    pub(super) fn unsupported(self) -> Problem {
        Problem::Unsupported(format!(
            "it uses xs:{} where that is not supported",
            self.element.name
        ))
    }
}
