//! Hashes and verifies passwords, within the limits on load and on failed attempts.

mod hashing;
mod rules;
mod verifier;

pub(crate) use hashing::{HashPermit, Hasher};
pub use rules::PasswordRules;
pub(crate) use verifier::{PasswordCheck, PasswordVerifier, Permit};
