//! Checks a caller's string of XML, for `xs:any` and mixed content.

use axle_json::Value;
use axle_xml::{Copier, Event, Parser, XmlError};

use super::RequestError;
use super::scalar::check_characters;
use super::writer::MAX_GROWTH_BYTES;
use crate::namespace::XOP;

/// Parses the XML and writes it again, so that nothing in it can reach outside its element.
pub(super) fn copy(value: &Value<'_>, allows_text: bool) -> Result<String, RequestError> {
    let xml = value.text().ok_or_else(|| RequestError::malformed("expected a string of XML"))?;
    let ill_formed =
        |error: XmlError| RequestError::invalid(format!("it is not well-formed XML: {error}"));

    let document = format!("<fragment>{xml}</fragment>");
    let mut parser = Parser::new(&document);
    parser.root().map_err(ill_formed)?;
    let mut copier = Copier::default();
    loop {
        match parser.next_event().map_err(ill_formed)? {
            // Some servers would fetch the URL that it names.
            Event::Start(tag) if tag.namespace() == XOP => {
                return Err(RequestError::invalid("it may not contain xop:Include"));
            }
            Event::Start(tag) => copier.start(&tag),
            Event::Text(text) if allows_text || copier.depth() > 0 => copier.text(&text),
            Event::Text(text) if text.trim_ascii().is_empty() => {}
            Event::Text(_) => {
                return Err(RequestError::invalid("it must be XML elements, with no text between"));
            }
            Event::End if copier.end() => {}
            Event::End => break,
        }
        if copier.as_str().len() > xml.len() + MAX_GROWTH_BYTES {
            return Err(RequestError::too_large());
        }
    }
    parser.finish().map_err(ill_formed)?;
    check_characters(copier.as_str())?;
    Ok(copier.as_str().to_owned())
}
