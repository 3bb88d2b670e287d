//! The services that a package's `services.xml` declares.

use axle_xml::Element;

use crate::configuration::parameter;
use crate::layout::Package;
use crate::{ReadError, Result};

/// One `<service>` element, and the `<serviceGroup>` that holds it, if any.
pub(crate) struct Declaration<'a> {
    pub(crate) name: String,
    pub(crate) service: &'a Element,
    pub(crate) group: Option<&'a Element>,
}

impl Declaration<'_> {
    /// Returns the service's parameter, or else its group's.
    pub(crate) fn parameter(&self, name: &str) -> Option<&str> {
        parameter(self.service, name).or_else(|| parameter(self.group?, name))
    }

    /// Returns the service's elements, and those of its group that belong to no service.
    pub(crate) fn elements(&self) -> Vec<&Element> {
        let in_group = self.group.iter().flat_map(|group| &group.children);
        let shared = in_group.filter(|element| element.name != "service");
        [self.service].into_iter().chain(shared).flat_map(Element::descendants).collect()
    }
}

pub(crate) fn declarations(package: &Package) -> Result<Vec<Declaration<'_>>> {
    let root = &package.services_xml;
    let (services, group) = match root.name.as_str() {
        "service" => (vec![root], None),
        "serviceGroup" => (root.all("service").collect(), Some(root)),
        _ => {
            return Err(ReadError::at(
                &package.location,
                "its root is neither <service> nor <serviceGroup>",
            ));
        }
    };
    let declaration = |service| {
        let name = Element::attribute(service, "name").unwrap_or(&package.name);
        Declaration { name: format!("{}{name}", package.hierarchy), service, group }
    };
    Ok(services.into_iter().map(declaration).collect())
}
