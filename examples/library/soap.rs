//! As much of SOAP 1.1 as the library needs. Elements are matched by local name only.

use std::collections::HashMap;
use std::fmt::Display;

use quick_xml::Reader;
use quick_xml::escape::{escape, unescape};
use quick_xml::events::Event;

const SOAP: &str = "http://schemas.xmlsoap.org/soap/envelope/";
const LIBRARY: &str = "urn:example:library";

/// A request in the document/literal wrapped style, whose parameters are all text.
#[derive(Default)]
pub(crate) struct Call {
    pub(crate) operation: String,
    parameters: HashMap<String, String>,
}

impl Call {
    pub(crate) fn parse(envelope: &str) -> Result<Self, ClientFault> {
        let mut reader = Reader::from_str(envelope);
        reader.config_mut().expand_empty_elements = true;
        let mut call = Self::default();
        let mut open_elements = Vec::new();
        let mut text = String::new();
        loop {
            match reader.read_event().map_err(malformed)? {
                Event::Start(tag) => {
                    open_elements.push(tag.local_name().as_ref().to_owned());
                    text.clear();
                }
                Event::Text(piece) => text += &piece.xml10_content(),
                Event::CData(piece) => text += &piece.xml10_content(),
                Event::GeneralRef(name) => {
                    text += &unescape(&format!("&{};", &*name)).map_err(malformed)?;
                }
                Event::End(_) => {
                    call.record(&open_elements, &text);
                    open_elements.pop();
                }
                Event::Eof if open_elements.is_empty() && !call.operation.is_empty() => {
                    return Ok(call);
                }
                Event::Eof => return Err(malformed("it is cut short, or names no operation")),
                _ => {}
            }
        }
    }

    /// Keeps the element at this path if it is the operation or one of its parameters.
    fn record(&mut self, path: &[String], text: &str) {
        match path.iter().map(String::as_str).collect::<Vec<_>>()[..] {
            ["Envelope", "Body", operation] => self.operation = operation.to_owned(),
            ["Envelope", "Body", _, parameter] => {
                self.parameters.insert(parameter.to_owned(), text.trim().to_owned());
            }
            _ => {}
        }
    }

    pub(crate) fn parameter(&self, name: &str) -> Result<&str, ClientFault> {
        match self.parameters.get(name) {
            Some(value) if !value.is_empty() => Ok(value),
            _ => Err(ClientFault(format!("{name} must not be empty"))),
        }
    }

    pub(crate) fn number(&self, name: &str) -> Result<i32, ClientFault> {
        let value = self.parameter(name)?;
        value.parse().map_err(|_| ClientFault(format!("{name} must be a number, not {value}")))
    }

    /// Wraps the XML of the results in this operation's reply.
    pub(crate) fn reply(&self, results: &str) -> String {
        let name = format!("{}Response", self.operation);
        envelope(&format!(r#"<{name} xmlns="{LIBRARY}">{results}</{name}>"#))
    }
}

/// A fault that is the caller's doing, with the text that explains it.
pub(crate) struct ClientFault(pub(crate) String);

impl ClientFault {
    pub(crate) fn to_envelope(&self) -> String {
        let (code, text) = (element("faultcode", "soap:Client"), element("faultstring", &self.0));
        envelope(&format!("<soap:Fault>{code}{text}</soap:Fault>"))
    }
}

fn malformed(cause: impl Display) -> ClientFault {
    ClientFault(format!("the request is not a SOAP envelope: {cause}"))
}

/// Writes an element around a value, which is escaped.
pub(crate) fn element(name: &str, value: impl Display) -> String {
    format!("<{name}>{}</{name}>", escape(value.to_string()))
}

fn envelope(body: &str) -> String {
    format!(r#"<soap:Envelope xmlns:soap="{SOAP}"><soap:Body>{body}</soap:Body></soap:Envelope>"#)
}
