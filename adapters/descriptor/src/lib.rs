//! Descriptors: `services/NAME.toml` forwards to a backend, or narrows a compiled-in service.

mod backend;
mod deployer;
mod deployment;
mod file;
mod folder;
mod schemas;

pub use deployer::{DeployError, Deployer};
