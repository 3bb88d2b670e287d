//! Hashing and checking passwords, within the limits on load and on guessing.

mod guesses;
mod hashing;

pub(crate) use guesses::{Guess, PasswordGuesses};
pub(crate) use hashing::{HashTurn, Hasher};
