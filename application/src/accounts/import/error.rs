//! The reasons why an import is refused.

use axle_domain::BadRow;
use axle_domain::ports::StoreError;

/// The reason why nothing was imported.
#[derive(Debug, thiserror::Error)]
pub enum ImportError {
    /// The rows are in the order of their lines.
    #[error("the file has bad rows")]
    BadRows(Vec<RejectedRow>),
    #[error("the password scheme is unknown")]
    UnknownScheme,
    #[error("one of the emails was taken during the import; run it again to see which")]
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
