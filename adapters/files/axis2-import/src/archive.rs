//! Folders on disk and in zip files, read alike and within limits.
//!
//! An archive inside another is inflated into a scratch file, so memory holds its index alone.

use std::cell::{Cell, RefCell};
use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::rc::Rc;

use axle_xml::Element;
use zip::ZipArchive;
use zip::result::ZipError;

use crate::{ReadError, Result};

/// For a class file or an XML file.
const MAX_FILE_BYTES: u64 = 4 << 20;

/// For all that is read, after inflation.
const MAX_TOTAL_BYTES: u64 = 2 << 30;

/// For the indexes of all zip files together, which suits some 250,000 entries.
const MAX_INDEX_BYTES: u64 = 32 << 20;

/// Stops at a link that leads back to its own folder.
const MAX_FOLDER_DEPTH: usize = 32;

/// A folder. Names in it have `/` between their parts.
#[derive(Clone)]
pub(crate) struct Folder {
    store: Rc<Store>,
    /// Empty, or ending in `/`.
    prefix: String,
    allowance: Rc<Allowance>,
}

enum Store {
    Disk(PathBuf),
    Zip { label: String, zip: RefCell<ZipArchive<BufReader<Window>>> },
}

/// What is left of the limits, and the scratch file.
struct Allowance {
    total_bytes: Cell<u64>,
    index_bytes: Cell<u64>,
    scratch: RefCell<Option<Rc<File>>>,
}

/// A stretch of a file. While `budget` is set, reading is charged to it.
struct Window {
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
        let allowance = Rc::new(Allowance {
            total_bytes: Cell::new(MAX_TOTAL_BYTES),
            index_bytes: Cell::new(MAX_INDEX_BYTES),
            scratch: RefCell::new(None),
        });
        let metadata = path.metadata().map_err(failed)?;
        if metadata.is_dir() {
            let store = Rc::new(Store::Disk(path.to_owned()));
            return Ok(Self { store, prefix: String::new(), allowance });
        }
        if !metadata.is_file() {
            return Err(ReadError::at(path.display(), "it is not a plain file or a folder"));
        }
        let file = Rc::new(File::open(path).map_err(failed)?);
        Self::of_zip(path.display().to_string(), file, 0..metadata.len(), allowance)
    }

    pub(crate) fn folder(&self, name: &str) -> Self {
        Self { prefix: format!("{}{name}/", self.prefix), ..self.clone() }
    }

    /// Names a file for an error.
    pub(crate) fn place(&self, name: &str) -> String {
        match &*self.store {
            Store::Disk(root) => format!("{}/{}{name}", root.display(), self.prefix),
            Store::Zip { label, .. } => format!("{label}!/{}{name}", self.prefix),
        }
    }

    /// Every file below it, sorted.
    pub(crate) fn files(&self) -> Result<Vec<String>> {
        let mut names = Vec::new();
        match &*self.store {
            Store::Disk(root) => walk(&root.join(&self.prefix), "", &mut names)
                .map_err(|error| ReadError::at(self.place(""), error))?,
            Store::Zip { zip, .. } => {
                let zip = zip.borrow();
                let files = zip.file_names().flatten().filter(|name| !name.ends_with('/'));
                names
                    .extend(files.filter_map(|it| Some(it.strip_prefix(&self.prefix)?.to_owned())));
            }
        }
        names.sort();
        Ok(names)
    }

    /// `None` if there is no such file.
    pub(crate) fn read(&self, name: &str) -> Result<Option<Vec<u8>>> {
        let mut bytes = Vec::new();
        Ok(self.copy(name, MAX_FILE_BYTES, &mut bytes)?.map(|_| bytes))
    }

    /// Returns the root of an XML file, or `None` if there is no such file.
    pub(crate) fn read_xml(&self, name: &str) -> Result<Option<Element>> {
        let Some(bytes) = self.read(name)? else { return Ok(None) };
        let text = axle_xml::decode(&bytes, None);
        let text = text.map_err(|error| ReadError::at(self.place(name), error))?;
        Element::parse(&text).map(Some).map_err(|error| ReadError::at(self.place(name), error))
    }

    /// As much of a file as [`Self::read`] would accept, and whether that is all of it.
    pub(crate) fn head(&self, name: &str) -> Result<(Vec<u8>, bool)> {
        let mut bytes = Vec::new();
        let length = self.copy_up_to(name, MAX_FILE_BYTES + 1, &mut bytes)?.unwrap_or(0);
        Ok((bytes, length <= MAX_FILE_BYTES))
    }

    /// Opens a zip file that is in this folder.
    pub(crate) fn archive(&self, name: &str) -> Result<Self> {
        let failed =
            |error| ReadError::at(self.place(name), format_args!("no scratch file: {error}"));
        let made = self.allowance.scratch.borrow().clone();
        let scratch = made.map_or_else(|| tempfile::tempfile().map(Rc::new), Ok).map_err(failed)?;
        self.allowance.scratch.replace(Some(scratch.clone()));

        let start = scratch.metadata().map_err(failed)?.len();
        let mut end = Window::over(scratch.clone(), start..start, Rc::default());
        let length = self.copy(name, MAX_TOTAL_BYTES / 2, &mut end)?.unwrap_or(0);
        Self::of_zip(self.place(name), scratch, start..start + length, self.allowance.clone())
    }

    fn of_zip(
        label: String,
        file: Rc<File>,
        bytes: std::ops::Range<u64>,
        allowance: Rc<Allowance>,
    ) -> Result<Self> {
        let budget = Rc::new(Cell::new(Some(allowance.index_bytes.get())));
        let opened = ZipArchive::new(BufReader::with_capacity(
            1024,
            Window::over(file, bytes, budget.clone()),
        ));
        let left = budget.take().unwrap_or(0);
        allowance.index_bytes.set(left);
        let zip = opened.map_err(|error| match left {
            0 => ReadError::at(&label, "it is damaged, or too large: no index ends within 32 MiB"),
            _ => ReadError::at(&label, format_args!("it is damaged, or not a zip file ({error})")),
        })?;
        let store = Rc::new(Store::Zip { label, zip: RefCell::new(zip) });
        Ok(Self { store, prefix: String::new(), allowance })
    }

    fn copy(&self, name: &str, limit: u64, to: &mut impl io::Write) -> Result<Option<u64>> {
        let length = self.copy_up_to(name, limit + 1, to)?;
        if length.is_some_and(|length| length > limit) {
            let cause = format!("it is too large: over {} MiB", limit >> 20);
            return Err(ReadError::at(self.place(name), cause));
        }
        Ok(length)
    }

    /// Counts the bytes as they come, since an entry may lie about its size.
    fn copy_up_to(&self, name: &str, limit: u64, to: &mut impl io::Write) -> Result<Option<u64>> {
        let left = self.allowance.total_bytes.get();
        let mut copy = |from: &mut dyn Read| io::copy(&mut from.take(limit.min(left + 1)), to);
        let path = format!("{}{name}", self.prefix);
        let copied = match &*self.store {
            Store::Disk(root) => match root.join(path.trim_start_matches('/')) {
                path if path.is_file() => File::open(path).and_then(|mut file| copy(&mut file)),
                _ => return Ok(None),
            },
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
                self.allowance.total_bytes.set(left - length);
                return Ok(Some(length));
            }
            Err(error) => format!("it is damaged or unreadable ({error})"),
        };
        Err(ReadError::at(self.place(name), cause))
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
        match entry.path() {
            path if path.is_dir() => walk(&path, &(name + "/"), names)?,
            _ => names.push(name),
        }
    }
    Ok(())
}

impl Window {
    fn over(file: Rc<File>, bytes: std::ops::Range<u64>, budget: Rc<Cell<Option<u64>>>) -> Self {
        Self { file, start: bytes.start, length: bytes.end - bytes.start, position: 0, budget }
    }

    /// Windows share their file, and so its position.
    fn positioned(&self) -> io::Result<&File> {
        (&*self.file).seek(SeekFrom::Start(self.start.saturating_add(self.position)))?;
        Ok(&self.file)
    }
}

impl Read for Window {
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

impl io::Write for Window {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let written = self.positioned()?.write(bytes)?;
        self.position += written as u64;
        Ok(written)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Seek for Window {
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
