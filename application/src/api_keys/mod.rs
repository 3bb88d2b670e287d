//! API keys: making and revoking them, and finding who calls with one.

mod active;
mod management;

pub(crate) use active::ActiveApiKeys;
pub use management::{ApiKeys, CreateApiKey, Lifetime, NewApiKey};
