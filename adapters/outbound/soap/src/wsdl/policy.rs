//! Finds the WS-Policy assertions that Axle cannot meet.

use std::collections::HashSet;

use axle_xml::Element;

use crate::Documents;

/// A namespace that contains one of these, in any case of letters, asks for credentials.
const SECURITY_NAMESPACES: [&str; 3] =
    ["securitypolicy", "ws.apache.org/rampart", "schemas.microsoft.com/ws/06/2004/policy/http"];

/// Returns why the WSDL's services may be protected in a way that Axle does not reproduce.
pub(super) fn security(documents: &Documents) -> Option<String> {
    let elements = wsdl_elements(documents);
    let is_security = |element: &Element| {
        let namespace = element.namespace.to_ascii_lowercase();
        SECURITY_NAMESPACES.iter().any(|known| namespace.contains(known))
    };
    if let Some(assertion) = elements.iter().find(|element| is_security(element)) {
        return Some(format!(
            "its WSDL has a security policy ({}), which Axle does not implement",
            assertion.name
        ));
    }
    let known: HashSet<_> = elements.iter().flat_map(|element| policy_uris(element)).collect();
    let mut references = elements.iter().flat_map(|element| referred_policies(element));
    let unknown = references.find(|uri| !known.contains(*uri))?;
    Some(format!("its WSDL refers to the policy {unknown}, which may be a security policy"))
}

/// Whether a binding, or a policy that it refers to, makes WS-Addressing mandatory.
pub(super) fn requires_addressing(documents: &Documents, binding: &Element) -> bool {
    let inside = binding.descendants();
    let referred: HashSet<_> =
        inside.iter().flat_map(|element| referred_policies(element)).collect();
    let is_referred =
        |policy: &&Element| policy_uris(policy).iter().any(|uri| referred.contains(uri.as_str()));
    let policies = wsdl_elements(documents).into_iter().filter(is_referred);
    let inline_policies = inside.iter().copied().filter(|element| element.name == "Policy");

    let is_true = |element: &Element, attribute| {
        matches!(element.attribute_in_any_namespace(attribute), Some("true" | "1"))
    };
    let is_addressing =
        |element: &&Element| matches!(&*element.name, "Addressing" | "UsingAddressing");
    let mut assertions =
        policies.chain(inline_policies).flat_map(Element::descendants).filter(is_addressing);
    let mut extensions = binding.children.iter().filter(is_addressing);
    assertions.any(|assertion| !is_true(assertion, "Optional"))
        || extensions.any(|extension| is_true(extension, "required"))
}

fn wsdl_elements(documents: &Documents) -> Vec<&Element> {
    let wsdls = documents.all.iter().filter(|document| document.is_wsdl());
    wsdls.flat_map(|wsdl| wsdl.root.descendants()).collect()
}

/// Returns the URIs by which a policy can be referred to. Any other element has none.
fn policy_uris(element: &Element) -> Vec<String> {
    if element.name != "Policy" {
        return Vec::new();
    }
    let ids = ["Id", "id"].into_iter().filter_map(|id| element.attribute_in_any_namespace(id));
    ids.map(|id| format!("#{id}")).chain(element.attribute("Name").map(str::to_owned)).collect()
}

fn referred_policies(element: &Element) -> Vec<&str> {
    if element.name == "PolicyReference" {
        return Vec::from_iter(element.attribute("URI"));
    }
    let listed = element.attribute_in_any_namespace("PolicyURIs").unwrap_or_default();
    listed.split_whitespace().collect()
}
