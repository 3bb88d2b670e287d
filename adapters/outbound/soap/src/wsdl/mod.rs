//! Reads the services of a WSDL 1.1 document.

mod definitions;
mod operation;
mod policy;

use std::collections::HashSet;
use std::sync::Arc;

use axle_xml::{Element, QName};
use definitions::{Binding, Definitions, Port};
use operation::Draft;

use crate::error::{Problem, WsdlError};
use crate::namespace::AXIS2_GENERATED;
use crate::xsd::Builder;
use crate::{Documents, Service};

const MAX_SERVICES: usize = 100;
const MAX_OPERATIONS: usize = 10_000;
/// The most characters of documentation that are kept. Longer text is cut, since it is copied
/// wherever its type is used.
const MAX_DOCUMENTATION_CHARS: usize = 1000;

impl Documents {
    /// Returns one service for each `wsdl:service` and port type, on SOAP 1.1 if it has that.
    pub fn services(&self) -> Result<Vec<Service>, WsdlError> {
        let definitions = Definitions::new(self);
        let ports = definitions.preferred_ports()?;
        if ports.len() > MAX_SERVICES {
            return Err(WsdlError(format!("the WSDL has over {MAX_SERVICES} services")));
        }
        let mut services = self.build(&definitions, &ports)?;
        if services.len() > 1 {
            for (service, port) in services.iter_mut().zip(&ports) {
                service.binding = Some(definitions.label_of(&port.binding.name));
            }
        }
        Ok(services)
    }

    /// Returns the service of a binding, or else the first of [`Documents::services`].
    pub fn service(&self, binding: Option<&str>) -> Result<Service, WsdlError> {
        let definitions = Definitions::new(self);
        let port = match binding {
            Some(label) => definitions.port_of_binding(label)?,
            None => definitions.preferred_ports()?.remove(0),
        };
        let service = self.build(&definitions, &[port])?.remove(0);
        Ok(Service { binding: binding.map(str::to_owned), ..service })
    }

    /// Returns one service for each port. They share one schema model.
    fn build<'d>(
        &'d self,
        definitions: &Definitions<'d>,
        ports: &[Port<'d>],
    ) -> Result<Vec<Service>, WsdlError> {
        let count: usize = ports.iter().map(|port| port.binding.operations().count()).sum();
        if count > MAX_OPERATIONS {
            return Err(WsdlError(format!("the WSDL has over {MAX_OPERATIONS} operations")));
        }
        let mut builder = Builder::new(self, self.is_axis2_pojo())?;
        let mut drafts = Vec::new();
        for port in ports {
            drafts.push(draft_operations(definitions, &port.binding, &mut builder)?);
        }
        let model = Arc::new(builder.finish()?);
        let policy = policy::security(self);

        let mut services = Vec::new();
        for (port, drafts) in ports.iter().zip(drafts) {
            let mut service = Service {
                name: port.service_name.clone(),
                binding: None,
                description: port.description.clone(),
                address: port.address.map(str::to_owned),
                policy: policy.clone(),
                operations: Vec::new(),
                left_out: Vec::new(),
            };
            for (name, draft) in drafts {
                match draft.and_then(|draft| draft.finish(&model)) {
                    Ok(operation) => service.operations.push(operation),
                    Err(Problem::Unsupported(reason)) => service.left_out.push((name, reason)),
                    Err(Problem::Fatal(text)) => return Err(WsdlError(text)),
                }
            }
            services.push(service);
        }
        Ok(services)
    }

    /// Returns whether Axis2 generated the WSDL from a Java class. A hand-written WSDL may have
    /// kept Axis2's namespace from a generated one. Only the generator also qualifies attributes.
    fn is_axis2_pojo(&self) -> bool {
        self.all.first().is_some_and(|wsdl| {
            let qualifies_attributes =
                |schema: &&Element| schema.attribute("attributeFormDefault") == Some("qualified");
            let schemas = wsdl.schemas();
            wsdl.root.scope.declares(AXIS2_GENERATED)
                && !schemas.is_empty()
                && schemas.iter().all(qualifies_attributes)
        })
    }
}

/// An operation's name, and its draft or the reason that it has none.
type Attempt = (String, Result<Draft, Problem>);

/// Drafts each operation of the binding's port type, in the port type's order.
fn draft_operations<'d>(
    definitions: &Definitions<'d>,
    binding: &Binding<'d>,
    builder: &mut Builder<'d>,
) -> Result<Vec<Attempt>, WsdlError> {
    let declared = definitions::by_name(definitions.port_type(binding)?.all("operation"));
    let bound = definitions::by_name(binding.operations());
    let needs_addressing = policy::requires_addressing(definitions.documents, binding.element);

    let mut attempts = Vec::new();
    let mut seen = HashSet::new();
    for element in definitions.port_type(binding)?.all("operation").chain(binding.operations()) {
        let name = element.attribute("name");
        let name = name.ok_or_else(|| WsdlError("an operation has no name".to_owned()))?;
        if !seen.insert(name) {
            continue;
        }
        let draft =
            match (declared.get(name).map(Vec::as_slice), bound.get(name).map(Vec::as_slice)) {
                _ if needs_addressing => {
                    Err(Problem::unsupported("it needs WS-Addressing headers"))
                }
                (Some([declared]), Some([bound])) => {
                    Draft::new(definitions, binding, declared, bound, builder)
                }
                (None, _) => Err(Problem::unsupported("the port type does not declare it")),
                (_, None) => Err(Problem::unsupported("the binding does not list it")),
                _ => Err(Problem::unsupported("several operations have this name")),
            };
        attempts.push((name.to_owned(), draft));
    }
    Ok(attempts)
}

/// Resolves an attribute whose value is a qualified name.
pub(crate) fn resolve(element: &Element, attribute: &str) -> Result<Option<QName>, Problem> {
    let Some(value) = element.exact_attribute(attribute) else { return Ok(None) };
    match element.scope.resolve(value) {
        Some(name) => Ok(Some(name)),
        None => Err(Problem::Unsupported(format!("the prefix of {value} is not declared"))),
    }
}

/// Returns the text of an element's `documentation` child, on one line.
pub(crate) fn documentation(element: &Element) -> String {
    let text = element.child("documentation").map_or("", Element::text);
    let start: String = text.chars().take(MAX_DOCUMENTATION_CHARS).collect();
    start.split_whitespace().collect::<Vec<_>>().join(" ")
}

#[cfg(test)]
mod tests;
