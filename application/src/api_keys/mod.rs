//! API keys: making and revoking them, and finding who calls with one.

mod live;
mod management;

pub(crate) use live::LiveKeys;
pub use management::{ApiKeys, CreateApiKey, Lifetime, NewApiKey};
