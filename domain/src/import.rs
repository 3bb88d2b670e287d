//! Rows of another system's user table.

use crate::{Email, PasswordHash, Roles};

/// One account to import.
#[derive(Debug)]
pub struct ImportRow {
    pub line: u64,
    pub email: Email,
    /// The password column as the other system stored it.
    pub stored_password: PasswordHash,
    pub roles: Roles,
    pub enabled: bool,
}

/// A row that cannot be imported. The cause never quotes a password.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, thiserror::Error)]
#[error("line {line}: {cause}")]
pub struct BadRow {
    pub line: u64,
    pub cause: String,
}
