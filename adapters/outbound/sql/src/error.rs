//! The errors of setting up a database.

use std::io;
use std::path::PathBuf;

use sqlx::migrate::MigrateError;

use crate::Location;

const PGBOUNCER_HINT: &str =
    "give PgBouncer pool_mode = session and ignore_startup_parameters = extra_float_digits";

/// PostgreSQL's error code for a database that does not exist.
const INVALID_CATALOG_NAME: &str = "3D000";

/// PostgreSQL's error code for a schema that does not exist.
const INVALID_SCHEMA_NAME: &str = "3F000";

/// Why a database cannot be opened, backed up or copied. No message includes its password.
#[derive(Debug, thiserror::Error)]
pub enum SetupError {
    #[error("cannot write to {}: {cause}; check the folder and its permissions", .path.display())]
    File { path: PathBuf, cause: io::Error },
    #[error("cannot use the database {at}: {cause}")]
    Sql { at: Location, cause: sqlx::Error },
    #[error("cannot use the database {at}: {cause}")]
    Unsuitable { at: Location, cause: String },
    #[error(
        "the database {0} has another application's _sqlx_migrations; give Axle a file or a schema \
         of its own, as in ?options=-csearch_path=axle after CREATE SCHEMA axle"
    )]
    ForeignMigrations(Location),
    #[error(
        "the database {0} does not answer; check database.url, and whether a pooler in front of \
         the database has run out of connections"
    )]
    Timeout(Location),
    #[error(
        "cannot migrate the database {0}, because another session keeps a table locked; \
         try again when that session, such as pg_dump, has ended"
    )]
    Locked(Location),
    #[error("the database {0} was made by a newer version of this program; upgrade to use it")]
    NewerSchema(Location),
    #[error("migration {version} of {owner} differs from the one applied to the database {at}")]
    EditedMigration { at: Location, owner: &'static str, version: i64 },
    #[error("{0:?} cannot name a set of migrations: use up to 32 of a-z, 0-9 and _, once each")]
    BadOwner(&'static str),
    #[error("the database {0} does not exist or has no tables; check database.url and --config")]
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
    /// Returns a converter for `map_err` that explains the common mistakes in setting up.
    pub(crate) fn sql<E: Into<sqlx::Error>>(at: &Location) -> impl Fn(E) -> Self {
        move |cause| {
            let at = at.clone();
            let cause: sqlx::Error = cause.into();
            match axle_text::certificate_problem(&cause).or_else(|| with_advice(&cause)) {
                Some(cause) => Self::Unsuitable { at, cause },
                None => Self::Sql { at, cause },
            }
        }
    }

    pub(crate) fn file(path: impl Into<PathBuf>) -> impl FnOnce(io::Error) -> Self {
        move |cause| Self::File { path: path.into(), cause }
    }
}

/// Returns PostgreSQL's message and how to fix it, if the error is a common mistake in setting up.
fn with_advice(error: &sqlx::Error) -> Option<String> {
    if let sqlx::Error::Migrate(migration) = error
        && let MigrateError::Execute(cause) = &**migration
    {
        return with_advice(cause);
    }
    let error = error.as_database_error()?;
    let message = error.message();
    let advice = match error.code().as_deref() {
        Some(INVALID_CATALOG_NAME) => "check database.url, or create it with CREATE DATABASE",
        Some(INVALID_SCHEMA_NAME) => "create the schema of search_path with CREATE SCHEMA",
        _ if message.contains("unsupported startup parameter: options") => {
            "remove `options` from database.url, and set them with ALTER ROLE … SET instead"
        }
        _ if message.contains("unsupported startup parameter") => PGBOUNCER_HINT,
        _ => return None,
    };
    Some(format!("{message}; {advice}"))
}
