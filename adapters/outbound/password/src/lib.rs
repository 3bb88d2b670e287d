//! Password checkers: Argon2id, which also verifies imported hashes, and plain text for the demo.

mod argon2id;
mod common;
mod compare;
mod digest;
mod label;
mod noop;
mod recipe;
mod scheme;

pub use argon2id::Argon2idChecker;
pub use common::CommonPasswordList;
pub use noop::NoopChecker;
pub use recipe::CommonRecipes;
