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
    #[error("the backend answered with the element {0}, which is not this operation's reply")]
    OtherElement(String),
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

        let outcome = match first {
            Some(first) => self.read_body(&mut converter, body_tag, first)?,
            None if self.output.is_none() => Outcome::Nothing,
            None => return Err(ReplyError::not_soap("its SOAP body is empty")),
        };
        converter.parser.finish()?;
        Ok(outcome)
    }

    /// Reads the SOAP body, from the start tag of its first element.
    fn read_body<'m, 'x>(
        &'m self,
        converter: &mut Converter<'m, 'x>,
        body_tag: Tag<'x>,
        first: Tag<'x>,
    ) -> Result<Outcome, ReplyError> {
        let has_expected_name = self.reply_names.iter().any(|name| name == first.local);
        if is_of_envelope(&first, "Fault") || (first.local == "Fault" && !has_expected_name) {
            return Ok(Outcome::Fault(SoapFault::read(converter, &self.faults)?));
        }
        // Axis2 answers with a bare nil for a `void` method that declares an exception.
        let is_bare_nil = self.output.is_none() && convert::is_nil(&first);
        if !has_expected_name && !is_bare_nil {
            return Err(ReplyError::OtherElement(first.local.chars().take(100).collect()));
        }
        let (outcome, mut next) = match &self.output {
            None => {
                converter.parser.skip()?;
                (Outcome::Nothing, converter.parser.next_child()?)
            }
            Some(output) if output.wrapper.is_some() => {
                converter.response(&first, self.parameters(output))?;
                (Outcome::Json(converter.take_json()), converter.parser.next_child()?)
            }
            Some(output) => {
                // The results are the children of the body, so this reads the body to its end, or
                // else puts back the child that interrupts them.
                converter.put_back(first);
                let body_tag = Tag { attributes: Vec::new(), ..body_tag };
                converter.response(&body_tag, self.parameters(output))?;
                (Outcome::Json(converter.take_json()), converter.take_put_back())
            }
        };
        while let Some(sibling) = next {
            if sibling.local == "Fault" {
                return Ok(Outcome::Fault(SoapFault::read(converter, &self.faults)?));
            }
            if sibling.local == "multiRef" {
                return Err(ReplyError::not_soap("it uses SOAP encoding's references"));
            }
            converter.parser.skip()?;
            next = converter.parser.next_child()?;
        }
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
