//! Descriptors: `services/NAME.toml` forwards to a backend, or narrows a compiled-in service.

mod backend;
mod deployer;
mod file;
mod folder;
mod pool;

pub use deployer::{DeployError, Deployer};
