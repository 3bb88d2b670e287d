//! Applies descriptors to the compiled-in services, at the start and whenever a file changes.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use axle_application::operations::{CatalogError, Deployment};
use axle_application::tokens::BackendTokens;
use axle_domain::ports::Clock;
use axle_gateway::{Directory, Invoke, Services};
use axle_text::read_toml;
use axle_upstream::HealthRegistry;

use crate::context::DeployContext;
use crate::deployment;
use crate::file::Descriptor;
use crate::folder::{self, Listing, Source, service_name};
use crate::warnings::{self, ServerSettings};

const POLL_INTERVAL: Duration = Duration::from_millis(400);

/// Keeps a catalog in step with a folder.
pub struct Deployer {
    folder: PathBuf,
    compiled: Services,
    tokens: Option<Arc<BackendTokens>>,
    health: HealthRegistry,
    settings: ServerSettings,
    /// The files as they were when last applied, including the broken ones.
    handled: Listing,
    /// The ignored files that have been reported already.
    ignored_files: BTreeSet<PathBuf>,
    /// The last good version of each file.
    deployed: BTreeMap<PathBuf, Deployment<Arc<dyn Invoke>>>,
}

/// The reason why a descriptor cannot be deployed.
#[derive(Debug, thiserror::Error)]
#[error("cannot deploy {}: {cause}", .path.display())]
pub struct DeployError {
    path: PathBuf,
    cause: String,
}

impl Deployer {
    /// Returns the catalog to start with. Fails if any file is broken.
    ///
    /// Without `tokens`, no descriptor may have an `identity`.
    pub fn start(
        folder: PathBuf,
        compiled: Services,
        tokens: Option<Arc<BackendTokens>>,
        clock: Arc<dyn Clock>,
        settings: ServerSettings,
    ) -> Result<(Self, Services), DeployError> {
        settings.warn_of_defaults();
        let listing = folder::read(&folder, &Listing::new());
        let listing = listing.map_err(|error| DeployError::new(&folder, error))?;
        let mut ignored_files = BTreeSet::new();
        folder::warn_of_ignored_files(&folder, &mut ignored_files);
        let mut services = compiled.clone();
        let mut deployer = Self {
            folder,
            compiled,
            tokens,
            health: HealthRegistry::new(clock),
            settings,
            handled: Listing::new(),
            ignored_files,
            deployed: BTreeMap::new(),
        };
        for (path, found) in listing {
            services = deployer.apply(&path, Some(found))?;
        }
        Ok((deployer, services))
    }

    /// Watches the descriptor folder and redeploys on each change. Runs until shutdown.
    pub async fn follow(mut self, directory: Arc<Directory>) {
        // This is `None` after a failed read, so that a lasting failure is logged only once.
        let mut previous = Some(self.handled.clone());
        loop {
            tokio::time::sleep(POLL_INTERVAL).await;
            let folder = self.folder.clone();
            let mut ignored_files = self.ignored_files.clone();
            let earlier = previous.clone().unwrap_or_default();
            let scan = tokio::task::spawn_blocking(move || {
                folder::warn_of_ignored_files(&folder, &mut ignored_files);
                (folder::read(&folder, &earlier), ignored_files)
            });
            let listing = match scan.await {
                Ok((listing, ignored_files)) => {
                    self.ignored_files = ignored_files;
                    listing
                }
                Err(error) => Err(error.into()),
            };
            match (listing, previous.take()) {
                (Ok(listing), earlier) => {
                    if let Some(earlier) = earlier {
                        self.apply_changes(&listing, &earlier, &directory);
                    }
                    previous = Some(listing);
                }
                (Err(error), Some(_)) => {
                    let folder = self.folder.display().to_string();
                    tracing::error!(folder, cause = %error, "keeping the services as they are");
                }
                (Err(_), None) => {}
            }
        }
    }

    /// Applies each changed file whose contents were the same in two reads in a row. An editor that
    /// saves a file first empties or removes it, and applying that state would drop calls or lift
    /// restrictions for a moment.
    fn apply_changes(&mut self, now: &Listing, earlier: &Listing, directory: &Directory) {
        let paths: BTreeSet<_> = now.keys().chain(self.handled.keys()).cloned().collect();
        // Removals come first, so that a file can be renamed to another case of its name.
        let (present, removed): (Vec<_>, Vec<_>) =
            paths.into_iter().partition(|path| now.contains_key(path));
        for file in removed.into_iter().chain(present) {
            let found = now.get(&file);
            if found != earlier.get(&file) || found == self.handled.get(&file) {
                continue;
            }
            let outcome = self.apply(&file, found.cloned());
            let file = file.display().to_string();
            let before = directory.load();
            let mut broken = before.broken.clone();
            let mut services = match outcome {
                Ok(services) => {
                    broken.remove(&file);
                    services
                }
                Err(DeployError { cause, .. }) => {
                    tracing::error!(file, cause, "broken descriptor; its last good version stays");
                    broken.insert(file.clone(), cause);
                    Services::clone(&before)
                }
            };
            let is_applied = !broken.contains_key(&file);
            services.broken = broken;
            directory.store(services.into());
            if is_applied {
                tracing::info!(file, "{}", if found.is_some() { "deployed" } else { "undeployed" });
            }
        }
    }

    /// Applies one file, or its removal if `found` is `None`, and returns the resulting catalog.
    fn apply(
        &mut self,
        path: &Path,
        found: Option<Result<Arc<Source>, String>>,
    ) -> Result<Services, DeployError> {
        let mut deployed = self.deployed.clone();
        let mut found_warnings = Vec::new();
        if let Some(found) = found {
            self.handled.insert(path.to_owned(), found.clone());
            let deployment = found.and_then(|source| {
                let descriptor: Descriptor =
                    read_toml(&source.toml).map_err(|error| error.to_string())?;
                let context = DeployContext {
                    name: &service_name(path),
                    attachments: &source.attachments,
                    tokens: self.tokens.as_ref(),
                    health: &self.health,
                };
                found_warnings = self.settings.warnings(context.name, &descriptor);
                deployment::from_descriptor(descriptor, &context, &mut found_warnings)
            });
            deployed.insert(
                path.to_owned(),
                deployment.map_err(|error| DeployError::new(path, error))?,
            );
        } else {
            self.handled.remove(path);
            deployed.remove(path);
        }

        let mut services = self.compiled.clone();
        for (file, deployment) in &deployed {
            services
                .deploy(&service_name(file), deployment.clone())
                .map_err(|error| DeployError::new(path, with_hint(&error)))?;
        }
        self.deployed = deployed;
        warnings::log(path, &found_warnings);
        Ok(services)
    }
}

impl DeployError {
    pub(crate) fn new(path: &Path, cause: impl ToString) -> Self {
        Self { path: path.to_owned(), cause: cause.to_string() }
    }
}

/// Returns the error's message, with advice on how to fix the descriptor where there is some.
fn with_hint(error: &CatalogError) -> String {
    match error {
        CatalogError::NoSuchService(_) => format!("{error}; fix the file's name, or add `forward`"),
        CatalogError::NoSuchOperation(_) => format!("{error}; `axle service list` shows the names"),
        _ => error.to_string(),
    }
}
