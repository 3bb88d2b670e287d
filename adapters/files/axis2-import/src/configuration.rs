//! What a server's `axis2.xml` and `web.xml` say of all its services.

use axle_xml::Element;

use crate::Result;
use crate::repository::Repository;

/// An element is empty where its file is absent.
pub(crate) struct Configuration {
    pub(crate) axis2: Element,
    pub(crate) web: Element,
    has_axis2_xml: bool,
}

/// The library that reads and writes a service's JSON.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Engine {
    Moshi,
    Gson,
    /// Nothing in the archive says which.
    Either,
}

impl Configuration {
    pub(crate) fn read(repository: Option<Repository>) -> Result<Self> {
        let (axis2, web) = match repository {
            Some(repository) => (repository.axis2_xml, repository.folder.read_xml("web.xml")?),
            None => (None, None),
        };
        let has_axis2_xml = axis2.is_some();
        Ok(Self { axis2: axis2.unwrap_or_default(), web: web.unwrap_or_default(), has_axis2_xml })
    }

    /// Axis2 can read a JSON request only if `axis2.xml` has a message builder for it.
    pub(crate) fn is_soap(&self) -> bool {
        let is_for_json = |builder: &Element| {
            let mut values = ["contentType", "class"].iter().filter_map(|it| builder.attribute(it));
            values.any(|value| value.to_lowercase().contains("json"))
        };
        self.has_axis2_xml
            && !self.axis2.within("messageBuilders", "messageBuilder").any(is_for_json)
    }

    /// Warns if nothing says which protocol the server speaks.
    pub(crate) fn protocol_warning(&self) -> Option<String> {
        let warning = "without an axis2.xml, the services are taken to speak JSON; \
            if the server speaks SOAP, import each service's ?wsdl URL instead, with --force";
        (!self.has_axis2_xml).then(|| warning.to_owned())
    }

    /// What stands between the base URL and a service's name.
    pub(crate) fn service_path(&self) -> &str {
        let path = parameter(&self.axis2, "servicePath").map(|path| path.trim_matches('/'));
        path.filter(|path| !path.is_empty()).unwrap_or("services")
    }

    /// The class that receives an operation's calls: its own, its service's or the server's.
    pub(crate) fn receiver<'a>(
        &'a self,
        service: &'a Element,
        operation: Option<&'a Element>,
        is_void: bool,
    ) -> Option<&'a str> {
        let declared = operation.and_then(|it| it.attribute("mep"));
        let pattern = declared.map_or(
            if is_void && operation.is_none() { "in-only" } else { "in-out" },
            last_segment,
        );
        let for_pattern = |scope: &'a Element| {
            let mut receivers = scope.within("messageReceivers", "messageReceiver");
            receivers.find(|it| it.attribute("mep").map(last_segment) == Some(pattern))
        };
        let own = operation.and_then(|it| it.all("messageReceiver").next());
        own.or_else(|| for_pattern(service))
            .or_else(|| for_pattern(&self.axis2))?
            .attribute("class")
    }
}

impl Engine {
    /// `None` for a receiver that is made for SOAP.
    pub(crate) fn of_receiver(class: Option<&str>) -> Option<Self> {
        match class.map(str::to_lowercase) {
            None => Some(Self::Either),
            Some(class) if class.contains("moshi") => Some(Self::Moshi),
            Some(class) if class.contains("gson") => Some(Self::Gson),
            Some(class) => class.contains("json").then_some(Self::Either),
        }
    }
}

/// Returns the text of an element's `<parameter name="…">`, which is how Axis2's files hold settings.
pub(crate) fn parameter<'a>(element: &'a Element, name: &str) -> Option<&'a str> {
    element.all("parameter").find(|it| it.attribute("name") == Some(name)).map(Element::text)
}

fn last_segment(url: &str) -> &str {
    url.rsplit('/').next().unwrap_or(url)
}
