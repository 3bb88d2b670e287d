//! Finds a WSDL's messages, port types and SOAP bindings, and chooses the ports to call.

use std::collections::HashMap;

use axle_xml::{Element, QName};

use super::{documentation, resolve};
use crate::Documents;
use crate::error::{Problem, WsdlError};
use crate::namespace::{SOAP_11_BINDING, SOAP_12_BINDING, WSDL};
use crate::operation::Version;

/// The top-level components of the WSDL and of the WSDLs that it imports.
pub(super) struct Definitions<'d> {
    pub(super) documents: &'d Documents,
    /// The components, keyed by their kind, such as `message`, and their name.
    components: HashMap<(&'d str, QName), Vec<&'d Element>>,
    /// The bindings that use SOAP over HTTP, in the order of the documents.
    bindings: Vec<Binding<'d>>,
    services: Vec<&'d Element>,
}

/// A binding to SOAP over HTTP.
#[derive(Clone)]
pub(super) struct Binding<'d> {
    pub(super) name: QName,
    pub(super) element: &'d Element,
    /// The `soap:binding` element inside the binding.
    pub(super) soap: &'d Element,
    pub(super) version: Version,
}

/// A binding with the service that offers it.
pub(super) struct Port<'d> {
    pub(super) service_name: String,
    pub(super) description: String,
    pub(super) address: Option<&'d str>,
    pub(super) binding: Binding<'d>,
}

impl<'d> Definitions<'d> {
    pub(super) fn new(documents: &'d Documents) -> Self {
        let mut found =
            Self { documents, components: HashMap::new(), bindings: vec![], services: vec![] };
        for document in documents.all.iter().filter(|document| document.is_wsdl()) {
            let target = document.root.attribute("targetNamespace").unwrap_or_default();
            for element in document.root.children.iter().filter(|child| child.namespace == WSDL) {
                let name = QName::new(target, element.attribute("name").unwrap_or_default());
                match element.name.as_str() {
                    "binding" => found.bindings.extend(Binding::of(name.clone(), element)),
                    "service" => found.services.push(element),
                    _ => {}
                }
                found.components.entry((&element.name, name)).or_default().push(element);
            }
        }
        found
    }

    /// Finds the component that an attribute refers to. `kind` is its element's name.
    pub(super) fn referred(
        &self,
        kind: &'static str,
        from: &Element,
        attribute: &str,
    ) -> Result<(QName, &'d Element), Problem> {
        let lacks = || Problem::Unsupported(format!("a wsdl:{} names no {kind}", from.name));
        let name = resolve(from, attribute)?.ok_or_else(lacks)?;
        match self.components.get(&(kind, name.clone())).map(Vec::as_slice) {
            Some([element]) => Ok((name, element)),
            Some(_) => Err(Problem::Unsupported(format!("the {kind} {name} is declared twice"))),
            None => Err(self.documents.missing(kind, &name)),
        }
    }

    pub(super) fn port_type(&self, binding: &Binding<'d>) -> Result<&'d Element, Problem> {
        Ok(self.referred("portType", binding.element, "type")?.1)
    }

    /// Returns one port for each service and port type. The list is never empty.
    pub(super) fn preferred_ports(&self) -> Result<Vec<Port<'d>>, WsdlError> {
        let mut preferred = Vec::new();
        for service in &self.services {
            preferred.extend(self.one_for_each_port_type(self.ports_of(service)?)?);
        }
        if self.services.is_empty() {
            let ports = self.bindings.iter().map(|binding| self.port_without_service(binding));
            preferred = self.one_for_each_port_type(ports.collect())?;
        }
        if preferred.is_empty() {
            return Err(WsdlError("the WSDL has no service that uses SOAP over HTTP".to_owned()));
        }
        Ok(preferred)
    }

    /// Returns the port of one binding. `label` is the binding's local name, or its name as
    /// `{namespace}local`.
    pub(super) fn port_of_binding(&self, label: &str) -> Result<Port<'d>, WsdlError> {
        let has_label = |binding: &&Binding<'_>| {
            binding.name.local == label || binding.name.to_string() == label
        };
        let Some(binding) = self.bindings.iter().find(has_label) else {
            let known: Vec<_> = self.bindings.iter().map(|known| &*known.name.local).collect();
            let known = known.join(", ");
            return Err(WsdlError(format!(
                "the WSDL has no SOAP binding {label}; it has: {known}"
            )));
        };
        for service in &self.services {
            let mut ports = self.ports_of(service)?.into_iter();
            if let Some(port) = ports.find(|port| port.binding.name == binding.name) {
                return Ok(port);
            }
        }
        Ok(self.port_without_service(binding))
    }

    /// Returns the shortest label that [`Definitions::port_of_binding`] takes for a binding.
    pub(super) fn label_of(&self, name: &QName) -> String {
        let namesakes = self.bindings.iter().filter(|binding| binding.name.local == name.local);
        if namesakes.count() > 1 { name.to_string() } else { name.local.clone() }
    }

    fn ports_of(&self, service: &'d Element) -> Result<Vec<Port<'d>>, WsdlError> {
        let service_name = service.attribute("name");
        let service_name = service_name.ok_or_else(|| WsdlError("a service has no name".into()))?;
        let mut ports = Vec::new();
        for port in service.all("port") {
            let (name, element) = self.referred("binding", port, "binding")?;
            let Some(binding) = Binding::of(name, element) else { continue };
            let descriptions = [service, self.port_type(&binding)?, &self.documents.all[0].root];
            let description = descriptions.map(documentation).into_iter().find(|it| !it.is_empty());
            ports.push(Port {
                service_name: service_name.to_owned(),
                description: description.unwrap_or_default(),
                address: port.child("address").and_then(|address| address.attribute("location")),
                binding,
            });
        }
        Ok(ports)
    }

    fn port_without_service(&self, binding: &Binding<'d>) -> Port<'d> {
        let root = &self.documents.all[0].root;
        Port {
            service_name: root.attribute("name").unwrap_or(&binding.name.local).to_owned(),
            description: documentation(root),
            address: None,
            binding: binding.clone(),
        }
    }

    /// Keeps the first port of each port type, and prefers SOAP 1.1. The name of each further port
    /// type is added to the service's name.
    fn one_for_each_port_type(&self, ports: Vec<Port<'d>>) -> Result<Vec<Port<'d>>, Problem> {
        let mut kept: Vec<Port<'d>> = Vec::new();
        let mut positions = HashMap::new();
        for mut port in ports {
            let (port_type, _) = self.referred("portType", port.binding.element, "type")?;
            let position = *positions.entry(port_type.clone()).or_insert(kept.len());
            if position > 0 {
                port.service_name = format!("{}_{}", port.service_name, port_type.local);
            }
            match kept.get_mut(position) {
                None => kept.push(port),
                Some(earlier) if port.binding.version < earlier.binding.version => *earlier = port,
                Some(_) => {}
            }
        }
        Ok(kept)
    }
}

impl<'d> Binding<'d> {
    pub(super) fn operations(&self) -> impl Iterator<Item = &'d Element> + use<'d> {
        self.element.all("operation")
    }

    fn of(name: QName, element: &'d Element) -> Option<Self> {
        let soap = element.child("binding")?;
        let version = match soap.namespace.as_str() {
            SOAP_11_BINDING => Version::Soap11,
            SOAP_12_BINDING => Version::Soap12,
            _ => return None,
        };
        let transport = soap.attribute("transport").map(|uri| uri.trim_end_matches('/'));
        let uses_http = transport.is_none_or(|uri| uri.to_ascii_lowercase().ends_with("/http"));
        uses_http.then_some(Self { name, element, soap, version })
    }
}

/// Groups elements by their `name` attribute.
pub(super) fn by_name<'d>(
    elements: impl Iterator<Item = &'d Element>,
) -> HashMap<&'d str, Vec<&'d Element>> {
    let mut groups = HashMap::<_, Vec<_>>::new();
    for element in elements {
        groups.entry(element.attribute("name").unwrap_or_default()).or_default().push(element);
    }
    groups
}
