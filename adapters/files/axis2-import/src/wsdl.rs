//! Drafts the descriptors of a WSDL's services.

use std::rc::Rc;

use axle_descriptor::{Draft, DraftOperation, DraftWsdl};
use axle_soap::{Documents, Service};
use url::Url;

use crate::{FoundService, ImportError, endpoint, names};

/// The most operations that one error lists as left out.
const MAX_REASONS: usize = 10;

/// Drafts each service that has a callable operation. Without a `base`, a service is called at the
/// address that the WSDL gives it.
pub(crate) fn draft_all(
    documents: Documents,
    base: Option<&Url>,
    warnings: &mut Vec<String>,
) -> Result<Vec<FoundService>, ImportError> {
    let documents = Rc::new(documents);
    let services = documents.services()?;
    if services.iter().all(|service| service.operations.is_empty()) {
        let reasons = why_none_is_callable(&services);
        return Err(ImportError::Refused(format!("the WSDL cannot be imported: {reasons}")));
    }
    let addresses: Vec<_> = services.iter().map(|service| service.address.as_deref()).collect();
    let endpoints = endpoint::choose(base, &addresses);

    let mut drafted = Vec::new();
    for (service, endpoint) in services.iter().zip(&endpoints) {
        let name = &service.name;
        if service.operations.is_empty() {
            let reasons = why_none_is_callable(std::slice::from_ref(service));
            warnings.push(format!("{name}: it is left out, because {reasons}"));
            continue;
        }
        let url = endpoint.as_ref().map_err(|problem| {
            ImportError::Refused(format!(
                "the WSDL's address for {name} cannot be used: {problem}; \
                 give the service's URL with --endpoint"
            ))
        })?;
        let mut found = FoundService::new(Draft {
            name: name.clone(),
            forward: url.to_string(),
            is_soap: true,
            ..Draft::default()
        });
        // The query is not shown, since it may hold a key.
        found.notes.push(format!("Calls go to {}", &url[..url::Position::AfterPath]));
        let shares_endpoint = |(other, its_endpoint): (&Service, _)| {
            its_endpoint == endpoint && other.address != service.address
        };
        if services.iter().zip(&endpoints).any(shares_endpoint) {
            found.warnings.push(
                "it shares its endpoint with a service that has another address in the WSDL; \
                 check `forward` in its descriptor"
                    .to_owned(),
            );
        }
        describe(&mut found, &documents, service);
        drafted.push(found);
    }
    Ok(drafted)
}

/// Gives a draft the WSDL, the operations and the policy of one service.
pub(crate) fn describe(found: &mut FoundService, documents: &Rc<Documents>, service: &Service) {
    let draft = &mut found.draft;
    draft.wsdl = Some(DraftWsdl { documents: documents.clone(), binding: service.binding.clone() });
    if draft.description.is_empty() {
        draft.description.clone_from(&service.description);
    }
    draft.disabled_because.extend(service.policy.clone());

    let originals: Vec<_> =
        service.operations.iter().map(|operation| operation.name.as_str()).collect();
    for (original, name) in originals.iter().zip(names::of_operations(&originals)) {
        let wsdl_operation = (name != *original).then(|| (*original).to_owned());
        draft.operations.push(DraftOperation { name, wsdl_operation, ..DraftOperation::default() });
    }
    found.left_out.extend(service.left_out.iter().cloned());
}

fn why_none_is_callable(services: &[Service]) -> String {
    let left_out: Vec<_> = services.iter().flat_map(|service| &service.left_out).collect();
    if left_out.is_empty() {
        return "it has no operation".to_owned();
    }
    let shown = left_out.iter().take(MAX_REASONS);
    let mut reasons: Vec<_> = shown.map(|(name, reason)| format!("{name}: {reason}")).collect();
    if left_out.len() > MAX_REASONS {
        reasons.push(format!("and {} more", left_out.len() - MAX_REASONS));
    }
    format!("none of its operations can be called ({})", reasons.join("; "))
}
