//! Creates a database and brings its tables up to date.

use std::fs::OpenOptions;
use std::io;
use std::path::Path;
use std::time::Duration;

use sqlx::migrate::{Migrate, Migration, MigrationType, Migrator};
use sqlx::{AnyConnection, Connection, Executor, SqlSafeStr};

use crate::{Database, Location, SetupError};

/// sqlx-cli's ledger, and the start of the name of every service's.
pub(crate) const LEDGER: &str = "_sqlx_migrations";

/// The tables of one owner, as steps that are applied in order, once each.
///
/// Each owner has a ledger of its own, so its steps never collide with Axle's or another's. Add
/// steps at the end, and never edit one that has been applied. Names that start with `axle_` are
/// reserved.
#[derive(Clone, Debug)]
pub struct Migrations {
    owner: &'static str,
    ledger: String,
    steps: Vec<Step>,
}

#[derive(Clone, Debug)]
struct Step {
    sqlite: &'static str,
    postgres: &'static str,
}

impl Migrations {
    /// `owner` names the ledger for good: up to 32 of `a-z`, `0-9` and `_`.
    pub fn new(owner: &'static str) -> Self {
        Self { owner, ledger: format!("{LEDGER}_{owner}"), steps: Vec::new() }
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

    /// The files that `sqlx migrate run` applies, in the same ledger.
    fn axle() -> Self {
        Self { owner: "axle", ledger: LEDGER.to_owned(), steps: Vec::new() }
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
        migrator.set_locking(false).dangerous_set_table_name(self.ledger.clone());
        migrator
    }

    fn has_a_good_owner(&self) -> bool {
        let allowed = |b: u8| b.is_ascii_lowercase() || b.is_ascii_digit() || b == b'_';
        (1..=32).contains(&self.owner.len()) && self.owner.bytes().all(allowed)
    }
}

impl Database {
    /// Creates the database if it is a file, and applies Axle's migrations and then the services'.
    ///
    /// Any number of processes may do so at once. A database that is refused is left untouched.
    pub async fn prepare(&self, services: &[Migrations]) -> Result<(), SetupError> {
        let all = [&[Migrations::axle()], services].concat();
        for (position, set) in all.iter().enumerate() {
            if !set.has_a_good_owner() || all[..position].iter().any(|s| s.owner == set.owner) {
                return Err(SetupError::BadOwner(set.owner));
            }
        }
        let file = self.location.file();
        file.map_or(Ok(()), |path| create(path).map_err(SetupError::file(path)))?;

        let failed = SetupError::sql(&self.location);
        let mut connection = self.connect_checked().await?;
        let is_current = self.is_current(&mut connection, &all).await?;
        if let Some(path) = file {
            make_private(path).map_err(SetupError::file(path))?;
            turn_on_wal(&mut connection).await.map_err(&failed)?;
        }
        if !is_current {
            // One transaction under the lock: of servers that start together, one migrates.
            let transaction = connection.begin_with(self.serial_statement()).await;
            let mut transaction = transaction.map_err(&failed)?;
            for set in &all {
                let migrator = set.migrator(self.is_sqlite());
                let migrated = migrator.run_direct(None, &mut *transaction, false).await;
                migrated.map_err(SetupError::sql(&self.location))?;
            }
            transaction.commit().await.map_err(&failed)?;
        }
        connection.close().await.map_err(failed)
    }

    /// Whether it has been created: the file, or on PostgreSQL the tables.
    pub async fn exists(&self) -> Result<bool, SetupError> {
        if let Some(path) = self.location.file() {
            return Ok(path.exists());
        }
        let mut connection = self.connect_checked().await?;
        let tables = self.tables(&mut connection).await.map_err(SetupError::sql(&self.location))?;
        connection.close().await.map_err(SetupError::sql(&self.location))?;
        Ok(tables.iter().any(|table| table == LEDGER))
    }

    pub async fn check_exists(&self) -> Result<(), SetupError> {
        self.exists().await?.then_some(()).ok_or_else(|| SetupError::Missing(self.location.clone()))
    }

    pub fn location(&self) -> &Location {
        &self.location
    }

    /// Only reads. Fails if the database holds a migration that this program does not know.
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
            if tables.contains(&set.ledger) {
                let listed = connection.list_applied_migrations(&set.ledger).await;
                applied = listed.map_err(SetupError::sql(at))?;
            }
            let known = set.migrator(self.is_sqlite());
            for found in &applied {
                let (at, owner, version) = (at.clone(), set.owner, found.version);
                // sqlx-cli numbers an application's migrations by the time of day unless told not to.
                let is_foreign = set.ledger == LEDGER
                    && (version > 9999 || !tables.iter().any(|it| it == "axle_accounts"));
                match known.iter().find(|known| known.version == version) {
                    Some(known) if known.checksum == found.checksum => {}
                    _ if is_foreign => return Err(SetupError::Foreign(at)),
                    Some(_) => return Err(SetupError::Edited { at, owner, version }),
                    None => return Err(SetupError::Newer(at)),
                }
            }
            is_current &= applied.len() == set.steps.len();
        }
        Ok(is_current)
    }
}

/// SQLite would make the file readable by all. Its log and index take this file's mode.
fn create(path: &Path) -> io::Result<()> {
    if path.is_file() {
        // SQLite would open it read-only without a word. It is not opened here, because closing
        // any descriptor of a file drops the process's locks on it.
        #[cfg(unix)]
        rustix::fs::access(path, rustix::fs::Access::WRITE_OK)?;
        return Ok(());
    }
    let mut options = OpenOptions::new();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    options.create(true).append(true).open(path).map(drop)
}

/// For a file that sqlx-cli made. Access that an operator gave to a group alone is kept.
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

/// Changing the journal mode does not wait for a lock as other statements do.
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
