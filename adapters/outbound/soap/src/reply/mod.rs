//! Reads a SOAP reply, and converts it to JSON without building a tree.

mod convert;
mod fault;
mod multipart;
mod object;
mod scalar;

use axle_xml::{Parser, Tag, XmlError};
use convert::Converter;
pub use fault::SoapFault;
use multipart::Package;

use crate::Operation;
use crate::namespace::{SOAP_11_ENVELOPE, SOAP_12_ENVELOPE};

/// What a SOAP reply says.
#[derive(Debug)]
pub enum Outcome {
    /// The operation returned a value. This is `{"response":VALUE}`, not yet HTML-encoded.
    Json(Vec<u8>),
    /// The operation returns nothing.
    Nothing,
    Fault(SoapFault),
}

/// Why a reply cannot be converted.
#[derive(Debug, thiserror::Error)]
pub enum ReplyError {
    #[error("{0}")]
    NotSoap(String),
    #[error("its JSON would be too large")]
    TooLarge,
}

impl From<XmlError> for ReplyError {
    fn from(error: XmlError) -> Self {
        Self::NotSoap(error.to_string())
    }
}

impl ReplyError {
    fn not_soap(cause: &str) -> Self {
        Self::NotSoap(cause.to_owned())
    }
}

impl Operation {
    /// Converts the body of a reply. `max_json` bounds the result, which can outgrow the XML.
    pub fn read_reply(
        &self,
        content_type: &str,
        body: &[u8],
        max_json: usize,
    ) -> Result<Outcome, ReplyError> {
        let package = Package::open(content_type, body)?;
        let text = axle_xml::decode(package.envelope, package.charset.as_deref())
            .map_err(|error| ReplyError::NotSoap(error.to_string()))?;
        let mut parser = Parser::new(&text);
        let body_tag = enter_body(&mut parser)?;
        let first = parser.next_child()?;
        let mut converter = Converter::new(&self.model, parser, &package, max_json);

        let outcome = match (first, &self.output) {
            (Some(tag), _) if is_of_envelope(&tag, "Fault") => {
                Outcome::Fault(SoapFault::read(&mut converter, &self.faults)?)
            }
            (_, None) => Outcome::Nothing,
            (None, Some(_)) => return Err(ReplyError::not_soap("its SOAP body is empty")),
            (Some(first), Some(output)) => {
                let results = self.parameters(output);
                if output.wrapper.is_some() {
                    converter.response(&first, results)?;
                } else {
                    converter.put_back(first);
                    converter.response(&Tag { attributes: Vec::new(), ..body_tag }, results)?;
                }
                Outcome::Json(converter.take_json())
            }
        };
        converter.parser.finish()?;
        Ok(outcome)
    }
}

/// Reads past the headers to the start of the SOAP body. A server may answer in either version.
fn enter_body<'x>(parser: &mut Parser<'x>) -> Result<Tag<'x>, ReplyError> {
    if !is_of_envelope(&parser.root()?, "Envelope") {
        return Err(ReplyError::not_soap("its root element is not a SOAP envelope"));
    }
    while let Some(child) = parser.next_child()? {
        if is_of_envelope(&child, "Body") {
            return Ok(child);
        }
        parser.skip()?;
    }
    Err(ReplyError::not_soap("its SOAP envelope has no body"))
}

fn is_of_envelope(tag: &Tag<'_>, local: &str) -> bool {
    tag.local == local && is_envelope_namespace(tag.namespace())
}

fn is_envelope_namespace(namespace: &str) -> bool {
    namespace == SOAP_11_ENVELOPE || namespace == SOAP_12_ENVELOPE
}

#[cfg(test)]
mod tests;
