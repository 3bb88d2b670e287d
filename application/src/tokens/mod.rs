//! Authenticating tokens, issuing tokens for backends, and managing the keys that sign both.

mod authenticate;
mod backend;
mod keys;
mod shared_look_ups;

pub use authenticate::{Authenticated, Authenticator};
pub use backend::BackendTokens;
pub use keys::SigningKeys;
