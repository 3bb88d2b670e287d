//! Writes drafts into the folder of descriptors. Every file is checked before any is written.

use std::error::Error;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use axle_application::operations::{CatalogError, Deployment};
use axle_application::tokens::BackendTokens;
use axle_domain::ports::Clock;
use axle_gateway::Services;
use axle_text::read_toml;
use axle_upstream::HealthRegistry;
use serde_json::json;

use crate::attachments::{Attachments, MAX_FILE_BYTES, read_file};
use crate::context::DeployContext;
use crate::deployer::DeployError;
use crate::deployment;
use crate::draft::{Draft, DraftCredential};
use crate::file::Descriptor;
use crate::folder::{self, service_name};

/// Collects the files of several drafts, and then writes them together.
pub struct Installer {
    folder: PathBuf,
    /// The compiled-in services, and the names that drafts have taken.
    services: Services,
    compiled: Services,
    tokens: Option<Arc<BackendTokens>>,
    health: HealthRegistry,
    credential: DraftCredential,
    overwrites: bool,
    files: Vec<(PathBuf, String)>,
}

/// The outcome of planning one draft.
pub enum InstallOutcome {
    /// The draft will be written to this path.
    Written(PathBuf),
    /// A descriptor of the same name exists at this path, and is left unchanged.
    Kept(PathBuf),
    /// The draft's name cannot be used, for this reason.
    Refused(String),
}

impl Installer {
    pub fn new(
        folder: PathBuf,
        compiled: Services,
        tokens: Option<Arc<BackendTokens>>,
        clock: Arc<dyn Clock>,
        credential: DraftCredential,
        overwrites: bool,
    ) -> Self {
        let services = compiled.clone();
        let health = HealthRegistry::new(clock);
        Self {
            folder,
            services,
            compiled,
            tokens,
            health,
            credential,
            overwrites,
            files: Vec::new(),
        }
    }

    /// Decides what to do with a draft, and queues its files for [`Self::write`]. Fails if the
    /// descriptor would not deploy.
    pub fn plan(&mut self, draft: &Draft) -> Result<InstallOutcome, DeployError> {
        if let Err(error) = self.services.check_free(&draft.name) {
            let reason = match (self.compiled.check_free(&draft.name), error) {
                (Err(CatalogError::NameTaken(_)), _) => {
                    "the name is Axle's own, so Axle's service answers in its place".to_owned()
                }
                (_, CatalogError::NameTaken(_)) => {
                    "another service in the archive has that name".to_owned()
                }
                (_, error) => error.to_string(),
            };
            return Ok(InstallOutcome::Refused(reason));
        }
        let path = self.folder.join(format!("{}.toml", draft.name));
        let present = folder::descriptors(&self.folder)
            .map_err(|error| DeployError::new(&self.folder, error))?;
        let existing =
            present.iter().find(|other| service_name(other).eq_ignore_ascii_case(&draft.name));
        // A second file whose name differs only in case would keep the server from starting.
        if let Some(kept) = existing.filter(|found| !self.overwrites || **found != path) {
            let claimed = self.services.deploy(&draft.name, Deployment::Forward(None));
            claimed.map_err(|error| DeployError::new(kept, error))?;
            return Ok(InstallOutcome::Kept(kept.clone()));
        }
        if !self.overwrites {
            check_wsdl_is_unused(draft, &present)?;
        }
        let files = self.files_of(draft, &path).map_err(|cause| DeployError::new(&path, cause))?;
        self.files.extend(files);
        Ok(InstallOutcome::Written(path))
    }

    /// Writes the queued files. All are written under temporary names before the first is renamed
    /// into place.
    pub fn write(self) -> Result<(), DeployError> {
        let mut staged = Vec::new();
        for (path, text) in &self.files {
            let temporary =
                write_temporary(path, text).map_err(|error| DeployError::new(path, error))?;
            staged.push((path, temporary));
        }
        for (path, temporary) in staged {
            temporary.persist(path).map_err(|error| DeployError::new(path, error))?;
        }
        Ok(())
    }

    /// Checks that a draft deploys, and returns the path and text of each of its files. The
    /// descriptor comes last, so that a running server never finds it without its other files.
    fn files_of(
        &mut self,
        draft: &Draft,
        path: &Path,
    ) -> Result<Vec<(PathBuf, String)>, Box<dyn Error>> {
        let toml = draft.to_toml(&self.credential)?;
        let mut files = Vec::new();
        let mut attachments = Attachments::default();
        if let Some(name) = draft.definitions_file() {
            let text = format!("{:#}\n", json!({ "$defs": draft.definitions }));
            attachments.files.insert(name.clone().into(), text.clone().into());
            files.push((self.folder.join(name), text));
        }
        if let DraftCredential::File(file) = &self.credential {
            attachments.files.insert(file.clone(), read_file(file)?);
        }
        let wsdl_files = draft.wsdl_files();
        for (name, text) in &wsdl_files {
            attachments.files.insert(name.into(), text.clone().into());
        }
        let context = DeployContext {
            name: &draft.name,
            attachments: &attachments,
            tokens: self.tokens.as_ref(),
            health: &self.health,
        };
        let descriptor = toml::from_str(&toml).map_err(|error| error.message().to_owned())?;
        // Warnings about the schemas are logged when the descriptor is loaded.
        let deployment = deployment::from_descriptor(descriptor, &context, &mut Vec::new())?;
        self.services.deploy(&draft.name, deployment)?;

        files.push((path.to_owned(), toml));
        if files.iter().any(|(_, text)| text.len() as u64 > MAX_FILE_BYTES) {
            return Err("the descriptor or its schemas would be larger than 1 MiB".into());
        }
        let wsdl_files = wsdl_files.into_iter().rev();
        Ok(wsdl_files.map(|(name, text)| (self.folder.join(name), text)).chain(files).collect())
    }
}

/// Fails if another descriptor uses the file that the draft's WSDL would replace, as one that was
/// renamed by hand may.
fn check_wsdl_is_unused(draft: &Draft, descriptors: &[PathBuf]) -> Result<(), DeployError> {
    let Some(file) = draft.wsdl_file() else { return Ok(()) };
    let uses_it = |path: &&PathBuf| {
        let text = read_file(path).unwrap_or_default();
        read_toml::<Descriptor>(&text).is_ok_and(|other| other.wsdl == Some(file.clone().into()))
    };
    match descriptors.iter().find(uses_it) {
        Some(other) => Err(DeployError::new(
            other,
            format!(
                "it uses {file}, which would be replaced; use --name, or --force to replace it"
            ),
        )),
        None => Ok(()),
    }
}

fn write_temporary(path: &Path, text: &str) -> io::Result<tempfile::TempPath> {
    let folder = path.parent().unwrap_or(path);
    std::fs::create_dir_all(folder)?;
    // The file gets the usual permissions instead of tempfile's private ones, because the server
    // may run as another user.
    let mut file =
        tempfile::Builder::new().make_in(folder, |path| std::fs::File::create_new(path))?;
    file.write_all(text.as_bytes())?;
    Ok(file.into_temp_path())
}
