//! Writes elements, and declares each namespace on the element that first needs it.
//!
//! There is never a default namespace, so a name without a prefix is unqualified.

use axle_json::Value;
use axle_xml::{QName, XML_NAMESPACE, escape_attribute, escape_text};

use super::RequestError;
use crate::namespace::{XSD, XSI};

/// The most bytes by which the XML may exceed the caller's own text. Tags, and numbers written
/// without their exponents, can be far longer than the JSON that they stand for.
pub(super) const MAX_GROWTH_BYTES: usize = 16 << 20;

pub(super) struct Writer {
    out: String,
    /// The namespaces that are in scope. The prefix of each is `ns` and its index.
    namespaces: Vec<String>,
    max_bytes: usize,
}

/// An element whose end tag is still to be written.
pub(super) struct OpenElement {
    name: String,
    outer_namespaces: usize,
}

impl Writer {
    pub(super) fn for_payload(payload: &Value<'_>) -> Self {
        let max_bytes = text_bytes(payload) + MAX_GROWTH_BYTES;
        Self { out: String::new(), namespaces: Vec::new(), max_bytes }
    }

    /// Begins a start tag. Write the attributes next, and then call [`Writer::end_start_tag`].
    pub(super) fn open(&mut self, name: &QName) -> OpenElement {
        let outer_namespaces = self.namespaces.len();
        let name = self.qualify(name);
        self.out.extend(["<", &name]);
        OpenElement { name, outer_namespaces }
    }

    pub(super) fn attribute(&mut self, name: &QName, value: &str) {
        let name = self.qualify(name);
        self.out.extend([" ", &name, "=\""]);
        escape_attribute(value, &mut self.out);
        self.out.push('"');
    }

    pub(super) fn instance_attribute(&mut self, local: &str, value: &str) {
        self.attribute(&QName::new(XSI, local), value);
    }

    /// Returns a name with its prefix. Call it only inside a start tag, which declares the prefix.
    pub(super) fn qualify(&mut self, name: &QName) -> String {
        let local = &name.local;
        match name.namespace.as_str() {
            "" => local.clone(),
            XSD => format!("xs:{local}"),
            XSI => format!("xsi:{local}"),
            XML_NAMESPACE => format!("xml:{local}"),
            namespace => {
                let known = self.namespaces.iter().position(|known| known == namespace);
                let index = known.unwrap_or(self.namespaces.len());
                if known.is_none() {
                    self.namespaces.push(namespace.to_owned());
                }
                format!("ns{index}:{local}")
            }
        }
    }

    pub(super) fn end_start_tag(&mut self, element: &OpenElement) {
        for (index, namespace) in self.namespaces.iter().enumerate().skip(element.outer_namespaces)
        {
            self.out.push_str(&format!(" xmlns:ns{index}=\""));
            escape_attribute(namespace, &mut self.out);
            self.out.push('"');
        }
        self.out.push('>');
    }

    pub(super) fn text(&mut self, text: &str) {
        escape_text(text, &mut self.out);
    }

    /// Appends XML that is known to be well-formed.
    pub(super) fn fragment(&mut self, xml: &str) {
        self.out.push_str(xml);
    }

    pub(super) fn close(&mut self, element: OpenElement) -> Result<(), RequestError> {
        self.out.extend(["</", &element.name, ">"]);
        self.namespaces.truncate(element.outer_namespaces);
        if self.out.len() > self.max_bytes {
            return Err(RequestError::too_large());
        }
        Ok(())
    }

    pub(super) fn finish(self) -> String {
        self.out
    }
}

fn text_bytes(value: &Value<'_>) -> usize {
    match value {
        Value::Null => 0,
        Value::Bare(text) | Value::Quoted(text) => text.len(),
        Value::Array(items) => items.iter().map(text_bytes).sum(),
        Value::Object(members) => members.iter().map(|(_, member)| text_bytes(member)).sum(),
    }
}
