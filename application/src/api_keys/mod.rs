//! Creating and revoking API keys, and finding the caller behind one.

mod active;
mod management;

pub(crate) use active::ActiveApiKeys;
pub use management::{ApiKeys, CreateApiKey, Lifetime, ListedApiKey, NewApiKey};
