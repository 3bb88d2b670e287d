//! Reads the folder of descriptors.
//!
//! Contents are compared instead of listening for events, which are lost on network and container
//! mounts and say nothing of a changed link.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use axle_text::read_toml;

use crate::file::Descriptor;

pub(crate) const MAX_FILE_BYTES: u64 = 1 << 20;

/// Each descriptor as it was found, or why it could not be read.
pub(crate) type Listing = BTreeMap<PathBuf, Result<Source, String>>;

/// Everything that a deployment is made from.
#[derive(Clone, PartialEq, Eq)]
pub(crate) struct Source {
    pub(crate) toml: Vec<u8>,
    pub(crate) attachments: Attachments,
}

/// The contents of the files that a descriptor names, by their paths as written.
#[derive(Clone, Default, PartialEq, Eq)]
pub(crate) struct Attachments(pub(crate) BTreeMap<PathBuf, Vec<u8>>);

impl Attachments {
    pub(crate) fn get(&self, path: &Path) -> &[u8] {
        self.0.get(path).map_or(&[], Vec::as_slice)
    }
}

pub(crate) fn read(folder: &Path) -> io::Result<Listing> {
    Ok(descriptors(folder)?.into_iter().map(|path| (path.clone(), source(folder, &path))).collect())
}

/// A folder that does not exist is an empty one.
pub(crate) fn descriptors(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let entries = match folder.read_dir() {
        Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(Vec::new()),
        entries => entries?,
    };
    let mut paths = Vec::new();
    for entry in entries {
        let entry = entry?;
        let name = entry.file_name().to_string_lossy().to_ascii_lowercase();
        // Editors keep their locks and drafts under names like these.
        if name.ends_with(".toml") && !name.starts_with(['.', '~', '#']) {
            paths.push(entry.path());
        }
    }
    Ok(paths)
}

/// Warns of each descriptor that lies in a subfolder, where none is deployed, unless it is `known`.
pub(crate) fn warn_of_strays(folder: &Path, known: &mut BTreeSet<PathBuf>) {
    let entries = folder.read_dir().into_iter().flatten().flatten();
    // Kubernetes keeps a mounted folder's real files in a hidden one.
    let visible = entries.filter(|entry| !entry.file_name().to_string_lossy().starts_with('.'));
    let strays =
        BTreeSet::from_iter(visible.flat_map(|it| descriptors(&it.path()).unwrap_or_default()));
    for file in strays.difference(known).map(|it| it.display().to_string()) {
        tracing::warn!(file, "a descriptor in a subfolder is ignored; move it up to deploy it");
    }
    *known = strays;
}

pub(crate) fn attachment(path: &Path) -> Result<Vec<u8>, String> {
    read_small(path).map_err(|error| format!("cannot read {}: {error}", path.display()))
}

pub(crate) fn service_name(descriptor: &Path) -> String {
    descriptor.file_stem().unwrap_or_default().to_string_lossy().into_owned()
}

fn source(folder: &Path, path: &Path) -> Result<Source, String> {
    let toml = read_small(path).map_err(|error| error.to_string())?;
    let descriptor: Descriptor = read_toml(&toml).map_err(|error| error.to_string())?;
    let attach = |name: &PathBuf| Ok((name.clone(), attachment(&folder.join(name))?));
    let attachments = descriptor.files().map(attach).collect::<Result<_, String>>()?;
    Ok(Source { toml, attachments: Attachments(attachments) })
}

fn read_small(path: &Path) -> io::Result<Vec<u8>> {
    // Opening a pipe would wait for ever.
    if !path.metadata()?.is_file() {
        return Err(io::Error::other("it is not a plain file"));
    }
    let mut bytes = Vec::new();
    std::fs::File::open(path)?.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes)?;
    if bytes.len() as u64 > MAX_FILE_BYTES {
        return Err(io::Error::other("it is larger than 1 MiB"));
    }
    Ok(bytes)
}
