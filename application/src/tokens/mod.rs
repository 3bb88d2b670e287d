//! Tokens: who stands behind one, the ones for backends, and the keys behind both.

mod authenticate;
mod backend;
mod keys;

pub use authenticate::{Authenticated, Authenticator};
pub use backend::BackendTokens;
pub use keys::SigningKeys;
