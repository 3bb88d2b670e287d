//! Converts elements to JSON as the parser reports them.
//!
//! Servers depart from their schemas, so this accepts nil anywhere and keeps what it does not know.

use std::borrow::Cow;

use axle_json::write_string;
use axle_xml::{Copier, Event, Parser, QName, Tag};
use base64::Engine;
use base64::engine::general_purpose::STANDARD;

use super::multipart::Package;
use super::object::{Layout, Object, separate, write_name};
use super::{ReplyError, is_envelope_namespace, scalar};
use crate::model::{
    Complex, MapEntry, Member, Model, NO_MEMBERS, Shape, Source, Type, TypeId, VALUE_LABEL,
};
use crate::namespace::{XOP, XSD, XSI};
use crate::simple::{Kind, Simple};

/// The children of the SOAP body are inside `Envelope` and `Body`.
const BODY_CHILD_DEPTH: usize = 3;

pub(super) struct Converter<'m, 'x> {
    model: &'m Model,
    pub(super) parser: Parser<'x>,
    /// A start tag that was read too early, and is the next event.
    put_back: Option<Tag<'x>>,
    package: &'x Package<'x>,
    out: Vec<u8>,
    max_json: usize,
}

impl<'m, 'x> Converter<'m, 'x> {
    pub(super) fn new(
        model: &'m Model,
        parser: Parser<'x>,
        package: &'x Package<'x>,
        max_json: usize,
    ) -> Self {
        Self { model, parser, put_back: None, package, out: Vec::new(), max_json }
    }

    pub(super) fn put_back(&mut self, tag: Tag<'x>) {
        self.put_back = Some(tag);
    }

    pub(super) fn take_put_back(&mut self) -> Option<Tag<'x>> {
        self.put_back.take()
    }

    pub(super) fn take_json(&mut self) -> Vec<u8> {
        std::mem::take(&mut self.out)
    }

    /// Writes `{"response":VALUE}` for the element that holds an operation's results.
    pub(super) fn response(
        &mut self,
        tag: &Tag<'x>,
        results: &'m Complex,
    ) -> Result<(), ReplyError> {
        if results.members.len() == 1 {
            let (mut object, text) = self.members(tag, results)?;
            self.keep_stray_text(&mut object, &text);
            object.write(&Layout::Response, &mut self.out);
            return self.check_size(0);
        }
        self.out.extend(br#"{"response":"#);
        if is_nil(tag) {
            self.nil()?;
        } else {
            self.object(tag, results)?;
        }
        self.out.push(b'}');
        self.check_size(0)
    }

    /// Reads to the end of an element, and writes its value. `None` is for an undeclared element.
    pub(super) fn value(
        &mut self,
        tag: &Tag<'x>,
        type_id: Option<TypeId>,
    ) -> Result<(), ReplyError> {
        match type_id.map(|id| self.model.get(id)) {
            _ if is_nil(tag) => self.nil(),
            // `xsi:type` is ignored here, because Axis2 calls a `byte[]` a string.
            Some(Type::Simple(simple)) => self.scalar(tag, simple.kind),
            Some(Type::Any) => self.any(tag),
            Some(Type::Complex(complex)) => match self.model.shape(complex) {
                Shape::Object => self.object(tag, complex),
                Shape::Map(entry) => self.map(&entry),
                Shape::Xml(only) => self.xml(Copier::default(), only.source == Source::Mixed),
            },
            Some(Type::Unusable(_)) | None => self.undeclared(tag, Cow::default()),
        }?;
        self.check_size(0)
    }

    fn nil(&mut self) -> Result<(), ReplyError> {
        self.out.extend(b"null");
        Ok(self.parser.skip()?)
    }

    fn scalar(&mut self, tag: &Tag<'x>, kind: Kind) -> Result<(), ReplyError> {
        let mut text = Cow::default();
        if self.read_text(&mut text)? {
            scalar::write(kind, &text, &tag.scope, &mut self.out);
            return Ok(());
        }
        self.undeclared(tag, text)
    }

    /// Writes a value of `xs:anyType`: a scalar of its `xsi:type`, text, or a string of XML.
    fn any(&mut self, tag: &Tag<'x>) -> Result<(), ReplyError> {
        let mut text = Cow::default();
        if !self.read_text(&mut text)? {
            let mut copier = Copier::default();
            copier.text(&text);
            return self.xml(copier, true);
        }
        let kind = instance_type(tag).and_then(|name| self.simple_kind(&name));
        scalar::write(kind.unwrap_or(Kind::Text), &text, &tag.scope, &mut self.out);
        Ok(())
    }

    fn simple_kind(&self, name: &QName) -> Option<Kind> {
        if name.namespace == XSD {
            return Simple::built_in(&name.local, self.model.is_axis2_pojo)
                .map(|simple| simple.kind);
        }
        match self.model.get(*self.model.named.get(name)?) {
            Type::Simple(simple) => Some(simple.kind),
            _ => None,
        }
    }

    /// Writes an element that the schema does not describe, as text or as an object. `text` has
    /// been read from it already.
    fn undeclared(&mut self, tag: &Tag<'x>, mut text: Cow<'x, str>) -> Result<(), ReplyError> {
        let (mut object, rest) = self.members(tag, &NO_MEMBERS)?;
        text += rest;
        if object.is_empty() {
            write_string(&text, &mut self.out);
        } else {
            self.keep_stray_text(&mut object, &text);
            object.write(&Layout::Plain { type_label: None }, &mut self.out);
        }
        Ok(())
    }

    fn object(&mut self, tag: &Tag<'x>, declared: &'m Complex) -> Result<(), ReplyError> {
        let named = instance_type(tag).filter(|name| name.namespace != XSD);
        let subtype =
            declared.subtypes.iter().find(|subtype| Some(&subtype.name) == named.as_ref());
        let complex = subtype.and_then(|subtype| self.model.complex(subtype.type_id));
        let type_label = match subtype {
            Some(subtype) => Some(&*subtype.label),
            None => named.as_ref().map(|name| &*name.local).filter(|it| *it != declared.name.local),
        };
        let (mut object, text) = self.members(tag, complex.unwrap_or(declared))?;
        self.keep_stray_text(&mut object, &text);
        object.write(&Layout::Plain { type_label }, &mut self.out);
        Ok(())
    }

    fn map(&mut self, entry: &MapEntry<'m>) -> Result<(), ReplyError> {
        self.out.push(b'{');
        while let Some(child) = self.parser.next_child()? {
            if is_nil(&child) {
                self.parser.skip()?;
            } else if child.local == entry.name.local {
                separate(&mut self.out);
                self.members(&child, entry.complex)?.0.write_entry(&mut self.out);
            } else {
                write_name(child.local, &mut self.out);
                self.value(&child, None)?;
            }
        }
        self.out.push(b'}');
        Ok(())
    }

    /// Reads to the end of an element, and converts its attributes and children. Returns them with
    /// the text that no member holds. If a child interrupts the results, this stops and puts its tag
    /// back.
    fn members(
        &mut self,
        tag: &Tag<'x>,
        complex: &'m Complex,
    ) -> Result<(Object<'m>, Cow<'x, str>), ReplyError> {
        let mut object = Object::new(complex, &self.out);
        self.attributes(tag, &mut object);
        let slot_of = |source| complex.members.iter().position(|member| member.source == source);
        if let Some(slot) = slot_of(Source::Mixed) {
            self.xml(Copier::default(), true)?;
            object.record(slot, &self.out);
            return Ok((object, Cow::default()));
        }

        let wildcard = slot_of(Source::Wildcard);
        let mut matched_by_wildcard = Copier::default();
        let mut text = Cow::default();
        loop {
            self.leaves(tag, &mut object, wildcard.is_some())?;
            self.read_text(&mut text)?;
            let Some(child) = self.put_back.take() else { break };
            match find_element(complex, child.namespace(), child.local, wildcard.is_some()) {
                Some(slot) => {
                    self.value(&child, Some(complex.members[slot].type_id))?;
                    object.record(slot, &self.out);
                }
                None if self.interrupts_results(&child) => {
                    self.put_back = Some(child);
                    break;
                }
                None if wildcard.is_some() => self.copy(&child, &mut matched_by_wildcard)?,
                None => {
                    self.value(&child, None)?;
                    let slot = object.undeclared_slot(child.local);
                    object.record(slot, &self.out);
                }
            }
        }
        if let Some(slot) = wildcard.filter(|_| !matched_by_wildcard.as_str().is_empty()) {
            write_string(matched_by_wildcard.as_str(), &mut self.out);
            object.record(slot, &self.out);
        }
        if let Some(slot) = slot_of(Source::Text).filter(|_| !is_nil(tag)) {
            let kind = self.kind_of(&complex.members[slot]);
            scalar::write(kind, &std::mem::take(&mut text), &tag.scope, &mut self.out);
            object.record(slot, &self.out);
        }
        Ok((object, text))
    }

    /// Returns whether the tag that was just read is a child of the SOAP body that cannot be a result.
    fn interrupts_results(&self, child: &Tag<'_>) -> bool {
        self.parser.depth() == BODY_CHILD_DEPTH && matches!(child.local, "Fault" | "multiRef")
    }

    /// Converts the next children for as long as each is a declared scalar of the form
    /// `<name>text</name>`. Most of a reply takes this fast path.
    fn leaves(
        &mut self,
        parent: &Tag<'x>,
        object: &mut Object<'m>,
        has_wildcard: bool,
    ) -> Result<(), ReplyError> {
        let (model, complex) = (self.model, object.complex);
        let find_scalar = |namespace: &str, local: &str| {
            let slot = find_element(complex, namespace, local, has_wildcard)?;
            match model.get(complex.members[slot].type_id) {
                Type::Simple(simple) => Some((slot, simple.kind)),
                _ => None,
            }
        };
        while self.put_back.is_none()
            && let Some(((slot, kind), text)) = self.parser.next_leaf(find_scalar)
        {
            scalar::write(kind, text, &parent.scope, &mut self.out);
            object.record(slot, &self.out);
            self.check_size(0)?;
        }
        Ok(())
    }

    fn attributes(&mut self, tag: &Tag<'x>, object: &mut Object<'m>) {
        let members = &object.complex.members;
        for attribute in &tag.attributes {
            let namespace = tag.namespace_of(attribute);
            if namespace == XSI || is_envelope_namespace(namespace) {
                continue;
            }
            let declared = find(object.complex, namespace, attribute.local, true, |source| {
                if let Source::Attribute(name) = source { Some(name) } else { None }
            });
            let kind = declared.map_or(Kind::Text, |slot| self.kind_of(&members[slot]));
            scalar::write(kind, &attribute.value, &tag.scope, &mut self.out);
            let slot = declared.unwrap_or_else(|| object.undeclared_slot(attribute.local));
            object.record(slot, &self.out);
        }
    }

    fn kind_of(&self, member: &Member) -> Kind {
        match self.model.get(member.type_id) {
            Type::Simple(simple) => simple.kind,
            _ => Kind::Text,
        }
    }

    fn keep_stray_text(&mut self, object: &mut Object<'m>, text: &str) {
        if !text.trim_ascii().is_empty() {
            write_string(text, &mut self.out);
            let slot = object.undeclared_slot(VALUE_LABEL);
            object.record(slot, &self.out);
        }
    }

    /// Writes the rest of the current element's content as a string of XML.
    fn xml(&mut self, mut copier: Copier, keeps_blank_text: bool) -> Result<(), ReplyError> {
        loop {
            let mut text = Cow::default();
            self.read_text(&mut text)?;
            if keeps_blank_text || !text.trim_ascii().is_empty() {
                copier.text(&text);
            }
            let Some(child) = self.put_back.take() else { break };
            self.copy(&child, &mut copier)?;
        }
        write_string(copier.as_str(), &mut self.out);
        Ok(())
    }

    /// Copies one element with everything in it.
    fn copy(&mut self, tag: &Tag<'x>, copier: &mut Copier) -> Result<(), ReplyError> {
        copier.start(tag);
        while copier.depth() > 0 {
            let mut text = Cow::default();
            self.read_text(&mut text)?;
            copier.text(&text);
            match self.put_back.take() {
                Some(child) => copier.start(&child),
                None => drop(copier.end()),
            }
            self.check_size(copier.as_str().len())?;
        }
        Ok(())
    }

    /// Appends text, and any attachment as base64. Returns true at the end of the current element,
    /// and false at a child, whose tag it puts back.
    fn read_text(&mut self, text: &mut Cow<'x, str>) -> Result<bool, ReplyError> {
        loop {
            let event = match self.put_back.take() {
                Some(tag) => Event::Start(tag),
                None => self.parser.next_event()?,
            };
            match event {
                // Appending to an empty `Cow` copies nothing.
                Event::Text(piece) => *text += piece,
                Event::Start(tag) if tag.local == "Include" && tag.namespace() == XOP => {
                    let bytes = self.package.attachment(tag.attribute("", "href").unwrap_or(""))?;
                    STANDARD.encode_string(bytes, text.to_mut());
                    self.check_size(text.len())?;
                    self.parser.skip()?;
                }
                Event::Start(tag) => {
                    self.put_back = Some(tag);
                    return Ok(false);
                }
                Event::End => return Ok(true),
            }
        }
    }

    /// Fails if the JSON would exceed its size limit. `pending` counts bytes that are about to be
    /// written.
    fn check_size(&self, pending: usize) -> Result<(), ReplyError> {
        if self.out.len() + pending > self.max_json { Err(ReplyError::TooLarge) } else { Ok(()) }
    }
}

pub(super) fn is_nil(tag: &Tag<'_>) -> bool {
    matches!(tag.attribute(XSI, "nil").map(str::trim), Some("true" | "1"))
}

fn instance_type(tag: &Tag<'_>) -> Option<QName> {
    tag.scope.resolve(tag.attribute(XSI, "type")?)
}

/// Finds the member that a child element belongs to. Where there is a wildcard, an element in
/// another namespace belongs to the wildcard.
fn find_element(
    complex: &Complex,
    namespace: &str,
    local: &str,
    has_wildcard: bool,
) -> Option<usize> {
    find(complex, namespace, local, !has_wildcard, |source| {
        if let Source::Element(name) = source { Some(name) } else { None }
    })
}

/// Finds the member with this name. Servers often put a name in another namespace than their schema
/// declares, so with `in_any_namespace` the local name is enough if no member has the exact name.
fn find(
    complex: &Complex,
    namespace: &str,
    local: &str,
    in_any_namespace: bool,
    name_of: impl Fn(&Source) -> Option<&QName>,
) -> Option<usize> {
    let mut namesake = None;
    for (slot, member) in complex.members.iter().enumerate() {
        let Some(name) = name_of(&member.source).filter(|name| name.local == local) else {
            continue;
        };
        if name.namespace == namespace {
            return Some(slot);
        }
        namesake = namesake.or(Some(slot));
    }
    namesake.filter(|_| in_any_namespace)
}
