//! Reads the settings in `axis2.xml` and `web.xml` that apply to all of a server's services.

use axle_xml::Element;

use crate::Result;
use crate::repository::Repository;

/// The root elements of `axis2.xml` and `web.xml`. An element is empty if its file is absent.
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
    /// The archive does not say which library is used.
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

    /// Whether the server speaks only SOAP. Axis2 can read a JSON request only if `axis2.xml` has a
    /// message builder for it.
    pub(crate) fn is_soap(&self) -> bool {
        let is_for_json = |builder: &Element| {
            let mut values =
                ["contentType", "class"].iter().filter_map(|name| builder.attribute(name));
            values.any(|value| value.to_lowercase().contains("json"))
        };
        self.has_axis2_xml
            && !self.axis2.within("messageBuilders", "messageBuilder").any(is_for_json)
    }

    /// Returns a warning if there is no `axis2.xml` to say which protocol the server speaks.
    pub(crate) fn protocol_warning(&self) -> Option<String> {
        let warning = "without an axis2.xml, the services are assumed to speak JSON; \
            if the server speaks SOAP, import each service's ?wsdl URL instead, with --force";
        (!self.has_axis2_xml).then(|| warning.to_owned())
    }

    /// Returns the path between the base URL and a service's name.
    pub(crate) fn service_path(&self) -> &str {
        let path = parameter(&self.axis2, "servicePath").map(|path| path.trim_matches('/'));
        path.filter(|path| !path.is_empty()).unwrap_or("services")
    }

    /// Returns the class of an operation's message receiver: its own, or else its service's, or
    /// else the server's.
    pub(crate) fn receiver<'a>(
        &'a self,
        service: &'a Element,
        operation: Option<&'a Element>,
        is_void: bool,
    ) -> Option<&'a str> {
        let declared = operation.and_then(|operation| operation.attribute("mep"));
        let default_pattern = if is_void && operation.is_none() { "in-only" } else { "in-out" };
        let pattern = declared.map_or(default_pattern, last_segment);
        let for_pattern = |scope: &'a Element| {
            let mut receivers = scope.within("messageReceivers", "messageReceiver");
            receivers.find(|receiver| receiver.attribute("mep").map(last_segment) == Some(pattern))
        };
        let own = operation.and_then(|operation| operation.all("messageReceiver").next());
        own.or_else(|| for_pattern(service))
            .or_else(|| for_pattern(&self.axis2))?
            .attribute("class")
    }
}

impl Engine {
    /// Returns the library that a message receiver uses, or `None` if it is a SOAP receiver.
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
    element
        .all("parameter")
        .find(|parameter| parameter.attribute("name") == Some(name))
        .map(Element::text)
}

fn last_segment(url: &str) -> &str {
    url.rsplit('/').next().unwrap_or(url)
}
