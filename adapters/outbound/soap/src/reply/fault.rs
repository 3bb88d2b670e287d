//! Reads a fault of SOAP 1.1 or SOAP 1.2.

use axle_xml::{Parser, QName, XmlError};

use super::ReplyError;
use super::convert::Converter;
use crate::model::TypeId;

/// A fault that a backend has sent.
#[derive(Debug, Default)]
pub struct SoapFault {
    /// Whether the fault's code is `Client` or `Sender`.
    pub blames_client: bool,
    pub text: String,
    /// The name of the detail's element and its content as JSON, if the WSDL declares the fault.
    pub declared: Option<(String, Vec<u8>)>,
}

impl SoapFault {
    /// Reads to the end of the `Fault` element. An undeclared detail is dropped, because it is
    /// often a stack trace.
    pub(super) fn read(
        converter: &mut Converter<'_, '_>,
        declared: &[(QName, TypeId)],
    ) -> Result<Self, ReplyError> {
        let mut fault = Self::default();
        while let Some(child) = converter.parser.next_child()? {
            let parser = &mut converter.parser;
            match child.local {
                "faultcode" => fault.blames_client = is_client_code(&parser.read_text()?),
                "Code" => fault.blames_client = is_client_code(&first_child_text(parser)?),
                "faultstring" => fault.text = parser.read_text()?,
                "Reason" => fault.text = first_child_text(parser)?,
                "detail" | "Detail" => fault.declared = read_detail(converter, declared)?,
                _ => parser.skip()?,
            }
        }
        if fault.text.trim_ascii().is_empty() {
            fault.text = "the backend answered with a SOAP fault that has no text".to_owned();
        }
        Ok(fault)
    }
}

fn read_detail(
    converter: &mut Converter<'_, '_>,
    declared: &[(QName, TypeId)],
) -> Result<Option<(String, Vec<u8>)>, ReplyError> {
    let mut found = None;
    while let Some(entry) = converter.parser.next_child()? {
        let namesakes = declared.iter().filter(|(name, _)| name.local == entry.local);
        match namesakes.max_by_key(|(name, _)| name.namespace == entry.namespace()) {
            Some((name, type_id)) if found.is_none() => {
                converter.value(&entry, Some(*type_id))?;
                found = Some((name.local.clone(), converter.take_json()));
            }
            _ => converter.parser.skip()?,
        }
    }
    Ok(found)
}

/// Reads to the end of the current element, and returns the text of its first child.
fn first_child_text(parser: &mut Parser<'_>) -> Result<String, XmlError> {
    if parser.next_child()?.is_none() {
        return Ok(String::new());
    }
    let text = parser.read_text()?;
    parser.skip()?;
    Ok(text)
}

/// Returns whether a fault code blames the client. SOAP 1.1 refines a code with dots, as in
/// `soap:Client.Authentication`.
fn is_client_code(code: &str) -> bool {
    let local = code.trim().rsplit(':').next().unwrap_or_default();
    matches!(local.split('.').next(), Some("Client" | "Sender"))
}
