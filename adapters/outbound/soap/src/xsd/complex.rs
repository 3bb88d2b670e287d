//! Builds complex types: their base types, content models and attributes.

use std::collections::HashMap;

use axle_xml::{QName, XML_NAMESPACE};

use super::index::{Component, Node};
use super::members::Members;
use super::{Builder, simple};
use crate::error::Problem;
use crate::model::{
    ANY_LABEL, Complex, Member, Occurs, Particle, Source, Subtype, Term, Type, VALUE_LABEL,
};
use crate::namespace::{XML_MIME, XSD};
use crate::simple::Simple;

const MAX_ATTRIBUTES: usize = 400;

/// What a type has declared so far, starting with its most distant base type.
#[derive(Default)]
struct Declared {
    elements: Members,
    content: Vec<Particle>,
    /// How many of the elements come from base types.
    inherited: usize,
    attributes: Vec<Member>,
    simple_content: Option<Simple>,
    is_mixed: bool,
}

impl<'d> Builder<'d> {
    pub(super) fn complex_type(&mut self, node: Node<'d>, name: QName) -> Result<Complex, Problem> {
        let mut declared = Declared::default();
        self.declare(node, &mut declared, 0)?;

        let Declared { elements: mut members, mut content, .. } = declared;
        if let Some(simple) = declared.simple_content {
            members.add(Member::new(VALUE_LABEL, Source::Text, self.add(Type::Simple(simple))));
        } else if declared.is_mixed {
            members = Members::default();
            content.clear();
            let mixed = Member::new(VALUE_LABEL, Source::Mixed, self.text_type());
            members.add(Member { occurs: Occurs::OPTIONAL, ..mixed });
        }
        for attribute in declared.attributes {
            members.add(attribute);
        }
        let is_named = node.element.attribute("name").is_some();
        Ok(Complex {
            description: node.documentation(),
            members: members.finish(&content),
            content,
            is_abstract: node.flag("abstract")?,
            subtypes: if is_named { self.subtypes(&name)? } else { Vec::new() },
            name,
        })
    }

    /// Returns the subtypes of a type. A subtype is labelled with its local name, or with its full
    /// name if that is ambiguous.
    fn subtypes(&mut self, base: &QName) -> Result<Vec<Subtype>, Problem> {
        let names = self.index.descendants(Component::Type, base);
        let mut uses = HashMap::<&str, usize>::new();
        for name in names.iter().chain([base]) {
            *uses.entry(&name.local).or_default() += 1;
        }
        let mut subtypes = Vec::new();
        for name in &names {
            self.count_step(0)?;
            let is_unique = uses.get(name.local.as_str()) == Some(&1);
            let label = if is_unique { name.local.clone() } else { name.to_string() };
            subtypes.push(Subtype { label, name: name.clone(), type_id: self.named_type(name)? });
        }
        Ok(subtypes)
    }

    /// Adds what an `xs:complexType` and its base types declare.
    fn declare(
        &mut self,
        node: Node<'d>,
        declared: &mut Declared,
        depth: usize,
    ) -> Result<(), Problem> {
        self.count_step(depth)?;
        let derivation = node.derivation();
        if let Some(derivation) = derivation {
            self.inherit(derivation, declared, depth + 1)?;
        }
        declared.is_mixed |= node.flag("mixed")?;
        if let Some(content) = node.child("complexContent") {
            declared.is_mixed |= content.flag("mixed")?;
        }
        for child in derivation.unwrap_or(node).children() {
            match child.element.name.as_str() {
                "sequence" | "choice" | "all" | "group" => {
                    let particle = self.particle(child, declared, depth + 1)?;
                    declared.content.extend(particle);
                }
                "attribute" | "attributeGroup" | "anyAttribute" => {
                    self.attributes(child, declared, depth + 1)?;
                }
                "assert" => {}
                // `inherit` has read the facets of simple content.
                _ if declared.simple_content.is_some() => {}
                _ => return Err(child.unsupported()),
            }
        }
        Ok(())
    }

    /// Adds what an `extension` or a `restriction` takes from its base type.
    fn inherit(
        &mut self,
        derivation: Node<'d>,
        declared: &mut Declared,
        depth: usize,
    ) -> Result<(), Problem> {
        let base = derivation.required_reference("base")?;
        if base.namespace == XSD && base.local == "anyType" {
            return Ok(());
        }
        match self.index.find(Component::Type, &base) {
            Ok(node) if node.element.name == "complexType" => {
                self.declare(node, declared, depth)?
            }
            _ => declared.simple_content = Some(self.named_simple_type(&base, depth)?),
        }
        if derivation.element.name == "restriction" {
            // A restriction repeats the elements that it keeps, but inherits the attributes.
            declared.elements = Members::default();
            declared.content.clear();
            declared.is_mixed = false;
            if let Some(simple_content) = &mut declared.simple_content {
                simple::restrict(simple_content, derivation)?;
            }
        }
        declared.inherited = declared.elements.len();
        Ok(())
    }

    /// Builds one particle of a content model. Returns `None` for a particle that can never occur.
    fn particle(
        &mut self,
        node: Node<'d>,
        declared: &mut Declared,
        depth: usize,
    ) -> Result<Option<Particle>, Problem> {
        self.count_step(depth)?;
        let occurs = node.occurs()?;
        if occurs.max == 0 {
            return Ok(None);
        }
        let term = match node.element.name.as_str() {
            "sequence" | "all" => Term::Sequence(self.particles(node, declared, depth)?),
            "choice" => Term::Choice(self.particles(node, declared, depth)?),
            "group" => {
                let group = self.index.find(Component::Group, &node.required_reference("ref")?)?;
                Term::Sequence(self.particles(group, declared, depth)?)
            }
            "any" => return Ok(Some(self.wildcard(declared))),
            "element" => match node.reference("ref")? {
                // .NET's data sets embed their own schema in this way.
                Some(name) if name.namespace == XSD => return Ok(Some(self.wildcard(declared))),
                Some(name) => self.global_element(name, declared)?,
                None => {
                    let member = self.element(node, node.local_name("elementFormDefault")?)?;
                    let index = declared.elements.add(member);
                    // Axis2 declares an overriding getter again in the subclass.
                    if self.model.is_axis2_pojo && index < declared.inherited {
                        return Ok(None);
                    }
                    Term::Member(index)
                }
            },
            _ => return Err(node.unsupported()),
        };
        Ok(Some(Particle { occurs, term }))
    }

    fn particles(
        &mut self,
        parent: Node<'d>,
        declared: &mut Declared,
        depth: usize,
    ) -> Result<Vec<Particle>, Problem> {
        let mut particles = Vec::new();
        for child in parent.children() {
            particles.extend(self.particle(child, declared, depth + 1)?);
        }
        Ok(particles)
    }

    /// Builds the particle for a reference to a global element, which is a choice between that
    /// element and its substitutes.
    fn global_element(&mut self, head: QName, declared: &mut Declared) -> Result<Term, Problem> {
        let substitutes = self.index.descendants(Component::Element, &head);
        let mut branches = Vec::new();
        for name in [head].into_iter().chain(substitutes) {
            self.count_step(0)?;
            let node = self.index.find(Component::Element, &name)?;
            if !node.flag("abstract")? {
                let index = declared.elements.add(self.element(node, name)?);
                branches.push(Particle { occurs: Occurs::ONCE, term: Term::Member(index) });
            }
        }
        if branches.len() == 1 { Ok(branches.remove(0).term) } else { Ok(Term::Choice(branches)) }
    }

    /// Builds the particle for `xs:any`. A wildcard is always optional, and only the backend checks
    /// what it holds.
    fn wildcard(&mut self, declared: &mut Declared) -> Particle {
        let member = Member::new(ANY_LABEL, Source::Wildcard, self.text_type());
        let index = declared.elements.add(Member { occurs: Occurs::OPTIONAL, ..member });
        Particle { occurs: Occurs::OPTIONAL, term: Term::Member(index) }
    }

    /// Adds an attribute, or all those of a group.
    fn attributes(
        &mut self,
        node: Node<'d>,
        declared: &mut Declared,
        depth: usize,
    ) -> Result<(), Problem> {
        self.count_step(depth)?;
        match node.element.name.as_str() {
            "attribute" => self.attribute(node, declared),
            "attributeGroup" => {
                let name = node.required_reference("ref")?;
                for child in self.index.find(Component::AttributeGroup, &name)?.children() {
                    self.attributes(child, declared, depth + 1)?;
                }
                Ok(())
            }
            "anyAttribute" => Ok(()),
            _ => Err(node.unsupported()),
        }
    }

    fn attribute(&mut self, node: Node<'d>, declared: &mut Declared) -> Result<(), Problem> {
        let (name, declaration) = match node.reference("ref")? {
            // These attributes are strings, and their schemas are often imported from the web.
            Some(name) if [XML_NAMESPACE, XML_MIME].contains(&name.namespace.as_str()) => {
                (name, node)
            }
            Some(name) => (name.clone(), self.index.find(Component::Attribute, &name)?),
            None => (node.local_name("attributeFormDefault")?, node),
        };
        if !axle_xml::is_name(&name.local) || name.local == "xmlns" {
            return Err(node.invalid("name"));
        }
        let source = Source::Attribute(name.clone());
        if declared.attributes.len() > MAX_ATTRIBUTES {
            return Err(Problem::unsupported(format!(
                "a type has over {MAX_ATTRIBUTES} attributes"
            )));
        }
        declared.attributes.retain(|inherited| inherited.source != source);
        let occurs = match node.element.attribute("use") {
            Some("prohibited") => return Ok(()),
            Some("required") => Occurs::ONCE,
            Some("optional") | None => Occurs::OPTIONAL,
            Some(_) => return Err(node.invalid("use")),
        };
        let type_id = match self.declared_type(declaration, &name)? {
            Some(type_id) => type_id,
            None => self.text_type(),
        };
        let description = declaration.documentation();
        let member = Member { description, occurs, ..Member::new(&name.local, source, type_id) };
        declared.attributes.push(member);
        Ok(())
    }
}
