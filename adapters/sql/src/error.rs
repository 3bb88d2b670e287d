//! Why a database cannot be opened, backed up or copied.

use std::io;
use std::path::PathBuf;

use crate::Location;

/// No text shows a database's password.
#[derive(Debug, thiserror::Error)]
pub enum SetupError {
    #[error("cannot write to {}: {cause}; check the folder and its permissions", .path.display())]
    File { path: PathBuf, cause: io::Error },
    #[error("cannot use the database {at}: {cause}")]
    Sql { at: Location, cause: sqlx::Error },
    #[error("the database {0} does not answer; check database.url")]
    Silent(Location),
    #[error("the database {0} was made by a newer version of this program; upgrade to use it")]
    Newer(Location),
    #[error("migration {version} of {owner} differs from the one applied to the database {at}")]
    Edited { at: Location, owner: &'static str, version: i64 },
    #[error("{0:?} cannot name a set of migrations: use up to 32 of a-z, 0-9 and _, once each")]
    BadOwner(&'static str),
    #[error("the database {0} does not exist; check database.url")]
    Missing(Location),
    #[error("{} already exists, and is never overwritten; choose another name", .0.display())]
    Exists(PathBuf),
    #[error("this backs up SQLite only; use pg_dump, or `axle db copy --to sqlite://FILE`")]
    NotSqlite,
    #[error("the database {at} is not empty: its table {table} has rows; copy into a new one")]
    NotEmpty { at: Location, table: String },
    #[error("no migration of this program makes the table {0}; copy with the program that owns it")]
    UnknownTable(String),
}

impl SetupError {
    pub(crate) fn sql<E: Into<sqlx::Error>>(at: &Location) -> impl Fn(E) -> Self {
        move |cause| Self::Sql { at: at.clone(), cause: cause.into() }
    }

    pub(crate) fn file(path: impl Into<PathBuf>) -> impl FnOnce(io::Error) -> Self {
        move |cause| Self::File { path: path.into(), cause }
    }
}
