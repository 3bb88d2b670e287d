//! Rows of another system's user table. None prints: in a shifted row, any cell may be a password.

use std::fmt;

use crate::PasswordHash;

/// One row of a user table, as it was written.
pub struct ImportRow {
    pub line: u64,
    pub name: String,
    /// What the other system called the user, where `name` is from another column.
    pub user_name: Option<String>,
    pub id: Option<String>,
    pub stored_password: Option<PasswordHash>,
    pub authorities: Vec<String>,
    /// Whether every status column lets the user in, or why some cannot be read.
    pub enabled: Result<bool, Vec<String>>,
    /// Equal for rows that differ in their roles alone. `None` in a table without roles.
    pub fingerprint: Option<u64>,
}

/// A table of authorities that is kept apart from its users.
pub struct AuthorityTable {
    pub key: UserKey,
    pub rows: Vec<Result<AuthorityRow, BadRow>>,
}

/// What a table of authorities calls its users by.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum UserKey {
    Email,
    UserName,
    Id,
}

/// Some of one user's authorities.
pub struct AuthorityRow {
    pub line: u64,
    pub user: String,
    pub authorities: Vec<String>,
}

/// One fault in a row. It never quotes a password.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct BadRow {
    pub is_of_authorities: bool,
    pub line: u64,
    /// The same for all faults of one kind, and says how to mend them.
    pub cause: String,
    /// The earlier line that it is at odds with.
    pub other_line: Option<u64>,
}

impl BadRow {
    pub fn new(line: u64, cause: impl ToString) -> Self {
        Self { is_of_authorities: false, line, cause: cause.to_string(), other_line: None }
    }
}

impl fmt::Display for BadRow {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let table = if self.is_of_authorities { " of the roles" } else { "" };
        write!(f, "line {}{table}: {}", self.line, self.cause)?;
        self.other_line.map_or(Ok(()), |line| write!(f, " (it is on line {line} too)"))
    }
}
