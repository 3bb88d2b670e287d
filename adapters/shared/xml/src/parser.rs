//! A pull parser that adds well-formedness checks, namespaces and limits to quick-xml's tokens.

use std::borrow::Cow;
use std::fmt::Display;
use std::io::BufRead;

use quick_xml::Reader;
use quick_xml::escape::unescape;
use quick_xml::events::Event as Token;

use crate::leaf::Leaf;
use crate::tag::{ENTITIES, RecentTags};
use crate::{Scope, Tag};

/// How deep elements may nest.
pub const MAX_DEPTH: usize = 100;

/// Reads one document. After the root element has ended, call [`Parser::finish`].
pub struct Parser<'a> {
    text: &'a str,
    reader: Reader<&'a [u8]>,
    /// The scope of each open element.
    open: Vec<Scope>,
    /// Whether an element of the form `<a/>` has been started, and its end is still to be reported.
    has_pending_end: bool,
    recent_tags: RecentTags<'a>,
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
            has_pending_end: false,
            recent_tags: RecentTags::default(),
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

    /// Returns how many elements are open.
    pub fn depth(&self) -> usize {
        self.open.len()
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

    /// Reads the next child in one step, if it has the form `<name>text</name>` and `select` returns
    /// something for its namespace and local name. Returns that result with the child's text.
    /// Otherwise this reads nothing. It is several times quicker than reading three events.
    #[inline]
    pub fn next_leaf<T>(
        &mut self,
        select: impl FnOnce(&str, &str) -> Option<T>,
    ) -> Option<(T, &'a str)> {
        if !self.is_after_tag || self.has_pending_end || self.open.len() == MAX_DEPTH {
            return None;
        }
        let unread = self.text.get(self.text.len() - self.reader.get_ref().len()..)?;
        let leaf = Leaf::at_start_of(unread)?;
        let selected = select(self.open.last()?.namespace(leaf.prefix)?, leaf.local)?;
        self.reader.stream().consume(leaf.length);
        Some((selected, leaf.text))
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

    fn read(&mut self) -> Result<Option<Event<'a>>, XmlError> {
        if std::mem::take(&mut self.has_pending_end) {
            self.open.pop();
            return Ok(Some(Event::End));
        }
        loop {
            let token = self.reader.read_event().map_err(|error| self.error(error))?;
            self.is_after_tag = matches!(token, Token::Start(_) | Token::Empty(_) | Token::End(_));
            let event = match token {
                Token::Start(content) => Event::Start(self.open_element(content.len(), ">")?),
                Token::Empty(content) => {
                    self.has_pending_end = true;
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
        let tag = self.recent_tags.parse(self.open.len(), content, start, outer);
        let tag = tag.map_err(|cause| self.error(cause))?;
        self.open.push(tag.scope.clone());
        Ok(tag)
    }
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

    /// Reads a document's text like `text_of`, but takes each leaf in one step, and puts it in brackets.
    fn text_with_leaves(document: &str) -> Result<String, XmlError> {
        let mut parser = Parser::new(document);
        parser.root()?;
        let mut text = String::new();
        while !parser.open.is_empty() {
            if let Some(((), leaf)) = parser.next_leaf(|_, local| (local != "c").then_some(())) {
                text += &format!("[{leaf}]");
            } else if let Event::Text(piece) = parser.next_event()? {
                text += &piece;
            }
        }
        parser.finish().map(|()| text)
    }

    #[test]
    fn leaves_and_other_elements_can_alternate() {
        let document = "<a><b>1</b><b></b><c>2</c><d/><b>3</b>4<b>5</b>&amp;<d/><b>6</b></a>";
        assert_eq!(text_of(document).unwrap(), "12345&6");
        assert_eq!(text_with_leaves(document).unwrap(), "[1][]2[3]45&[6]");
    }

    #[test]
    fn a_repeated_tag_has_its_own_place_and_namespace() {
        let document = "<r><a xmlns='n'><b c='1'/><b c='1'/></a><a xmlns='m'><b c='1'/></a></r>";
        let mut parser = Parser::new(document);
        let mut found = Vec::new();
        while let Some(event) = parser.read().unwrap() {
            if let Event::Start(tag @ Tag { local: "b", .. }) = event {
                found.push((tag.namespace().to_owned(), tag.attributes[0].span.clone()));
            }
        }
        assert_eq!(found, [("n".into(), 22..23), ("n".into(), 32..33), ("m".into(), 59..60)]);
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
            for read in [text_of, text_with_leaves] {
                let error = read(document).unwrap_err().to_string();
                assert!(error.contains(cause), "{document}: {error}");
            }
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
