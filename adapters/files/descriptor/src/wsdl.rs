//! Finds the files of a descriptor's WSDL, and makes SOAP operations from them.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use axle_gateway::{Invoke, Signature};
use axle_soap::{Documents, MAX_FILE_BYTES};
use axle_upstream::{Backend, Forwarded};
use url::Url;

use crate::attachments::{Attachments, read_limited};
use crate::context::DeployContext;
use crate::file::Descriptor;

/// Reads the WSDL and its imports from disk, and adds them to the attachments.
pub(crate) fn attach(
    folder: &Path,
    wsdl: &Path,
    attachments: &mut Attachments,
) -> Result<(), String> {
    // URLs resolve `..` without following links, so the folder's own links are followed first.
    let folder = folder.canonicalize().map_err(|error| error.to_string())?;
    load(&folder, wsdl, |name| {
        let bytes = read_limited(&folder.join(&name), MAX_FILE_BYTES as u64);
        let bytes = bytes.map_err(|error| error.to_string())?;
        attachments.files.insert(name, bytes.clone());
        Ok(bytes)
    })?;
    attachments.wsdl_base = folder;
    Ok(())
}

/// Returns one operation for each that the descriptor lists, in order. It reads nothing from disk.
pub(crate) fn operations(
    file: &Descriptor,
    wsdl: &Path,
    backend: &Arc<Backend>,
    context: &DeployContext<'_>,
) -> Result<Vec<Arc<dyn Invoke>>, String> {
    let Attachments { files, wsdl_base } = context.attachments;
    let documents = load(wsdl_base, wsdl, |name| {
        files.get(&name).cloned().ok_or_else(|| "it is missing".to_owned())
    })?;
    let service = documents.service(file.wsdl_binding.as_deref());
    let service = service.map_err(|error| format!("{}: {error}", wsdl.display()))?;

    let mut chosen = Vec::new();
    for (name, listed) in &file.operations {
        let found = service.operation(listed.wsdl_operation.as_ref().unwrap_or(name));
        chosen.push(found.map_err(|cause| format!("[operations.{name}]: {cause}"))?);
    }
    let signatures = axle_soap::signatures(context.name, &chosen);

    let mut operations: Vec<Arc<dyn Invoke>> = Vec::new();
    for ((listed, operation), signature) in file.operations.values().zip(chosen).zip(signatures) {
        let summary = listed.description.clone().unwrap_or(signature.summary);
        operations.push(Arc::new(Forwarded {
            backend: backend.clone(),
            targets: backend.addresses.targets_of(&operation.name)?,
            signature: Signature { summary, encoding: backend.encoding, ..signature },
            protocol: operation.clone(),
        }));
    }
    Ok(operations)
}

/// Loads a WSDL and its imports, calling `read` with the path of each file. The path is relative to
/// `folder` if the file lies inside it, and is absolute otherwise.
fn load(
    folder: &Path,
    wsdl: &Path,
    mut read: impl FnMut(PathBuf) -> Result<Vec<u8>, String>,
) -> Result<Documents, String> {
    let folder = std::path::absolute(folder.join(".")).map_err(|error| error.to_string())?;
    let root = Url::from_file_path(folder.join(wsdl));
    let root = root.map_err(|()| format!("{} is not the path of a file", wsdl.display()))?;
    let documents = Documents::load(root, &mut |url| {
        let path = url.to_file_path().or(Err("it is not a local file"))?;
        read(path.strip_prefix(&folder).unwrap_or(&path).to_owned())
    });
    documents.map_err(|error| format!("{}: {error}", wsdl.display()))
}
