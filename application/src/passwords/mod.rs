//! Hashing and checking passwords, within the limits on load and on guessing.

mod hashing;
mod rules;
mod verifier;

pub(crate) use hashing::{HashPermit, Hasher};
pub use rules::PasswordRules;
pub(crate) use verifier::{PasswordCheck, PasswordVerifier};
