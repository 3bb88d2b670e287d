//! Authenticating tokens, issuing tokens for backends, and managing the keys that sign both.

mod authenticate;
mod backend;
mod keys;

pub use authenticate::{Authenticated, Authenticator};
pub use backend::BackendTokens;
pub use keys::SigningKeys;
