//! The reasons why an import is refused.

use axle_domain::ports::StoreError;
use axle_domain::{BadRow, Role};

/// The reason why nothing was imported.
#[derive(Debug, thiserror::Error)]
pub enum ImportError {
    /// The rows are in the order of their lines.
    #[error("the file has bad rows")]
    BadRows(Vec<RejectedRow>),
    #[error("the password scheme is unknown")]
    UnknownScheme,
    #[error("no row has the name of the known login; give it as it is in the column of names")]
    NoKnownLogin,
    #[error(
        "the known login would be imported as disabled; check the status columns, or name an enabled user"
    )]
    KnownLoginDisabled,
    /// The flag says whether the known login has a bare digest.
    #[error("the password does not match that of the known login")]
    KnownLoginMismatch { is_bare_digest: bool },
    #[error("the passwords are digests, and nothing shows that they were made without a salt")]
    UnprovenDigests,
    #[error(
        "the passwords look like digests, with which anyone could log in if they were read as plain text"
    )]
    DigestsAsPlainText,
    #[error(
        "no user has the role {0:?}, which is to be renamed or dropped; check its spelling and case"
    )]
    UnusedRoleMapping(String),
    #[error("{0} would be a role without a letter; choose a name that says what it allows")]
    RoleWithoutLetter(Role),
    #[error("an account was created or changed during the import; run it again to see which")]
    EmailTakenMeanwhile,
    #[error(transparent)]
    Store(#[from] StoreError),
}

/// A row that cannot be imported.
#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct RejectedRow {
    pub row: BadRow,
    pub remedy: Option<Remedy>,
}

/// A change to the import's options that would let a row through. The adapter tells the operator
/// how to make it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Remedy {
    AllowNoPassword,
    /// The value has no label, and may be plain text or the output of one of Spring's encoders.
    NameScheme,
    /// The value is a bare digest.
    GiveKnownLogin,
    /// The value is a bare digest, and its row has a salt.
    GiveKnownLoginForSalt,
    DropPasswords,
    IgnoreTotpColumn,
    Replace,
    MapRole,
    PrefixRoles,
    ChooseNameColumn,
    ChooseIdColumn,
    IgnoreIdColumn,
    IgnoreDifferingColumns,
}

/// What is wrong with a value, before it is tied to a line.
pub(super) struct Problem {
    cause: String,
    remedy: Option<Remedy>,
}

impl Problem {
    pub(super) fn new(cause: impl ToString) -> Self {
        Self { cause: cause.to_string(), remedy: None }
    }

    pub(super) fn with_remedy(cause: impl ToString, remedy: Remedy) -> Self {
        Self { cause: cause.to_string(), remedy: Some(remedy) }
    }

    pub(super) fn at(self, line: u64) -> RejectedRow {
        RejectedRow { row: BadRow::new(line, self.cause), remedy: self.remedy }
    }
}

impl RejectedRow {
    /// Names the earlier line that this row conflicts with.
    pub(super) fn conflicting_with(mut self, line: u64) -> Self {
        self.row.other_line = Some(line);
        self
    }
}

impl From<BadRow> for RejectedRow {
    fn from(row: BadRow) -> Self {
        Self { row, remedy: None }
    }
}
