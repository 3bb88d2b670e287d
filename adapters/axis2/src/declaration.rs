//! The services that a package's `services.xml` declares.

use crate::layout::Package;
use crate::xml::Element;
use crate::{ReadError, Result};

pub(crate) struct Declaration<'a> {
    pub(crate) name: String,
    pub(crate) service: &'a Element,
    pub(crate) group: Option<&'a Element>,
}

pub(crate) fn declarations(package: &Package) -> Result<Vec<Declaration<'_>>> {
    let root = &package.services_xml;
    let (services, group) = match root.name.as_str() {
        "service" => (vec![root], None),
        "serviceGroup" => (root.all("service").collect(), Some(root)),
        _ => {
            return Err(ReadError::at(
                &package.place,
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
