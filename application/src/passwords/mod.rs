//! Hashing and checking passwords, within the limits on load and on guessing.

mod guesses;
mod hashing;
mod rules;

pub(crate) use guesses::{Guess, PasswordGuesses};
pub(crate) use hashing::{HashPermit, Hasher};
pub use rules::PasswordRules;
