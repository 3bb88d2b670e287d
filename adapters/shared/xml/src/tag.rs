//! Parses and checks start tags.

use std::borrow::Cow;
use std::collections::HashSet;
use std::ops::Range;

use quick_xml::XmlVersion;
use quick_xml::events::attributes::Attributes;

use crate::is_name;
use crate::scope::{Scope, split_prefix};

/// How many namespace declarations may be in force at once, and attributes be on one element.
const MAX_ATTRIBUTES: usize = 500;

pub(crate) const ENTITIES: &str =
    "it uses XML entities, which are not read; write their text in place";

/// The start tag of an element.
#[derive(Clone)]
pub struct Tag<'a> {
    pub prefix: &'a str,
    pub local: &'a str,
    /// The attributes, without the namespace declarations.
    pub attributes: Vec<Attribute<'a>>,
    pub scope: Scope,
}

/// One attribute.
#[derive(Clone)]
pub struct Attribute<'a> {
    pub prefix: &'a str,
    pub local: &'a str,
    pub value: Cow<'a, str>,
    /// Where the value stands in the document's text, without its quotes.
    pub span: Range<usize>,
}

/// Caches the latest start tag with attributes at each depth. The rows of a list usually repeat one
/// tag, such as `<return xsi:type="Item">`, which is then parsed only once.
#[derive(Default)]
pub(crate) struct RecentTags<'a>(Vec<Option<RecentTag<'a>>>);

/// A tag, with the arguments of [`Tag::parse`] that gave it.
struct RecentTag<'a> {
    content: &'a str,
    offset: usize,
    outer: Scope,
    tag: Tag<'a>,
}

impl<'a> RecentTags<'a> {
    /// Returns what [`Tag::parse`] returns.
    pub(crate) fn parse(
        &mut self,
        depth: usize,
        content: &'a str,
        offset: usize,
        outer: Scope,
    ) -> Result<Tag<'a>, String> {
        if let Some(Some(recent)) = self.0.get(depth)
            && recent.content == content
            && recent.outer.is_same_as(&outer)
        {
            let mut tag = recent.tag.clone();
            let distance = offset - recent.offset;
            for Attribute { span, .. } in &mut tag.attributes {
                *span = span.start + distance..span.end + distance;
            }
            return Ok(tag);
        }
        let tag = Tag::parse(content, offset, outer.clone())?;
        if !tag.attributes.is_empty() {
            if self.0.len() <= depth {
                self.0.resize_with(depth + 1, || None);
            }
            self.0[depth] = Some(RecentTag { content, offset, outer, tag: tag.clone() });
        }
        Ok(tag)
    }
}

impl<'a> Tag<'a> {
    pub fn namespace(&self) -> &str {
        self.scope.namespace(self.prefix).unwrap_or_default()
    }

    /// Returns the namespace of one of this tag's attributes. The default namespace does not apply.
    pub fn namespace_of(&self, attribute: &Attribute<'_>) -> &str {
        if attribute.prefix.is_empty() {
            return "";
        }
        self.scope.namespace(attribute.prefix).unwrap_or_default()
    }

    /// Returns the value of an attribute.
    pub fn attribute(&self, namespace: &str, local: &str) -> Option<&str> {
        let mut attributes = self.attributes.iter();
        let found = attributes
            .find(|found| found.local == local && self.namespace_of(found) == namespace)?;
        Some(&found.value)
    }

    /// Parses a start tag. `content` is the text between the angle brackets, which begins at
    /// `offset` in the document.
    fn parse(content: &'a str, offset: usize, mut scope: Scope) -> Result<Self, String> {
        let name_end =
            content.bytes().position(|byte| matches!(byte, b' ' | b'\t' | b'\r' | b'\n'));
        let name = &content[..name_end.unwrap_or(content.len())];
        let (prefix, local) = checked_name(name)?;
        let mut attributes = Vec::new();
        for attribute in Attributes::new(content, name.len()) {
            let attribute = attribute.map_err(|error| error.to_string())?;
            let value = attribute.normalized_value(XmlVersion::Explicit1_0).or(Err(ENTITIES))?;
            match checked_name(attribute.key.0)? {
                ("", "xmlns") => scope = scope.with("", &value),
                ("xmlns", _) if value.is_empty() => return Err("a namespace is empty".to_owned()),
                ("xmlns", declared) => scope = scope.with(declared, &value),
                (prefix, local) => {
                    let within =
                        attribute.value.as_ptr().addr().wrapping_sub(content.as_ptr().addr());
                    let start = offset.saturating_add(within);
                    let span = start..start.saturating_add(attribute.value.len());
                    attributes.push(Attribute { prefix, local, value, span });
                }
            }
            if attributes.len().max(scope.count()) > MAX_ATTRIBUTES {
                return Err(format!(
                    "an element has over {MAX_ATTRIBUTES} attributes or namespaces"
                ));
            }
        }
        let tag = Self { prefix, local, attributes, scope };
        tag.check_namespaces()?;
        Ok(tag)
    }

    fn check_namespaces(&self) -> Result<(), String> {
        let prefixes = self.attributes.iter().map(|attribute| attribute.prefix);
        for prefix in prefixes.chain([self.prefix]).filter(|prefix| !prefix.is_empty()) {
            if self.scope.namespace(prefix).is_none() {
                return Err(format!("the prefix {prefix} is not declared"));
            }
        }
        if self.attributes.len() > 1 {
            let mut seen = HashSet::new();
            for attribute in &self.attributes {
                if !seen.insert((self.namespace_of(attribute), attribute.local)) {
                    return Err(format!("the attribute {} is repeated", attribute.local));
                }
            }
        }
        Ok(())
    }
}

fn checked_name(name: &str) -> Result<(&str, &str), &'static str> {
    let (prefix, local) = split_prefix(name);
    let has_good_prefix = local.len() == name.len() || is_name(prefix);
    if has_good_prefix && is_name(local) { Ok((prefix, local)) } else { Err("a name is malformed") }
}
