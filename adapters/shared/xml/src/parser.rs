//! A pull parser that adds well-formedness checks, namespaces and limits to quick-xml's tokens.

use std::borrow::Cow;
use std::collections::HashSet;
use std::fmt::Display;
use std::io::BufRead;
use std::ops::Range;

use quick_xml::escape::unescape;
use quick_xml::events::Event as Token;
use quick_xml::events::attributes::Attributes;
use quick_xml::{Reader, XmlVersion};

use crate::is_name;
use crate::leaf::Leaf;
use crate::scope::{Scope, split_prefix};

/// How deep elements may nest.
pub const MAX_DEPTH: usize = 100;

/// How many namespace declarations may be in force at once, and attributes be on one element.
const MAX_ATTRIBUTES: usize = 500;

const ENTITIES: &str = "it uses XML entities, which are not read; write their text in place";

/// Reads one document. After the root element has ended, call [`Parser::finish`].
pub struct Parser<'a> {
    text: &'a str,
    reader: Reader<&'a [u8]>,
    /// The scope of each open element.
    open: Vec<Scope>,
    /// The content of an element that was read whole, such as `<a/>` or a [`Leaf`]. That text and the
    /// element's end are still to be reported.
    pending_text: Option<&'a str>,
    /// Whether the last token was a tag. Only then is it safe to advance quick-xml's input past a
    /// [`Leaf`].
    is_after_tag: bool,
    allows_doctype: bool,
}

/// One step through an element. Comments and processing instructions are skipped.
pub enum Event<'a> {
    Start(Tag<'a>),
    /// A piece of text, with its references resolved. Several pieces may follow each other.
    Text(Cow<'a, str>),
    End,
}

/// The start tag of an element.
pub struct Tag<'a> {
    pub prefix: &'a str,
    pub local: &'a str,
    /// The attributes, without the namespace declarations.
    pub attributes: Vec<Attribute<'a>>,
    pub scope: Scope,
}

/// One attribute.
pub struct Attribute<'a> {
    pub prefix: &'a str,
    pub local: &'a str,
    pub value: Cow<'a, str>,
    /// Where the value stands in the document's text, without its quotes.
    pub span: Range<usize>,
}

/// Why a text is not acceptable XML.
#[derive(Debug, thiserror::Error)]
#[error("line {line}: {cause}")]
pub struct XmlError {
    line: usize,
    cause: String,
}

impl<'a> Parser<'a> {
    /// Makes a parser that refuses any document type declaration.
    pub fn new(text: &'a str) -> Self {
        let reader = Reader::from_str(text);
        Self {
            text,
            reader,
            open: Vec::new(),
            pending_text: None,
            is_after_tag: false,
            allows_doctype: false,
        }
    }

    /// Skips a document type declaration that declares no entity, as old `web.xml` files have.
    pub(crate) fn allowing_doctype(self) -> Self {
        Self { allows_doctype: true, ..self }
    }

    /// Reads up to the root element's start tag.
    pub fn root(&mut self) -> Result<Tag<'a>, XmlError> {
        loop {
            match self.next_event()? {
                Event::Start(tag) => return Ok(tag),
                Event::Text(text) if text.trim_ascii().is_empty() => {}
                _ => return Err(self.error("it is not XML: it does not start with an element")),
            }
        }
    }

    /// Reads the next event. The end of the text is an error.
    #[inline]
    pub fn next_event(&mut self) -> Result<Event<'a>, XmlError> {
        self.read()?.ok_or_else(|| self.error("the XML is empty or cut short"))
    }

    /// Reads the next child of the current element, ignoring text. Returns `None` at its end.
    pub fn next_child(&mut self) -> Result<Option<Tag<'a>>, XmlError> {
        loop {
            match self.next_event()? {
                Event::Start(tag) => return Ok(Some(tag)),
                Event::Text(_) => {}
                Event::End => return Ok(None),
            }
        }
    }

    /// Reads to the end of the current element, and returns all the text inside it.
    pub fn read_text(&mut self) -> Result<String, XmlError> {
        let depth = self.open.len();
        let mut text = String::new();
        while self.open.len() >= depth {
            if let Event::Text(piece) = self.next_event()? {
                text.push_str(&piece);
            }
        }
        Ok(text)
    }

    /// Ends the current element and returns its text, if the element was read whole with its start
    /// tag. Otherwise this does nothing. It is quicker than reading the same text as events.
    #[inline]
    pub fn finish_leaf(&mut self) -> Option<&'a str> {
        let text = self.pending_text.take()?;
        self.open.pop();
        Some(text)
    }

    /// Reads to the end of the current element.
    pub fn skip(&mut self) -> Result<(), XmlError> {
        self.read_text().map(drop)
    }

    /// Reads the rest of the root element, and checks that nothing but white space follows it.
    pub fn finish(mut self) -> Result<(), XmlError> {
        while !self.open.is_empty() {
            self.next_event()?;
        }
        while let Some(event) = self.read()? {
            if !matches!(event, Event::Text(text) if text.trim_ascii().is_empty()) {
                return Err(self.error("something follows the root element"));
            }
        }
        Ok(())
    }

    /// Makes an error at the current line.
    pub(crate) fn error(&self, cause: impl Display) -> XmlError {
        let before = self.text.bytes().take(self.reader.buffer_position() as usize);
        XmlError {
            line: before.filter(|&byte| byte == b'\n').count() + 1,
            cause: cause.to_string(),
        }
    }

    #[inline]
    fn read(&mut self) -> Result<Option<Event<'a>>, XmlError> {
        match self.pending_text.take() {
            Some("") => {
                self.open.pop();
                Ok(Some(Event::End))
            }
            Some(text) => {
                self.pending_text = Some("");
                Ok(Some(Event::Text(text.into())))
            }
            None => match self.read_leaf() {
                Some(tag) => Ok(Some(Event::Start(tag))),
                None => self.read_token(),
            },
        }
    }

    /// Reads a whole [`Leaf`] and returns its start tag, if one comes next and is allowed here.
    fn read_leaf(&mut self) -> Option<Tag<'a>> {
        if !self.is_after_tag || self.open.len() == MAX_DEPTH {
            return None;
        }
        let scope = self.open.last()?;
        let unread = self.text.get(self.text.len() - self.reader.get_ref().len()..)?;
        let Leaf { prefix, local, text, length } = Leaf::at_start_of(unread)?;
        scope.namespace(prefix)?;

        let tag = Tag { prefix, local, attributes: Vec::new(), scope: scope.clone() };
        self.reader.stream().consume(length);
        self.open.push(tag.scope.clone());
        self.pending_text = Some(text);
        Some(tag)
    }

    fn read_token(&mut self) -> Result<Option<Event<'a>>, XmlError> {
        loop {
            let token = self.reader.read_event().map_err(|error| self.error(error))?;
            self.is_after_tag = matches!(token, Token::Start(_) | Token::Empty(_) | Token::End(_));
            let event = match token {
                Token::Start(content) => Event::Start(self.open_element(content.len(), ">")?),
                Token::Empty(content) => {
                    self.pending_text = Some("");
                    Event::Start(self.open_element(content.len(), "/>")?)
                }
                Token::End(_) => {
                    self.open.pop();
                    Event::End
                }
                Token::Text(text) => Event::Text(text.xml10_content()),
                Token::CData(text) => Event::Text(text.xml10_content()),
                Token::GeneralRef(name) => {
                    let reference = format!("&{};", &*name);
                    let text = unescape(&reference).map_err(|_| self.error(ENTITIES))?;
                    Event::Text(text.into_owned().into())
                }
                Token::DocType(subset) if subset.contains("<!ENTITY") => {
                    return Err(self.error(ENTITIES));
                }
                Token::DocType(_) if !self.allows_doctype => {
                    return Err(self.error("it has a DOCTYPE, which is not allowed here"));
                }
                Token::DocType(_) | Token::Decl(_) | Token::PI(_) | Token::Comment(_) => continue,
                Token::Eof => return Ok(None),
            };
            return Ok(Some(event));
        }
    }

    /// Takes the tag from the document's own text, since a token lends its parts only briefly.
    fn open_element(&mut self, length: usize, close: &str) -> Result<Tag<'a>, XmlError> {
        if self.open.len() == MAX_DEPTH {
            return Err(
                self.error(format_args!("it is nested too deeply: over {MAX_DEPTH} levels"))
            );
        }
        let end = (self.reader.buffer_position() as usize).saturating_sub(close.len());
        let start = end.saturating_sub(length);
        let content = self.text.get(start..end).unwrap_or_default();
        let outer = self.open.last().cloned().unwrap_or_default();
        let tag = Tag::parse(content, start, outer).map_err(|cause| self.error(cause))?;
        self.open.push(tag.scope.clone());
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

#[cfg(test)]
mod tests {
    use super::*;

    fn text_of(document: &str) -> Result<String, XmlError> {
        let mut parser = Parser::new(document);
        parser.root()?;
        let text = parser.read_text()?;
        parser.finish().map(|()| text)
    }

    #[test]
    fn references_sections_and_line_ends_become_text() {
        let document =
            "<?xml version='1.0'?>\n<a>&lt;&#xe9;<b/><![CDATA[&]]>\r\n&#13;<!--c--></a>\n";
        assert_eq!(text_of(document).unwrap(), "<é&\n\r");
    }

    #[test]
    fn leaves_and_other_elements_can_alternate() {
        let document = "<a><b>1</b><b></b><c d='e'>2</c><b>3</b>4<b>5</b>&amp;<b>6</b></a>";
        assert_eq!(text_of(document).unwrap(), "12345&6");
    }

    #[test]
    fn what_is_not_well_formed_is_refused_with_its_cause() {
        let deep = "<a>".repeat(MAX_DEPTH + 1);
        for (document, cause) in [
            ("<!DOCTYPE a [<!ENTITY b 'c'>]><a>&b;</a>", "entities"),
            ("<!DOCTYPE a SYSTEM 'a.dtd'><a/>", "DOCTYPE"),
            ("<a>&b;</a>", "entities"),
            ("<a b='&c;'/>", "entities"),
            ("<p:a/>", "prefix p"),
            ("<a><p:b>x</p:b></a>", "prefix p"),
            ("<a><b>x</b>\n<b>x</c></a>", "line 2"),
            (&format!("{}<b>x</b>", "<a>".repeat(MAX_DEPTH)), "nested too deeply"),
            ("<a p:b=''/>", "prefix p"),
            ("<a xmlns:p='n' xmlns:q='n' p:b='' q:b=''/>", "repeated"),
            ("<1a/>", "malformed"),
            ("<a>\n<b></a>", "line 2"),
            ("<a>", "cut short"),
            ("<a/><a/>", "follows"),
            ("text", "not XML"),
            (&deep, "nested too deeply"),
        ] {
            let error = text_of(document).unwrap_err().to_string();
            assert!(error.contains(cause), "{document}: {error}");
        }
    }

    #[test]
    fn an_attribute_knows_its_namespace_and_its_place() {
        let document = "<a xmlns='d' xmlns:p='n'  p:b = 'x&amp;' b=\"y\" />";
        let tag = Parser::new(document).root().unwrap();
        assert_eq!(tag.namespace(), "d");
        assert_eq!([tag.attribute("n", "b"), tag.attribute("", "b")], [Some("x&"), Some("y")]);
        assert_eq!(&document[tag.attributes[0].span.clone()], "x&amp;");
    }
}
