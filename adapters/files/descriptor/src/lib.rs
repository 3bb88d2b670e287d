//! Reads, deploys and writes descriptors. A descriptor, `services/NAME.toml`, forwards a service to
//! a backend or narrows a compiled-in service.

mod attachments;
mod context;
mod deployer;
mod deployment;
mod draft;
mod file;
mod folder;
mod installer;
mod schemas;
mod warnings;
mod wsdl;

pub use deployer::{DeployError, Deployer};
pub use draft::{Draft, DraftCredential, DraftOperation, DraftWsdl};
pub use installer::{InstallOutcome, Installer};
pub use warnings::ServerSettings;
