//! Creates a database and brings its tables up to date.

use std::fs::OpenOptions;
use std::io;
use std::path::Path;
use std::time::Duration;

use sqlx::migrate::{Migrate, Migration, MigrationType, Migrator};
use sqlx::{AnyConnection, Connection, Executor, SqlSafeStr};

use crate::{Database, Location, SetupError};

/// The table in which sqlx-cli records applied migrations. It also prefixes the name of each
/// service's history table.
pub(crate) const HISTORY_TABLE: &str = "_sqlx_migrations";

/// The migrations of one owner, such as a service. Its steps are applied in order, each once.
///
/// Each owner has its own history table, so its steps never collide with Axle's or another owner's.
/// Add steps at the end, and never edit one that has been applied. Names that start with `axle_`
/// are reserved.
#[derive(Clone, Debug)]
pub struct Migrations {
    owner: &'static str,
    history_table: String,
    steps: Vec<Step>,
}

#[derive(Clone, Debug)]
struct Step {
    sqlite: &'static str,
    postgres: &'static str,
}

impl Migrations {
    /// Creates an empty set of migrations. `owner` becomes part of the history table's name, so it
    /// must never change. It has 1 to 32 characters from `a-z`, `0-9` and `_`.
    pub fn new(owner: &'static str) -> Self {
        Self { owner, history_table: format!("{HISTORY_TABLE}_{owner}"), steps: Vec::new() }
    }

    /// Adds a step whose SQL suits both databases.
    #[must_use]
    pub fn step(self, sql: &'static str) -> Self {
        self.step_in_dialects(sql, sql)
    }

    /// Adds a step that differs between the databases.
    #[must_use]
    pub fn step_in_dialects(mut self, sqlite: &'static str, postgres: &'static str) -> Self {
        self.steps.push(Step { sqlite, postgres });
        self
    }

    /// Returns Axle's own migrations. They are the files that `sqlx migrate run` applies, and they
    /// use the same history table.
    fn axle() -> Self {
        Self { owner: "axle", history_table: HISTORY_TABLE.to_owned(), steps: Vec::new() }
            .step_in_dialects(
                include_str!("../../../../migrations/0001_axle.sql"),
                include_str!("../../../../migrations/postgres/0001_axle.sql"),
            )
            .step_in_dialects(
                include_str!("../../../../migrations/0002_axle.sql"),
                include_str!("../../../../migrations/postgres/0002_axle.sql"),
            )
    }

    fn migrator(&self, is_sqlite: bool) -> Migrator {
        let migration = |(version, step): (i64, &Step)| {
            let sql = if is_sqlite { step.sqlite } else { step.postgres }.into_sql_str();
            Migration::new(version, self.owner.into(), MigrationType::Simple, sql, false)
        };
        let mut migrator =
            Migrator::with_migrations((1..).zip(&self.steps).map(migration).collect());
        migrator.set_locking(false).dangerous_set_table_name(self.history_table.clone());
        migrator
    }

    fn has_valid_owner(&self) -> bool {
        let allowed = |byte: u8| byte.is_ascii_lowercase() || byte.is_ascii_digit() || byte == b'_';
        (1..=32).contains(&self.owner.len()) && self.owner.bytes().all(allowed)
    }
}

impl Database {
    /// Creates the database if it is a file, and applies Axle's migrations and then the services'.
    ///
    /// Any number of processes may call this at once. A database that fails the checks is left
    /// unchanged.
    pub async fn prepare(&self, services: &[Migrations]) -> Result<(), SetupError> {
        let all = [&[Migrations::axle()], services].concat();
        for (position, set) in all.iter().enumerate() {
            if !set.has_valid_owner()
                || all[..position].iter().any(|earlier| earlier.owner == set.owner)
            {
                return Err(SetupError::BadOwner(set.owner));
            }
        }
        let file = self.location.file();
        if let Some(path) = file {
            create(path).map_err(SetupError::file(path))?;
        }

        let sql_error = SetupError::sql(&self.location);
        let mut connection = self.connect_checked().await?;
        let is_current = self.is_current(&mut connection, &all).await?;
        if let Some(path) = file {
            make_private(path).map_err(SetupError::file(path))?;
            turn_on_wal(&mut connection).await.map_err(&sql_error)?;
        }
        if !is_current {
            // All migrations run in one transaction under the write lock, so when several servers
            // start together, only one of them migrates.
            let transaction = connection.begin_with(self.serial_statement()).await;
            let mut transaction = transaction.map_err(&sql_error)?;
            for set in &all {
                let migrator = set.migrator(self.is_sqlite());
                let migrated = migrator.run_direct(None, &mut *transaction, false).await;
                migrated.map_err(SetupError::sql(&self.location))?;
            }
            transaction.commit().await.map_err(&sql_error)?;
        }
        connection.close().await.map_err(sql_error)
    }

    /// Returns whether the SQLite file exists, or whether the PostgreSQL database has been
    /// migrated.
    pub async fn exists(&self) -> Result<bool, SetupError> {
        if let Some(path) = self.location.file() {
            return Ok(path.exists());
        }
        let mut connection = self.connect_checked().await?;
        let tables = self.tables(&mut connection).await.map_err(SetupError::sql(&self.location))?;
        connection.close().await.map_err(SetupError::sql(&self.location))?;
        Ok(tables.iter().any(|table| table == HISTORY_TABLE))
    }

    pub async fn check_exists(&self) -> Result<(), SetupError> {
        if self.exists().await? { Ok(()) } else { Err(SetupError::Missing(self.location.clone())) }
    }

    pub fn location(&self) -> &Location {
        &self.location
    }

    /// Returns whether every migration has been applied, without writing anything. Fails if the
    /// database has a migration that this program does not know.
    async fn is_current(
        &self,
        connection: &mut AnyConnection,
        all: &[Migrations],
    ) -> Result<bool, SetupError> {
        let at = &self.location;
        let tables = self.tables(connection).await.map_err(SetupError::sql(at))?;
        let mut is_current = true;
        for set in all {
            let mut applied = Vec::new();
            if tables.contains(&set.history_table) {
                let listed = connection.list_applied_migrations(&set.history_table).await;
                applied = listed.map_err(SetupError::sql(at))?;
            }
            let known = set.migrator(self.is_sqlite());
            for found in &applied {
                let at = at.clone();
                let owner = set.owner;
                let version = found.version;
                // By default sqlx-cli uses timestamps as versions, so a large version means that
                // the table belongs to another application.
                let is_foreign = set.history_table == HISTORY_TABLE
                    && (version > 9999 || !tables.iter().any(|table| table == "axle_accounts"));
                match known.iter().find(|known| known.version == version) {
                    Some(known) if known.checksum == found.checksum => {}
                    _ if is_foreign => return Err(SetupError::ForeignMigrations(at)),
                    Some(_) => return Err(SetupError::EditedMigration { at, owner, version }),
                    None => return Err(SetupError::NewerSchema(at)),
                }
            }
            is_current &= applied.len() == set.steps.len();
        }
        Ok(is_current)
    }
}

/// Creates the file with mode 0600, or checks that an existing file is writable. SQLite would
/// create it world-readable. The write-ahead log and its index inherit this file's mode.
fn create(path: &Path) -> io::Result<()> {
    if path.is_file() {
        // SQLite would silently open an unwritable file as read-only. The check does not open the
        // file, because closing any descriptor of a file drops the process's locks on it.
        #[cfg(unix)]
        rustix::fs::access(path, rustix::fs::Access::WRITE_OK)?;
        return Ok(());
    }
    let mut options = OpenOptions::new();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    options.create(true).append(true).open(path).map(drop)
}

/// Restricts the file to its owner if everyone has access, as is the case when sqlx-cli created it.
/// Access that an operator gave only to a group is kept.
fn make_private(path: &Path) -> io::Result<()> {
    #[cfg(unix)]
    {
        use std::os::unix::fs::PermissionsExt;
        let mode = path.metadata()?.permissions().mode();
        if mode & 0o007 != 0 {
            std::fs::set_permissions(path, PermissionsExt::from_mode(mode & 0o700))?;
        }
    }
    Ok(())
}

/// Turns on write-ahead logging. It retries because, unlike other statements, a change of journal
/// mode does not wait for a lock.
async fn turn_on_wal(connection: &mut AnyConnection) -> sqlx::Result<()> {
    let mut tries = 0;
    loop {
        match connection.execute("PRAGMA journal_mode = WAL").await {
            Err(sqlx::Error::Database(error))
                if error.message().contains("locked") && tries < 100 =>
            {
                tries += 1;
                tokio::time::sleep(Duration::from_millis(20)).await;
            }
            outcome => return outcome.map(drop),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn the_embedded_migrations_are_the_files_that_sqlx_cli_reads() {
        let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../../migrations");
        let summary = |migrator: Migrator| -> Vec<_> {
            migrator.iter().map(|step| (step.version, step.checksum.to_vec())).collect()
        };
        for (folder, is_sqlite) in [(root.clone(), true), (root.join("postgres"), false)] {
            let files = Migrator::new(folder).await.unwrap();
            assert_eq!(summary(files), summary(Migrations::axle().migrator(is_sqlite)));
        }
    }
}
