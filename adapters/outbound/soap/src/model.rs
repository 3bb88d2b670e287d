//! The schema model: what XML Schema's types mean as JSON.

use std::collections::HashMap;

use axle_xml::QName;

use crate::error::Problem;
use crate::namespace::AXIS2_MAP;
use crate::simple::{Kind, Simple};

/// The value of `maxOccurs="unbounded"`.
pub(crate) const UNBOUNDED: usize = usize::MAX;

/// The JSON member that names a derived type.
pub(crate) const TYPE_LABEL: &str = "_type";
/// The JSON member that holds simple or mixed content.
pub(crate) const VALUE_LABEL: &str = "value";
/// The JSON member that holds what `xs:any` matches.
pub(crate) const ANY_LABEL: &str = "any";

/// A type that declares nothing.
pub(crate) static NO_MEMBERS: Complex = Complex {
    name: QName { namespace: String::new(), local: String::new() },
    description: String::new(),
    members: Vec::new(),
    content: Vec::new(),
    is_abstract: false,
    subtypes: Vec::new(),
};

/// Every type that a WSDL's operations use. Types refer to each other by id, so they may recurse.
pub(crate) struct Model {
    pub(crate) types: Vec<Type>,
    /// The types that `xsi:type` can name, apart from the built-in ones.
    pub(crate) named: HashMap<QName, TypeId>,
    /// Whether Axis2 generated the WSDL from a Java class. Such a service departs from its schema.
    pub(crate) is_axis2_pojo: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct TypeId(pub(crate) usize);

pub(crate) enum Type {
    /// The type `xs:anyType`.
    Any,
    Simple(Simple),
    Complex(Complex),
    /// The type, or a type inside it, cannot be mapped.
    Unusable(Problem),
}

/// A type with elements or attributes. Its members include those of its base type.
#[derive(Default)]
pub(crate) struct Complex {
    /// The type's name. An anonymous type has the name of its element.
    pub(crate) name: QName,
    pub(crate) description: String,
    pub(crate) members: Vec<Member>,
    /// The order and number in which the child elements occur.
    pub(crate) content: Vec<Particle>,
    pub(crate) is_abstract: bool,
    pub(crate) subtypes: Vec<Subtype>,
}

/// A type that is derived from another one, directly or not.
pub(crate) struct Subtype {
    /// The value of `_type`.
    pub(crate) label: String,
    pub(crate) name: QName,
    pub(crate) type_id: TypeId,
}

/// One member of a JSON object.
#[derive(Clone)]
pub(crate) struct Member {
    /// The member's name in JSON, which is unique in its type.
    pub(crate) label: String,
    pub(crate) description: String,
    pub(crate) source: Source,
    pub(crate) type_id: TypeId,
    pub(crate) occurs: Occurs,
    pub(crate) is_nillable: bool,
}

/// Where a member stands in the XML.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) enum Source {
    Element(QName),
    Attribute(QName),
    /// The member is the element's simple content.
    Text,
    /// The member is the XML of the children that `xs:any` matches.
    Wildcard,
    /// The member is the XML of all the element's content.
    Mixed,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Occurs {
    pub(crate) min: usize,
    pub(crate) max: usize,
}

/// A part of a content model, with the number of times that it occurs.
pub(crate) struct Particle {
    pub(crate) occurs: Occurs,
    pub(crate) term: Term,
}

pub(crate) enum Term {
    /// One member, given as an index into [`Complex::members`].
    Member(usize),
    /// An `xs:sequence`, or an `xs:all`, which accepts any order and so accepts this one.
    Sequence(Vec<Particle>),
    Choice(Vec<Particle>),
}

/// The JSON form of a value of a complex type.
pub(crate) enum Shape<'m> {
    Object,
    /// The type has nothing but a wildcard or mixed content, so its value is a string of XML.
    Xml(&'m Member),
    /// The type is Axis2's map with string keys, so its value is an object with any members.
    Map(MapEntry<'m>),
}

/// The element that an Axis2 map repeats.
pub(crate) struct MapEntry<'m> {
    pub(crate) name: &'m QName,
    pub(crate) complex: &'m Complex,
    pub(crate) key: &'m Member,
    pub(crate) value: &'m Member,
}

impl Model {
    pub(crate) fn get(&self, id: TypeId) -> &Type {
        &self.types[id.0]
    }

    pub(crate) fn complex(&self, id: TypeId) -> Option<&Complex> {
        match self.get(id) {
            Type::Complex(complex) => Some(complex),
            _ => None,
        }
    }

    pub(crate) fn shape<'m>(&'m self, complex: &'m Complex) -> Shape<'m> {
        let [only] = &complex.members[..] else { return Shape::Object };
        match &only.source {
            Source::Wildcard | Source::Mixed => Shape::Xml(only),
            Source::Element(name) if complex.name.namespace == AXIS2_MAP && only.is_array() => {
                self.map_entry(name, only.type_id).map_or(Shape::Object, Shape::Map)
            }
            _ => Shape::Object,
        }
    }

    fn map_entry<'m>(&'m self, name: &'m QName, id: TypeId) -> Option<MapEntry<'m>> {
        let complex = self.complex(id)?;
        let [key, value] = &complex.members[..] else { return None };
        let has_string_keys =
            matches!(self.get(key.type_id), Type::Simple(simple) if simple.kind == Kind::Text);
        let is_entry = key.label == "key" && value.label == "value" && !value.is_array();
        (is_entry && has_string_keys).then_some(MapEntry { name, complex, key, value })
    }
}

impl Complex {
    pub(crate) fn position_of(&self, label: &str) -> Option<usize> {
        self.members.iter().position(|member| member.label == label)
    }
}

impl Member {
    pub(crate) fn is_array(&self) -> bool {
        self.occurs.max > 1
    }

    /// Whether a request must give this member. A nillable element is sent as nil if it is absent.
    pub(crate) fn is_required(&self) -> bool {
        self.occurs.min > 0 && !self.is_nillable
    }
}

impl Occurs {
    pub(crate) const ONCE: Self = Self { min: 1, max: 1 };
    pub(crate) const OPTIONAL: Self = Self { min: 0, max: 1 };
}

impl Particle {
    /// Returns the index of every member in this particle.
    pub(crate) fn members(&self) -> Vec<usize> {
        match &self.term {
            Term::Member(index) => vec![*index],
            Term::Sequence(parts) | Term::Choice(parts) => {
                parts.iter().flat_map(Self::members).collect()
            }
        }
    }
}
