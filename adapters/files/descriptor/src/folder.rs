//! Reads the folder of descriptors.
//!
//! Changes are found by comparing contents. File system events are not used, because they are lost
//! on network and container mounts, and do not report a changed symbolic link.

use std::collections::{BTreeMap, BTreeSet};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use axle_text::read_toml;

use crate::attachments::{Attachments, MAX_FILE_BYTES, read_file, read_limited};
use crate::file::Descriptor;
use crate::wsdl;

/// The source of each descriptor, or the reason why it could not be read, keyed by its path.
pub(crate) type Listing = BTreeMap<PathBuf, Result<Arc<Source>, String>>;

/// Everything that a deployment is made from.
#[derive(PartialEq, Eq)]
pub(crate) struct Source {
    pub(crate) toml: Vec<u8>,
    pub(crate) attachments: Attachments,
}

/// Reads every descriptor in the folder. A source from the `earlier` listing is reused if its files
/// are unchanged, because finding a WSDL's imports means parsing it.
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

/// Returns the paths of the folder's descriptors. A folder that does not exist counts as empty.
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

/// Warns of each descriptor that is ignored because it is misnamed or in a subfolder. `known` holds
/// the paths that have been reported already, and is updated.
pub(crate) fn warn_of_ignored_files(folder: &Path, known: &mut BTreeSet<PathBuf>) {
    let entries = folder.read_dir().into_iter().flatten().flatten();
    // Hidden entries are skipped, because Kubernetes keeps a mounted folder's real files in one.
    let visible = entries.filter(|entry| !entry.file_name().to_string_lossy().starts_with('.'));
    let mut ignored = BTreeSet::new();
    for path in visible.map(|entry| entry.path()) {
        if path.is_dir() {
            ignored.extend(descriptors(&path).unwrap_or_default());
        } else if is_misnamed(&path) {
            ignored.insert(path);
        }
    }
    for path in ignored.difference(known) {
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
    *known = ignored;
}

/// Whether the name continues after `.toml`, as in Notepad's `.toml.txt`, and is not the name of a
/// backup.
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

pub(crate) fn service_name(descriptor: &Path) -> String {
    descriptor.file_stem().unwrap_or_default().to_string_lossy().into_owned()
}

fn source(folder: &Path, path: &Path) -> Result<Source, String> {
    let toml = read_limited(path, MAX_FILE_BYTES).map_err(|error| error.to_string())?;
    let descriptor: Descriptor = read_toml(&toml).map_err(|error| error.to_string())?;
    let attach = |name: &PathBuf| Ok((name.clone(), read_file(&folder.join(name))?));
    let files = descriptor.files().map(attach).collect::<Result<_, String>>()?;
    let mut attachments = Attachments { files, wsdl_base: PathBuf::new() };
    if let Some(wsdl) = &descriptor.wsdl {
        wsdl::attach(folder, wsdl, &mut attachments)?;
    }
    Ok(Source { toml, attachments })
}

fn is_unchanged(folder: &Path, path: &Path, known: &Source) -> bool {
    let has_contents = |path: &Path, contents: &[u8]| {
        read_limited(path, contents.len() as u64).is_ok_and(|found| found == contents)
    };
    let mut attachments = known.attachments.files.iter();
    has_contents(path, &known.toml)
        && attachments.all(|(name, contents)| has_contents(&folder.join(name), contents))
}
