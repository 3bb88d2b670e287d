//! Reads folders on disk and in zip files through one interface, within size limits.
//!
//! A nested archive is inflated into a temporary file, so that only its index is kept in memory.

use std::cell::{Cell, RefCell};
use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::rc::Rc;

use axle_xml::Element;
use zip::ZipArchive;
use zip::result::ZipError;

use crate::{ReadError, Result};

/// The size limit of one class file or XML file.
const MAX_FILE_BYTES: u64 = 4 << 20;

/// The limit on the total of all bytes read, after inflation.
const MAX_TOTAL_BYTES: u64 = 2 << 30;

/// The limit on the indexes of all zip files together. It allows about 250,000 entries.
const MAX_INDEX_BYTES: u64 = 32 << 20;

/// This limit stops the walk at a symbolic link that leads back to its own folder.
const MAX_FOLDER_DEPTH: usize = 32;

/// A folder on disk or in a zip file. Paths in it use `/` as their separator.
#[derive(Clone)]
pub(crate) struct Folder {
    store: Rc<Store>,
    /// The folder's path within its store. It is empty or ends in `/`.
    prefix: String,
    shared: Rc<SharedState>,
}

enum Store {
    Disk(PathBuf),
    Zip { label: String, zip: RefCell<ZipArchive<BufReader<FileSlice>>> },
}

/// The state that all folders of one import share: the bytes left under each limit, and the
/// temporary file for nested archives.
struct SharedState {
    total_bytes: Cell<u64>,
    index_bytes: Cell<u64>,
    temp_file: RefCell<Option<Rc<File>>>,
}

/// A byte range of a file. While `budget` is set, each read is subtracted from it.
struct FileSlice {
    file: Rc<File>,
    start: u64,
    length: u64,
    position: u64,
    budget: Rc<Cell<Option<u64>>>,
}

impl Folder {
    /// Opens a folder or a zip file.
    pub(crate) fn open(path: &Path) -> Result<Self> {
        let failed = |error| ReadError::at(path.display(), error);
        let shared = Rc::new(SharedState {
            total_bytes: Cell::new(MAX_TOTAL_BYTES),
            index_bytes: Cell::new(MAX_INDEX_BYTES),
            temp_file: RefCell::new(None),
        });
        let metadata = path.metadata().map_err(failed)?;
        if metadata.is_dir() {
            let store = Rc::new(Store::Disk(path.to_owned()));
            return Ok(Self { store, prefix: String::new(), shared });
        }
        if !metadata.is_file() {
            return Err(ReadError::at(path.display(), "it is not a regular file or a folder"));
        }
        let file = Rc::new(File::open(path).map_err(failed)?);
        Self::from_zip(path.display().to_string(), file, 0..metadata.len(), shared)
    }

    pub(crate) fn folder(&self, name: &str) -> Self {
        Self { prefix: format!("{}{name}/", self.prefix), ..self.clone() }
    }

    /// Returns a file's location, for use in a message.
    pub(crate) fn location(&self, name: &str) -> String {
        match &*self.store {
            Store::Disk(root) => format!("{}/{}{name}", root.display(), self.prefix),
            Store::Zip { label, .. } => format!("{label}!/{}{name}", self.prefix),
        }
    }

    /// Returns the sorted paths of all files in the folder and its subfolders.
    pub(crate) fn files(&self) -> Result<Vec<String>> {
        let mut names = Vec::new();
        match &*self.store {
            Store::Disk(root) => walk(&root.join(&self.prefix), "", &mut names)
                .map_err(|error| ReadError::at(self.location(""), error))?,
            Store::Zip { zip, .. } => {
                let zip = zip.borrow();
                let files = zip.file_names().flatten().filter(|name| !name.ends_with('/'));
                names.extend(
                    files.filter_map(|name| Some(name.strip_prefix(&self.prefix)?.to_owned())),
                );
            }
        }
        names.sort();
        Ok(names)
    }

    /// Returns a file's contents, or `None` if there is no such file.
    pub(crate) fn read(&self, name: &str) -> Result<Option<Vec<u8>>> {
        let mut bytes = Vec::new();
        Ok(self.copy(name, MAX_FILE_BYTES, &mut bytes)?.map(|_| bytes))
    }

    /// Returns the root of an XML file, or `None` if there is no such file.
    pub(crate) fn read_xml(&self, name: &str) -> Result<Option<Element>> {
        let Some(bytes) = self.read(name)? else { return Ok(None) };
        let text = axle_xml::decode(&bytes, None);
        let text = text.map_err(|error| ReadError::at(self.location(name), error))?;
        Element::parse(&text).map(Some).map_err(|error| ReadError::at(self.location(name), error))
    }

    /// Returns as much of a file as [`Self::read`] would accept, and whether that is all of it.
    pub(crate) fn head(&self, name: &str) -> Result<(Vec<u8>, bool)> {
        let mut bytes = Vec::new();
        let length = self.copy_up_to(name, MAX_FILE_BYTES + 1, &mut bytes)?.unwrap_or(0);
        Ok((bytes, length <= MAX_FILE_BYTES))
    }

    /// Opens a zip file that is in this folder.
    pub(crate) fn archive(&self, name: &str) -> Result<Self> {
        let failed = |error| {
            ReadError::at(self.location(name), format_args!("cannot use a temporary file: {error}"))
        };
        let existing = self.shared.temp_file.borrow().clone();
        let temp_file = match existing {
            Some(file) => file,
            None => Rc::new(tempfile::tempfile().map_err(failed)?),
        };
        self.shared.temp_file.replace(Some(temp_file.clone()));

        let start = temp_file.metadata().map_err(failed)?.len();
        let mut end = FileSlice::new(temp_file.clone(), start..start, Rc::default());
        let length = self.copy(name, MAX_TOTAL_BYTES / 2, &mut end)?.unwrap_or(0);
        Self::from_zip(self.location(name), temp_file, start..start + length, self.shared.clone())
    }

    fn from_zip(
        label: String,
        file: Rc<File>,
        bytes: std::ops::Range<u64>,
        shared: Rc<SharedState>,
    ) -> Result<Self> {
        let budget = Rc::new(Cell::new(Some(shared.index_bytes.get())));
        let opened = ZipArchive::new(BufReader::with_capacity(
            1024,
            FileSlice::new(file, bytes, budget.clone()),
        ));
        let left = budget.take().unwrap_or(0);
        shared.index_bytes.set(left);
        let zip = opened.map_err(|error| match left {
            0 => ReadError::at(
                &label,
                "it is damaged, or too large: its index does not end within 32 MiB",
            ),
            _ => ReadError::at(&label, format_args!("it is damaged, or not a zip file ({error})")),
        })?;
        let store = Rc::new(Store::Zip { label, zip: RefCell::new(zip) });
        Ok(Self { store, prefix: String::new(), shared })
    }

    fn copy(&self, name: &str, limit: u64, to: &mut impl io::Write) -> Result<Option<u64>> {
        let length = self.copy_up_to(name, limit + 1, to)?;
        if length.is_some_and(|length| length > limit) {
            let cause = format!("it is too large: over {} MiB", limit >> 20);
            return Err(ReadError::at(self.location(name), cause));
        }
        Ok(length)
    }

    /// Copies up to `limit` bytes of a file, and returns their number. It counts the bytes as they
    /// arrive, because a zip entry may misstate its size.
    fn copy_up_to(&self, name: &str, limit: u64, to: &mut impl io::Write) -> Result<Option<u64>> {
        let left = self.shared.total_bytes.get();
        let mut copy = |from: &mut dyn Read| io::copy(&mut from.take(limit.min(left + 1)), to);
        let path = format!("{}{name}", self.prefix);
        let copied = match &*self.store {
            Store::Disk(root) => {
                let path = root.join(path.trim_start_matches('/'));
                if !path.is_file() {
                    return Ok(None);
                }
                File::open(path).and_then(|mut file| copy(&mut file))
            }
            Store::Zip { zip, .. } => match zip.borrow_mut().by_name(&path) {
                Err(ZipError::FileNotFound) => return Ok(None),
                entry => entry.map_err(io::Error::other).and_then(|mut entry| copy(&mut entry)),
            },
        };
        let cause = match copied {
            Ok(length) if length > left => {
                "the archive is too large: over 2 GiB when inflated".to_owned()
            }
            Ok(length) => {
                self.shared.total_bytes.set(left - length);
                return Ok(Some(length));
            }
            Err(error) => format!("it is damaged or unreadable ({error})"),
        };
        Err(ReadError::at(self.location(name), cause))
    }
}

fn walk(folder: &Path, prefix: &str, names: &mut Vec<String>) -> io::Result<()> {
    if prefix.matches('/').count() > MAX_FOLDER_DEPTH {
        return Err(io::Error::other("its folders are nested too deeply"));
    }
    if !folder.is_dir() {
        return Ok(());
    }
    for entry in folder.read_dir()? {
        let entry = entry?;
        let name = format!("{prefix}{}", entry.file_name().to_string_lossy());
        let path = entry.path();
        if path.is_dir() {
            walk(&path, &(name + "/"), names)?;
        } else {
            names.push(name);
        }
    }
    Ok(())
}

impl FileSlice {
    fn new(file: Rc<File>, bytes: std::ops::Range<u64>, budget: Rc<Cell<Option<u64>>>) -> Self {
        Self { file, start: bytes.start, length: bytes.end - bytes.start, position: 0, budget }
    }

    /// Seeks the file to this slice's position. That is needed before each access, because slices
    /// share the file and its cursor.
    fn positioned(&self) -> io::Result<&File> {
        (&*self.file).seek(SeekFrom::Start(self.start.saturating_add(self.position)))?;
        Ok(&self.file)
    }
}

impl Read for FileSlice {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.budget.get() == Some(0) {
            return Err(io::Error::other("the index is too large"));
        }
        let read =
            self.positioned()?.take(self.length.saturating_sub(self.position)).read(buffer)?;
        self.position += read as u64;
        self.budget.update(|budget| budget.map(|left| left.saturating_sub(read as u64)));
        Ok(read)
    }
}

impl io::Write for FileSlice {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let written = self.positioned()?.write(bytes)?;
        self.position += written as u64;
        Ok(written)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Seek for FileSlice {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::End(offset) => self.length.checked_add_signed(offset),
            SeekFrom::Current(offset) => self.position.checked_add_signed(offset),
        };
        self.position = position.ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.position)
    }
}
