//! Writes drafts into the folder of descriptors. Every file is checked before any is written.

use std::error::Error;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use axle_application::operations::{CatalogError, Deployment};
use axle_application::tokens::BackendTokens;
use axle_gateway::Services;
use axle_text::read_toml;
use serde_json::json;

use crate::deployment::{self, DeployContext};
use crate::file::Descriptor;
use crate::folder::{self, Attachments, MAX_FILE_BYTES, service_name};
use crate::{DeployError, Draft, DraftCredential};

/// Gathers the files of several drafts.
pub struct Installer {
    folder: PathBuf,
    /// The compiled-in services, and the names that drafts have taken.
    services: Services,
    compiled: Services,
    tokens: Option<Arc<BackendTokens>>,
    credential: DraftCredential,
    overwrites: bool,
    files: Vec<(PathBuf, String)>,
}

/// What becomes of a draft.
pub enum InstallOutcome {
    Written(PathBuf),
    /// This descriptor of the same name stays.
    Kept(PathBuf),
    /// No descriptor can have its name.
    Refused(String),
}

impl Installer {
    pub fn new(
        folder: PathBuf,
        compiled: Services,
        tokens: Option<Arc<BackendTokens>>,
        credential: DraftCredential,
        overwrites: bool,
    ) -> Self {
        let services = compiled.clone();
        Self { folder, services, compiled, tokens, credential, overwrites, files: Vec::new() }
    }

    /// Fails if the descriptor would not deploy.
    pub fn plan(&mut self, draft: &Draft) -> Result<InstallOutcome, DeployError> {
        if let Err(error) = self.services.check_free(&draft.name) {
            return Ok(InstallOutcome::Refused(
                match (self.compiled.check_free(&draft.name), error) {
                    (Err(CatalogError::NameTaken(_)), _) => {
                        "the name is Axle's own, so Axle's service answers in its place".to_owned()
                    }
                    (_, CatalogError::NameTaken(_)) => {
                        "another service in the archive has that name".to_owned()
                    }
                    (_, error) => error.to_string(),
                },
            ));
        }
        let path = self.folder.join(format!("{}.toml", draft.name));
        let present =
            folder::descriptors(&self.folder).map_err(|e| DeployError::new(&self.folder, e))?;
        let namesake = present.iter().find(|it| service_name(it).eq_ignore_ascii_case(&draft.name));
        // A second file whose name differs only in case would stop the server's start.
        if let Some(kept) = namesake.filter(|found| !self.overwrites || **found != path) {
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

    /// Every file is made under a hidden name before the first one takes its own.
    pub fn write(self) -> Result<(), DeployError> {
        let mut made = Vec::new();
        for (path, text) in &self.files {
            made.push((
                path,
                hidden_copy(path, text).map_err(|error| DeployError::new(path, error))?,
            ));
        }
        made.into_iter()
            .try_for_each(|(path, file)| file.persist(path).map_err(|e| DeployError::new(path, e)))
    }

    /// The descriptor comes last, so that a running server never finds it without its other files.
    fn files_of(
        &mut self,
        draft: &Draft,
        path: &Path,
    ) -> Result<Vec<(PathBuf, String)>, Box<dyn Error>> {
        let toml = draft.to_toml(&self.credential)?;
        let (mut files, mut attachments) = (Vec::new(), Attachments::default());
        if let Some(name) = draft.definitions_file() {
            let text = format!("{:#}\n", json!({ "$defs": draft.definitions }));
            attachments.0.insert(name.clone().into(), text.clone().into());
            files.push((self.folder.join(name), text));
        }
        if let DraftCredential::File(file) = &self.credential {
            attachments.0.insert(file.clone(), folder::attachment(file)?);
        }
        let wsdl_files = draft.wsdl_files();
        for (name, text) in &wsdl_files {
            attachments.0.insert(name.into(), text.clone().into());
        }
        let around = DeployContext {
            name: &draft.name,
            attachments: &attachments,
            tokens: self.tokens.as_ref(),
        };
        let descriptor = toml::from_str(&toml).map_err(|error| error.message().to_owned())?;
        self.services.deploy(&draft.name, deployment::of(descriptor, &around)?)?;

        files.push((path.to_owned(), toml));
        if files.iter().any(|(_, text)| text.len() as u64 > MAX_FILE_BYTES) {
            return Err("it or its schemas would be larger than 1 MiB".into());
        }
        let wsdl_files = wsdl_files.into_iter().rev();
        Ok(wsdl_files.map(|(name, text)| (self.folder.join(name), text)).chain(files).collect())
    }
}

/// A descriptor that was renamed by hand may still use the file that the draft's WSDL would replace.
fn check_wsdl_is_unused(draft: &Draft, descriptors: &[PathBuf]) -> Result<(), DeployError> {
    let Some(file) = draft.wsdl_file() else { return Ok(()) };
    let uses_it = |path: &&PathBuf| {
        let text = folder::attachment(path).unwrap_or_default();
        read_toml::<Descriptor>(&text).is_ok_and(|other| other.wsdl == Some(file.clone().into()))
    };
    match descriptors.iter().find(uses_it) {
        Some(other) => Err(DeployError::new(
            other,
            format!("it uses {file}, which would be replaced; use --name, or else --force"),
        )),
        None => Ok(()),
    }
}

fn hidden_copy(path: &Path, text: &str) -> io::Result<tempfile::TempPath> {
    let folder = path.parent().unwrap_or(path);
    std::fs::create_dir_all(folder)?;
    // Made as any file is, since the server may run as another user.
    let mut file =
        tempfile::Builder::new().make_in(folder, |path| std::fs::File::create_new(path))?;
    file.write_all(text.as_bytes())?;
    Ok(file.into_temp_path())
}
