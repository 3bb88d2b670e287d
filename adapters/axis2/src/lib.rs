//! Drafts a descriptor for each service of a WAR, an AAR or a repository, as Axis2 1.8 would
//! deploy it.
//!
//! Class files are read as data. Nothing from the archive is run.

mod access;
mod archive;
mod beans;
mod class;
mod class_file;
mod class_path;
mod configuration;
mod declaration;
mod extensions;
mod layout;
mod operations;
mod repository;
mod schemas;
mod service;
mod signature;
mod tools;

use std::fmt::Display;
use std::path::Path;

use axle_descriptor::Draft;

/// What an archive holds.
pub struct Findings {
    pub services: Vec<FoundService>,
    /// About the archive as a whole.
    pub warnings: Vec<String>,
}

/// One service, and what will not carry over.
pub struct FoundService {
    pub draft: Draft,
    /// Each method that is no operation of the draft, and why.
    pub left_out: Vec<(String, &'static str)>,
    pub warnings: Vec<String>,
}

/// Why an archive cannot be read.
#[derive(Debug, thiserror::Error)]
#[error("cannot read {place}: {cause}")]
pub struct ReadError {
    place: String,
    cause: String,
}

type Result<T, E = ReadError> = std::result::Result<T, E>;

/// `file` is a WAR, an AAR or an Axis2 repository, packed or not. `backend` is the base URL.
pub fn read(file: &Path, backend: &str) -> Result<Findings> {
    let layout = layout::find(file)?;
    let configuration = configuration::Configuration::read(layout.repository)?;
    let mut findings = Findings { services: Vec::new(), warnings: layout.warnings };
    findings.warnings.extend(extensions::of_server(&configuration));
    for package in &layout.packages {
        for declaration in declaration::declarations(package)? {
            findings.services.push(service::draft(&declaration, package, &configuration, backend)?);
        }
        findings.warnings.extend(package.classes.take_warnings());
    }
    match findings.services.is_empty() {
        true => Err(ReadError::at(file.display(), layout::NO_SERVICES)),
        false => Ok(findings),
    }
}

impl ReadError {
    fn at(place: impl Display, cause: impl Display) -> Self {
        Self { place: place.to_string(), cause: cause.to_string() }
    }
}
