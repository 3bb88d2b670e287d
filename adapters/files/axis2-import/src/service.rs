//! Drafts the descriptor of one `<service>`.

use std::collections::BTreeSet;
use std::rc::Rc;

use axle_descriptor::{Draft, DraftOperation};
use axle_xml::Element;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};

use crate::class::Class;
use crate::configuration::{Configuration, Engine};
use crate::declaration::Declaration;
use crate::layout::Package;
use crate::operations::{Candidate, Verdict, candidates};
use crate::schemas::Schemas;
use crate::signature::Type;
use crate::{Download, FoundService, Result, access, extensions, soap_service, tools};

/// The characters of a service's name that are escaped in its URL.
const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'_').remove(b'.').remove(b'/');

pub(crate) fn draft(
    declaration: &Declaration<'_>,
    package: &Package,
    configuration: &Configuration,
    backend: &str,
    download: &Download<'_>,
) -> Result<FoundService> {
    let Declaration { name, service, .. } = declaration;
    let path = configuration.service_path();
    let base = backend.trim().trim_end_matches('/');
    let base = base.strip_suffix(&format!("/{path}")).unwrap_or(base);
    let description = service.all("description").chain(service.all("Description")).next();
    let draft = Draft {
        name: name.clone(),
        description: description.map(Element::text).unwrap_or_default().to_owned(),
        forward: format!("{base}/{path}/{}", utf8_percent_encode(name, ESCAPED)),
        is_soap: configuration.is_soap(),
        ..Draft::default()
    };
    let mut found = FoundService::new(draft);

    let lineage = lineage(declaration, package, &mut found)?;
    if found.draft.is_soap {
        soap_service::add_operations(&mut found, declaration, &lineage, package, download)?;
    } else {
        add_json_operations(&mut found, service, &lineage, package, configuration)?;
    }
    if let Some(scope @ ("transportsession" | "soapsession")) = service.attribute("scope") {
        found.draft.has_session = scope == "transportsession";
        let warning = if found.draft.has_session {
            "its session scope needs a cookie; uncomment `pass_headers` in its descriptor"
        } else {
            "its session scope needs SOAP headers, so each call gets a new session"
        };
        found.warnings.push(warning.to_owned());
    }
    found.warnings.extend(extensions::of_service(declaration));
    let rules = access::rules(declaration, &package.classes, configuration)?;
    let reason = why_disabled(declaration, &found.draft, rules);
    found.draft.disabled_because.extend(reason);
    Ok(found)
}

fn why_disabled(
    declaration: &Declaration<'_>,
    draft: &Draft,
    rules: BTreeSet<String>,
) -> Option<String> {
    if !rules.is_empty() {
        let rules = Vec::from_iter(rules).join(", ");
        return Some(format!(
            "its access rule cannot be imported ({rules}); set `roles` before you enable it"
        ));
    }
    if declaration.service.attribute("activate") == Some("false") {
        return Some("services.xml does not activate it".to_owned());
    }
    let has_none =
        draft.operations.iter().all(|operation| operation.commented_out_because.is_some());
    let is_unexplained = has_none && draft.disabled_because.is_empty();
    is_unexplained.then(|| "no operation was found; list them before you enable it".to_owned())
}

/// Returns the service's class followed by its ancestors. If the class is not found, it adds a
/// warning and returns an empty list.
fn lineage(
    declaration: &Declaration<'_>,
    package: &Package,
    found: &mut FoundService,
) -> Result<Vec<Rc<Class>>> {
    let parameter = |name| declaration.parameter(name);
    let classes = &package.classes;
    let (class, missing) = match (parameter("ServiceClass"), parameter("SpringBeanName")) {
        (Some(class), _) => (classes.class(class)?, format!("its class {class} was not found")),
        (None, Some(bean)) => {
            (classes.bean(bean)?, format!("the class of its bean {bean} was not found"))
        }
        (None, None) => (None, "it names no class".to_owned()),
    };
    let Some(class) = class else {
        let consequence = if found.draft.is_soap {
            "no accessor is commented out, and no annotation was checked for an access rule"
        } else {
            "only what services.xml lists is forwarded, without schemas"
        };
        found.warnings.push(format!("{missing}, so {consequence}"));
        return Ok(Vec::new());
    };
    Ok([vec![class.clone()], classes.ancestors(&class)?].concat())
}

fn add_json_operations(
    found: &mut FoundService,
    service: &Element,
    lineage: &[Rc<Class>],
    package: &Package,
    configuration: &Configuration,
) -> Result<()> {
    let mut schemas = Schemas::new(&package.classes);
    let mut for_soap = Vec::new();
    for (name, Candidate { methods, listed, verdict }) in candidates(service, lineage) {
        let is_void = methods.first().is_some_and(|method| method.result == Type::VOID);
        let engine = Engine::of_receiver(configuration.receiver(service, listed, is_void));
        let mut operation = DraftOperation { name: name.to_owned(), ..DraftOperation::default() };
        match verdict {
            Verdict::Forward => {}
            Verdict::NotDeclared(_) if engine.is_none() => {}
            Verdict::CommentOut(reason) => operation.commented_out_because = Some(reason),
            Verdict::Drop(reason) | Verdict::NotDeclared(reason) => {
                found.left_out.push((operation.name, reason.to_owned()));
                continue;
            }
        }
        if let Some(reason) = operation.commented_out_because {
            found.left_out.push((name.to_owned(), reason.to_owned()));
        }
        match (engine, &methods[..]) {
            (None, _) => {
                operation.takes_any_payload = true;
                if operation.commented_out_because.is_none() { for_soap.push(name); }
            }
            (Some(engine), [method]) => {
                operation.argument_schemas = Some(schemas.of_arguments(method, engine)?);
                operation.is_in_only = is_void;
                if !is_void { operation.reply_schema = Some(schemas.of(&method.result, engine)?); }
            }
            (Some(_), []) => {}
            (Some(_), _) => found.warnings.push(format!(
                "{name} is overloaded and Axis2 calls only one of the overloads, so it has no schemas"
            )),
        }
        let elements = Vec::from_iter(listed.into_iter().chain([service]));
        found.warnings.extend(tools::import_parameters(&elements, &found.draft, &mut operation));
        found.draft.operations.push(operation);
    }
    if !for_soap.is_empty() {
        found.warnings.push(format!(
            "the receiver of {} is made for SOAP, so a call works only if axis2.xml turns its \
             JSON into XML; otherwise import the service's ?wsdl URL instead, with --force",
            for_soap.join(", ")
        ));
    }
    found.draft.definitions = schemas.definitions()?;
    Ok(())
}
