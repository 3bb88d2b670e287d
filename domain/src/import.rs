//! Rows of another system's user table. The row types do not implement `Debug`, because any cell
//! may hold a password if a row's columns have shifted.

use std::fmt;

use crate::{PasswordHash, Token};

/// One row of a user table, before validation.
pub struct ImportRow {
    pub line: u64,
    pub name: String,
    /// The other system's user name, if `name` comes from another column.
    pub user_name: Option<String>,
    pub id: Option<String>,
    pub stored_password: Option<PasswordHash>,
    /// The password's salt, if the table keeps it in a column of its own.
    pub salt: Option<String>,
    pub totp_secret: Option<Token>,
    pub authorities: Vec<String>,
    /// Whether every status column allows the user to log in, or an error for each column that
    /// cannot be read.
    pub enabled: Result<bool, Vec<String>>,
    /// A hash that is equal for rows that differ only in their roles. It is `None` if the table has
    /// no column of roles.
    pub fingerprint: Option<u64>,
}

/// A table of authorities (Spring's word for roles) that is separate from the table of users.
pub struct AuthorityTable {
    pub key: UserKey,
    pub rows: Vec<Result<AuthorityRow, BadRow>>,
}

/// The column by which a table of authorities refers to its users.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum UserKey {
    Email,
    UserName,
    Id,
}

/// One row of a table of authorities. A user may have several rows.
pub struct AuthorityRow {
    pub line: u64,
    pub user: String,
    pub authorities: Vec<String>,
}

/// One error in a row. It never quotes a password.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct BadRow {
    /// Whether the row is in the table of authorities rather than the table of users.
    pub is_of_authorities: bool,
    pub line: u64,
    /// The message, which says how to fix the error. It is the same for all errors of one kind.
    pub cause: String,
    /// The earlier line that this row conflicts with.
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
        if let Some(line) = self.other_line {
            write!(f, " (it is on line {line} too)")?;
        }
        Ok(())
    }
}
