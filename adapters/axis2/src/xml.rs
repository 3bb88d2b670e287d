//! Reads an XML file into a small tree. No entity is expanded, and nothing is fetched.

use std::error::Error;

use quick_xml::escape::unescape;
use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

use crate::archive::Folder;
use crate::{ReadError, Result};

const MAX_DEPTH: usize = 100;
const MAX_ELEMENTS: usize = 100_000;
const ENTITIES: &str = "it uses XML entities, which are not read; write their text in place";

/// An element. Names are without their prefixes.
#[derive(Clone, Default)]
pub(crate) struct Element {
    pub(crate) name: String,
    attributes: Vec<(String, String)>,
    pub(crate) children: Vec<Element>,
    text: String,
}

/// The root, or `None` if there is no such file.
pub(crate) fn read(folder: &Folder, name: &str) -> Result<Option<Element>> {
    let parse =
        |bytes: Vec<u8>| parse(&bytes).map_err(|cause| ReadError::at(folder.place(name), cause));
    folder.read(name)?.map(parse).transpose()
}

impl Element {
    /// Trimmed, and `None` if blank.
    pub(crate) fn attribute(&self, name: &str) -> Option<&str> {
        let found = self.attributes.iter().find(|(found, _)| found == name);
        found.map(|(_, value)| value.trim()).filter(|value| !value.is_empty())
    }

    pub(crate) fn text(&self) -> &str {
        self.text.trim()
    }

    pub(crate) fn all(&self, name: &'static str) -> impl Iterator<Item = &Self> {
        self.children.iter().filter(move |child| child.name == name)
    }

    /// The `inner` children of its `outer` children.
    pub(crate) fn within(
        &self,
        outer: &'static str,
        inner: &'static str,
    ) -> impl Iterator<Item = &Self> {
        self.all(outer).flat_map(move |child| child.all(inner))
    }

    /// Itself and everything in it.
    pub(crate) fn descendants(&self) -> Vec<&Self> {
        [self].into_iter().chain(self.children.iter().flat_map(Self::descendants)).collect()
    }

    /// The text of Axis2's `<parameter name="…">`.
    pub(crate) fn parameter(&self, name: &str) -> Option<&str> {
        self.all("parameter").find(|it| it.attribute("name") == Some(name)).map(Self::text)
    }
}

fn parse(bytes: &[u8]) -> Result<Element, Box<dyn Error>> {
    let head = String::from_utf8_lossy(&bytes[..bytes.len().min(200)]);
    let charset = match Reader::from_str(&head).read_event() {
        Ok(Event::Decl(declaration)) => {
            declaration.encoding().and_then(Result::ok).map(String::from)
        }
        _ => None,
    };
    // This declaration was legible as ASCII, so it cannot be right about UTF-16.
    let charset = charset.filter(|name| !name.to_lowercase().starts_with("utf-16"));
    let text = axle_text::decode(bytes, charset.as_deref())?;
    let mut reader = Reader::from_str(&text);
    reader.config_mut().expand_empty_elements = true;
    tree(&mut reader).map_err(|cause| {
        let before = text.as_bytes().iter().take(reader.buffer_position() as usize);
        format!("line {}: {cause}", before.filter(|&&byte| byte == b'\n').count() + 1).into()
    })
}

fn tree(reader: &mut Reader<&[u8]>) -> Result<Element, Box<dyn Error>> {
    let (mut parents, mut current, mut count) = (Vec::new(), Element::default(), 0);
    loop {
        match reader.read_event()? {
            Event::Start(_) if parents.len() == MAX_DEPTH || count == MAX_ELEMENTS => {
                return Err("the XML is too large, or nested too deeply".into());
            }
            Event::Start(start) => {
                parents.push(std::mem::replace(&mut current, element(&start)?));
                count += 1;
            }
            Event::End(_) => {
                let child = std::mem::replace(&mut current, parents.pop().unwrap_or_default());
                if parents.is_empty() {
                    return Ok(child);
                }
                current.children.push(child);
            }
            Event::Text(text) => current.text.push_str(&text),
            Event::CData(text) => current.text.push_str(&text),
            Event::GeneralRef(name) => {
                current.text.push_str(&unescape(&format!("&{};", &*name)).or(Err(ENTITIES))?);
            }
            Event::DocType(subset) if subset.contains("<!ENTITY") => return Err(ENTITIES.into()),
            Event::Eof => return Err("the XML is empty or cut short".into()),
            _ => {}
        }
    }
}

fn element(start: &BytesStart<'_>) -> Result<Element, Box<dyn Error>> {
    let mut attributes = Vec::new();
    for attribute in start.attributes() {
        let attribute = attribute?;
        let value = attribute.normalized_value(XmlVersion::Explicit1_0).or(Err(ENTITIES))?;
        attributes.push((attribute.key.0.to_owned(), value.into_owned()));
    }
    Ok(Element {
        name: start.local_name().into_inner().to_owned(),
        attributes,
        ..Element::default()
    })
}
