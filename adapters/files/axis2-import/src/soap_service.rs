//! Finds the WSDL of a SOAP service in an archive, and lets it decide the operations.

use std::rc::Rc;

use axle_soap::{Documents, Service};
use percent_encoding::percent_decode_str;
use url::Url;

use crate::archive::Folder;
use crate::class::Class;
use crate::declaration::Declaration;
use crate::layout::Package;
use crate::operations::{Verdict, soap_verdict};
use crate::{Download, FoundService, Result, tools, wsdl};

/// A WSDL, and the service in it that matches a declaration.
type WsdlService = (Documents, Service);

/// Adds the operations, or disables the service if it has no WSDL.
///
/// `lineage` is the service's class and then its ancestors. It is empty if the class was not found.
pub(crate) fn add_operations(
    found: &mut FoundService,
    declaration: &Declaration<'_>,
    lineage: &[Rc<Class>],
    package: &Package,
    download: &Download<'_>,
) -> Result<()> {
    let packaged = in_package(declaration, package, &mut found.warnings)?;
    let described = match packaged {
        Some(described) => Ok(described),
        None => from_backend(declaration, &found.draft.forward, download, &mut found.warnings),
    };
    let (documents, service) = match described {
        Ok(described) => described,
        Err(cause) => {
            found.draft.disabled_because.push(format!(
                "it speaks SOAP, the archive has no usable WSDL for it, and the backend sent none \
                 ({cause}); import it again with --force once {}?wsdl answers",
                found.draft.forward
            ));
            return Ok(());
        }
    };
    wsdl::describe(found, &Rc::new(documents), &service);

    for mut operation in std::mem::take(&mut found.draft.operations) {
        let name = operation.wsdl_operation.clone().unwrap_or_else(|| operation.name.clone());
        let mut listed = declaration.service.all("operation");
        let listed = listed.find(|element| element.attribute("name") == Some(&name));
        match soap_verdict(&name, declaration.service, listed, lineage) {
            Verdict::Forward => {}
            Verdict::CommentOut(reason) => {
                operation.commented_out_because = Some(reason);
                found.left_out.push((name, reason.to_owned()));
            }
            Verdict::Drop(reason) | Verdict::NotDeclared(reason) => {
                found.left_out.push((name, reason.to_owned()));
                continue;
            }
        }
        let elements = Vec::from_iter(listed.into_iter().chain([declaration.service]));
        found.warnings.extend(tools::import_parameters(&elements, &found.draft, &mut operation));
        found.draft.operations.push(operation);
    }
    Ok(())
}

/// Finds the service's WSDL in its package. Like Axis2, it takes the WSDL in `META-INF` that has a
/// service of the same name. A service outside a group may also match by its archive's name.
fn in_package(
    declaration: &Declaration<'_>,
    package: &Package,
    warnings: &mut Vec<String>,
) -> Result<Option<WsdlService>> {
    let folder = &package.folder;
    let mut unusable = |file: &str, cause: String| {
        warnings.push(format!("{} is not used: {cause}", folder.location(file)));
    };
    let mut offered = Vec::new();
    for file in folder.files()?.into_iter().filter(|file| is_wsdl_in_meta_inf(file)) {
        match folder.read_xml(&file) {
            Ok(root) => {
                let services = root.iter().flat_map(|root| root.all("service"));
                let names = services.filter_map(|service| service.attribute("name"));
                offered.extend(names.map(|name| (name.to_owned(), file.clone())));
            }
            Err(error) => unusable(&file, error.cause),
        }
    }

    let own_name = declaration.service.attribute("name");
    let archive_name = declaration.group.is_none().then_some(package.name.as_str());
    let mut names = own_name.into_iter().chain(archive_name);
    let Some((name, file)) = names.find_map(|name| offered.iter().find(|(it, _)| it == name))
    else {
        return Ok(None);
    };
    match load(folder, file).and_then(|documents| select(documents, name)) {
        Ok((described, warning)) => {
            warnings.extend(warning);
            Ok(Some(described))
        }
        Err(cause) => {
            unusable(file, cause);
            Ok(None)
        }
    }
}

fn is_wsdl_in_meta_inf(file: &str) -> bool {
    let file = file.to_lowercase();
    // macOS leaves files named `._NAME` beside the real ones.
    file.starts_with("meta-inf/") && file.ends_with(".wsdl") && !file.contains("/.")
}

/// Loads a WSDL whose imports lie in the same package.
fn load(package: &Folder, file: &str) -> Result<Documents, String> {
    let mut root = Url::parse("archive:///").map_err(|error| error.to_string())?;
    root.path_segments_mut().or(Err("its name is not a path"))?.clear().extend(file.split('/'));
    let mut read = |url: &Url| {
        let path = percent_decode_str(url.path()).decode_utf8_lossy();
        // Parsing the URL removed each `..`, but percent-decoding can produce a new one.
        if path.split(['/', '\\']).any(|segment| segment == ".." || segment.contains(':')) {
            return Err("it lies outside the archive".to_owned());
        }
        let bytes = package.read(path.trim_start_matches('/')).map_err(|error| error.cause)?;
        bytes.ok_or_else(|| "it is not in the archive".to_owned())
    };
    Documents::load(root, &mut read).map_err(|error| error.to_string())
}

fn from_backend(
    declaration: &Declaration<'_>,
    forward: &str,
    download: &Download<'_>,
    warnings: &mut Vec<String>,
) -> Result<WsdlService, String> {
    let url = Url::parse(&format!("{forward}?wsdl")).map_err(|error| error.to_string())?;
    let documents = Documents::load(url, &mut |url| download(url));
    let name = declaration.name.rsplit('/').next().unwrap_or_default();
    let (described, warning) = select(documents.map_err(|error| error.to_string())?, name)?;
    warnings.extend(warning);
    Ok(described)
}

/// Picks the WSDL's service of this name, or else its first. It returns a warning as well if the
/// choice was not the only one possible.
fn select(documents: Documents, name: &str) -> Result<(WsdlService, Option<String>), String> {
    let mut services = documents.services().map_err(|error| error.to_string())?;
    if services.iter().any(|service| service.name == name) {
        services.retain(|service| service.name == name);
    }
    let warning = (services.len() > 1).then(|| {
        "its WSDL has several services or port types, and only the first is imported; \
         import the WSDL itself to get them all"
            .to_owned()
    });
    let service = services.into_iter().next().ok_or("the WSDL has no service")?;
    Ok(((documents, service), warning))
}
