//! Reads the folder of descriptors.
//!
//! Contents are compared instead of listening for events, which are lost on network and container
//! mounts and say nothing of a changed link.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use axle_text::read_toml;

use crate::file::Descriptor;
use crate::wsdl;

pub(crate) const MAX_FILE_BYTES: u64 = 1 << 20;

/// Each descriptor as it was found, or why it could not be read.
pub(crate) type Listing = BTreeMap<PathBuf, Result<Arc<Source>, String>>;

/// Everything that a deployment is made from.
#[derive(PartialEq, Eq)]
pub(crate) struct Source {
    pub(crate) toml: Vec<u8>,
    pub(crate) attachments: Attachments,
}

/// The contents of the files that a descriptor names, by their paths from its folder. With a WSDL
/// they include its imports, and the second field is the folder against which those are resolved.
#[derive(Clone, Default, PartialEq, Eq)]
pub(crate) struct Attachments(pub(crate) BTreeMap<PathBuf, Vec<u8>>, pub(crate) PathBuf);

impl Attachments {
    pub(crate) fn get(&self, path: &Path) -> &[u8] {
        self.0.get(path).map_or(&[], Vec::as_slice)
    }
}

/// A source of the `earlier` listing is reused if its files are unchanged, because finding a WSDL's
/// imports means parsing it.
pub(crate) fn read(folder: &Path, earlier: &Listing) -> io::Result<Listing> {
    let mut listing = Listing::new();
    for path in descriptors(folder)? {
        let found = match earlier.get(&path) {
            Some(Ok(known)) if is_unchanged(folder, &path, known) => Ok(known.clone()),
            _ => source(folder, &path).map(Arc::new),
        };
        listing.insert(path, found);
    }
    Ok(listing)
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

/// Warns of each descriptor that its place or its name keeps from being deployed, unless it is `known`.
pub(crate) fn warn_of_strays(folder: &Path, known: &mut BTreeSet<PathBuf>) {
    let entries = folder.read_dir().into_iter().flatten().flatten();
    // Kubernetes keeps a mounted folder's real files in a hidden one.
    let visible = entries.filter(|entry| !entry.file_name().to_string_lossy().starts_with('.'));
    let mut strays = BTreeSet::new();
    for path in visible.map(|entry| entry.path()) {
        if path.is_dir() {
            strays.extend(descriptors(&path).unwrap_or_default());
        } else if is_misnamed(&path) {
            strays.insert(path);
        }
    }
    for path in strays.difference(known) {
        let file = path.display().to_string();
        if is_misnamed(path) {
            tracing::warn!(
                file,
                "a file whose name does not end in .toml is ignored; rename it to deploy it"
            );
        } else {
            tracing::warn!(file, "a descriptor in a subfolder is ignored; move it up to deploy it");
        }
    }
    *known = strays;
}

/// Whether the name goes on after `.toml`, as in Notepad's `.toml.txt`, and is not a backup's.
fn is_misnamed(path: &Path) -> bool {
    const BACKUPS: [&str; 10] =
        ["bak", "backup", "old", "orig", "save", "sw", "tmp", "disabled", "dpkg-", "rpm"];
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_ascii_lowercase();
    let Some((_, suffix)) = name.rsplit_once(".toml") else { return false };
    let is_backup = name.starts_with(['~', '#'])
        || suffix.ends_with('~')
        || suffix.split('.').any(|part| BACKUPS.iter().any(|backup| part.starts_with(backup)));
    !suffix.is_empty() && !is_backup
}

pub(crate) fn attachment(path: &Path) -> Result<Vec<u8>, String> {
    read_limited(path, MAX_FILE_BYTES)
        .map_err(|error| format!("cannot read {}: {error}", path.display()))
}

pub(crate) fn service_name(descriptor: &Path) -> String {
    descriptor.file_stem().unwrap_or_default().to_string_lossy().into_owned()
}

fn source(folder: &Path, path: &Path) -> Result<Source, String> {
    let toml = read_limited(path, MAX_FILE_BYTES).map_err(|error| error.to_string())?;
    let descriptor: Descriptor = read_toml(&toml).map_err(|error| error.to_string())?;
    let attach = |name: &PathBuf| Ok((name.clone(), attachment(&folder.join(name))?));
    let files = descriptor.files().map(attach).collect::<Result<_, String>>()?;
    let mut attachments = Attachments(files, PathBuf::new());
    if let Some(wsdl) = &descriptor.wsdl {
        wsdl::attach(folder, wsdl, &mut attachments)?;
    }
    Ok(Source { toml, attachments })
}

fn is_unchanged(folder: &Path, path: &Path, known: &Source) -> bool {
    let holds = |path: &Path, contents: &[u8]| {
        read_limited(path, contents.len() as u64).is_ok_and(|found| found == contents)
    };
    let mut attachments = known.attachments.0.iter();
    holds(path, &known.toml)
        && attachments.all(|(name, contents)| holds(&folder.join(name), contents))
}

pub(crate) fn read_limited(path: &Path, max_bytes: u64) -> io::Result<Vec<u8>> {
    // Opening a pipe would wait for ever.
    if !path.metadata()?.is_file() {
        return Err(io::Error::other("it is not a plain file"));
    }
    let mut bytes = Vec::new();
    std::fs::File::open(path)?.take(max_bytes + 1).read_to_end(&mut bytes)?;
    if bytes.len() as u64 > max_bytes {
        return Err(io::Error::other(format!("it is larger than {} MiB", max_bytes >> 20)));
    }
    Ok(bytes)
}
