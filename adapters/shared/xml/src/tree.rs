//! A document as a tree, for configuration files and schemas.

use std::ops::Range;

use crate::{Event, Parser, Scope, Tag, XmlError};

const MAX_ELEMENTS: usize = 100_000;

/// An element with everything in it.
#[derive(Clone, Default)]
pub struct Element {
    /// The name without its prefix.
    pub name: String,
    pub namespace: String,
    pub children: Vec<Element>,
    pub scope: Scope,
    attributes: Vec<OwnedAttribute>,
    text: String,
}

#[derive(Clone)]
struct OwnedAttribute {
    is_qualified: bool,
    local: String,
    value: String,
    span: Range<usize>,
}

impl Element {
    /// Reads a document, and returns its root.
    pub fn parse(text: &str) -> Result<Self, XmlError> {
        let mut parser = Parser::new(text).allowing_doctype();
        let mut current = Self::from(parser.root()?);
        let mut parents = Vec::new();
        let mut count = 1;
        loop {
            match parser.next_event()? {
                Event::Start(_) if count == MAX_ELEMENTS => {
                    return Err(parser.error("the XML is too large: over 100,000 elements"));
                }
                Event::Start(tag) => {
                    parents.push(std::mem::replace(&mut current, tag.into()));
                    count += 1;
                }
                Event::Text(text) => current.text.push_str(&text),
                Event::End => {
                    let Some(mut parent) = parents.pop() else {
                        return parser.finish().map(|()| current);
                    };
                    parent.children.push(current);
                    current = parent;
                }
            }
        }
    }

    /// Returns the trimmed value of an unqualified attribute, or `None` if it is absent or blank.
    pub fn attribute(&self, name: &str) -> Option<&str> {
        self.exact_attribute(name).map(str::trim).filter(|value| !value.is_empty())
    }

    /// Returns the value of an unqualified attribute as it is.
    pub fn exact_attribute(&self, name: &str) -> Option<&str> {
        self.unqualified(name).map(|attribute| attribute.value.as_str())
    }

    /// Returns the trimmed value of an attribute with this local name, in any namespace.
    pub fn attribute_in_any_namespace(&self, local: &str) -> Option<&str> {
        let found = self.attributes.iter().find(|attribute| attribute.local == local);
        found.map(|attribute| attribute.value.trim())
    }

    /// Returns where an unqualified attribute's value stands in the document's text.
    pub fn attribute_span(&self, name: &str) -> Option<Range<usize>> {
        self.unqualified(name).map(|attribute| attribute.span.clone())
    }

    /// Returns the element's own text, trimmed.
    pub fn text(&self) -> &str {
        self.text.trim()
    }

    /// Returns the children with this local name.
    pub fn all(&self, name: &'static str) -> impl Iterator<Item = &Self> {
        self.children.iter().filter(move |child| child.name == name)
    }

    /// Returns the first child with this local name.
    pub fn child(&self, name: &'static str) -> Option<&Self> {
        self.all(name).next()
    }

    /// Returns the `inner` children of the `outer` children.
    pub fn within(&self, outer: &'static str, inner: &'static str) -> impl Iterator<Item = &Self> {
        self.all(outer).flat_map(move |child| child.all(inner))
    }

    /// Returns the element itself and every element in it.
    pub fn descendants(&self) -> Vec<&Self> {
        [self].into_iter().chain(self.children.iter().flat_map(Self::descendants)).collect()
    }

    fn unqualified(&self, name: &str) -> Option<&OwnedAttribute> {
        self.attributes.iter().find(|attribute| !attribute.is_qualified && attribute.local == name)
    }
}

impl From<Tag<'_>> for Element {
    fn from(tag: Tag<'_>) -> Self {
        let namespace = tag.namespace().to_owned();
        let attributes = tag.attributes.into_iter().map(|attribute| OwnedAttribute {
            is_qualified: !attribute.prefix.is_empty(),
            local: attribute.local.to_owned(),
            value: attribute.value.into_owned(),
            span: attribute.span,
        });
        Self {
            name: tag.local.to_owned(),
            namespace,
            attributes: attributes.collect(),
            scope: tag.scope,
            ..Self::default()
        }
    }
}
