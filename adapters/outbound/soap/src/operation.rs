//! A service and its operations, as a WSDL describes them.

use std::sync::Arc;

use axle_xml::QName;

use crate::model::{Complex, Model, NO_MEMBERS, TypeId};
use crate::namespace::{SOAP_11_ENVELOPE, SOAP_12_ENVELOPE};

/// The operations of one SOAP binding.
pub struct Service {
    /// The name in the WSDL, which may not be a valid name in Axle.
    pub name: String,
    /// The value for a descriptor's `wsdl_binding`, if the WSDL has several services.
    pub binding: Option<String>,
    pub description: String,
    /// The address in the WSDL, which is often wrong.
    pub address: Option<String>,
    /// Why the service must be imported disabled, as a clause that can follow "because".
    pub policy: Option<String>,
    pub operations: Vec<Operation>,
    /// The name of each operation that cannot be mapped, and the reason.
    pub left_out: Vec<(String, String)>,
}

/// One operation that can be called with JSON.
#[derive(Clone)]
pub struct Operation {
    pub name: String,
    pub description: String,
    pub(crate) model: Arc<Model>,
    pub(crate) version: Version,
    pub(crate) action: String,
    pub(crate) input: Body,
    /// The reply's body, or `None` for an operation that is one-way or returns nothing.
    pub(crate) output: Option<Body>,
    /// The local names that the first element of a successful reply may have.
    pub(crate) reply_names: Vec<String>,
    /// The element and type of each declared fault.
    pub(crate) faults: Vec<(QName, TypeId)>,
}

/// What a message puts in the SOAP body.
#[derive(Clone)]
pub(crate) struct Body {
    /// The element around the parameters. Without one, they are children of the body itself.
    pub(crate) wrapper: Option<QName>,
    /// A complex type whose members are the parameters.
    pub(crate) parameters: TypeId,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Version {
    Soap11,
    Soap12,
}

impl Service {
    /// Finds an operation by its name in the WSDL. The error says why it cannot be called.
    pub fn operation(&self, name: &str) -> Result<&Operation, String> {
        if let Some(operation) = self.operations.iter().find(|operation| operation.name == name) {
            return Ok(operation);
        }
        match self.left_out.iter().find(|(left_out, _)| left_out == name) {
            Some((_, reason)) => Err(format!("the operation {name} cannot be called: {reason}")),
            None => Err(format!("the WSDL has no operation {name}")),
        }
    }
}

impl Operation {
    pub(crate) fn parameters(&self, body: &Body) -> &Complex {
        // An operation is built only if its parameters have a complex type.
        self.model.complex(body.parameters).unwrap_or(&NO_MEMBERS)
    }
}

impl Version {
    pub(crate) fn envelope_namespace(self) -> &'static str {
        match self {
            Self::Soap11 => SOAP_11_ENVELOPE,
            Self::Soap12 => SOAP_12_ENVELOPE,
        }
    }
}
