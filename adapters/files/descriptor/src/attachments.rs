//! The files that a descriptor names, and how they are read from disk.

use std::collections::BTreeMap;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

/// The size limit of a descriptor, and of each file that it names except a WSDL.
pub(crate) const MAX_FILE_BYTES: u64 = 1 << 20;

/// The contents of the files that a descriptor names.
#[derive(Clone, Default, PartialEq, Eq)]
pub(crate) struct Attachments {
    /// Each file's contents, keyed by its path from the descriptor's folder. A WSDL's imports are
    /// included.
    pub(crate) files: BTreeMap<PathBuf, Vec<u8>>,
    /// The folder against which the WSDL and its imports are resolved.
    pub(crate) wsdl_base: PathBuf,
}

impl Attachments {
    /// Returns a file's contents, or no bytes if the file is not attached.
    pub(crate) fn get(&self, path: &Path) -> &[u8] {
        self.files.get(path).map_or(&[], Vec::as_slice)
    }
}

/// Reads a file of at most [`MAX_FILE_BYTES`]. The error names the file.
pub(crate) fn read_file(path: &Path) -> Result<Vec<u8>, String> {
    read_limited(path, MAX_FILE_BYTES)
        .map_err(|error| format!("cannot read {}: {error}", path.display()))
}

pub(crate) fn read_limited(path: &Path, max_bytes: u64) -> io::Result<Vec<u8>> {
    // Only a regular file is opened, because opening a pipe could block for ever.
    if !path.metadata()?.is_file() {
        return Err(io::Error::other("it is not a regular file"));
    }
    let mut bytes = Vec::new();
    std::fs::File::open(path)?.take(max_bytes + 1).read_to_end(&mut bytes)?;
    if bytes.len() as u64 > max_bytes {
        return Err(io::Error::other(format!("it is larger than {} MiB", max_bytes >> 20)));
    }
    Ok(bytes)
}
