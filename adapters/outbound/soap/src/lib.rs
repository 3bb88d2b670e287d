//! Calls SOAP services with JSON. docs/soap.md describes the mapping.
//!
//! [`Documents`] holds a WSDL and its imports. It yields each [`Service`] with one schema model,
//! which then checks requests, writes their XML, converts replies to JSON and describes both as
//! JSON Schema.

mod documents;
mod error;
mod json_schema;
mod model;
mod namespace;
mod operation;
mod protocol;
mod reply;
mod request;
mod simple;
#[cfg(test)]
mod testing;
mod wsdl;
mod xsd;

pub use documents::{Documents, MAX_FILE_BYTES};
pub use error::WsdlError;
pub use json_schema::signatures;
pub use operation::{Operation, Service};
pub use reply::{Outcome, ReplyError, SoapFault};
pub use request::RequestError;
