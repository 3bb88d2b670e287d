//! Reads and writes XML with namespaces. No DTD is read, no entity is expanded, and nothing is
//! fetched.

mod leaf;
mod parser;
mod scope;
mod tag;
mod tree;
mod write;

use std::borrow::Cow;

use axle_text::DecodeError;
pub use parser::{Event, MAX_DEPTH, Parser, XmlError};
use quick_xml::Reader;
pub use scope::{QName, Scope, XML_NAMESPACE};
pub use tag::{Attribute, Tag};
pub use tree::Element;
pub use write::{Copier, escape_attribute, escape_text, is_name, is_xml_char};

/// How many bytes at the start of a document are searched for the XML declaration.
const DECLARATION_BYTES: usize = 200;

/// Decodes a document as its byte-order mark says, else as `charset` says, else as its declaration
/// says, else as UTF-8.
pub fn decode<'a>(bytes: &'a [u8], charset: Option<&str>) -> Result<Cow<'a, str>, DecodeError> {
    match charset {
        Some(charset) => axle_text::decode(bytes, Some(charset)),
        None => axle_text::decode(bytes, declared_charset(bytes).as_deref()),
    }
}

fn declared_charset(bytes: &[u8]) -> Option<String> {
    let head = String::from_utf8_lossy(&bytes[..bytes.len().min(DECLARATION_BYTES)]);
    let Ok(quick_xml::events::Event::Decl(declaration)) =
        Reader::from_str(head.trim_start()).read_event()
    else {
        return None;
    };
    let charset = declaration.encoding()?.ok()?.into_owned();
    // The declaration was legible as ASCII, so it cannot be right about UTF-16.
    (!charset.to_lowercase().starts_with("utf-16")).then_some(charset)
}
