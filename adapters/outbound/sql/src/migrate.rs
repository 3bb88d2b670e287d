//! Creates a database and brings its tables up to date.

use std::time::Duration;

use sqlx::migrate::{Migrate, MigrateError, Migration, MigrationType, Migrator};
use sqlx::{AnyConnection, Connection, Executor, SqlSafeStr};

use crate::postgres::has_code;
use crate::sqlite::{create, make_private, turn_on_wal};
use crate::{Database, Location, SetupError};

/// The table in which sqlx-cli records applied migrations. It also prefixes the name of each
/// service's history table.
pub(crate) const HISTORY_TABLE: &str = "_sqlx_migrations";

/// Limits a migration's wait for a table. PostgreSQL queues every later query on that table behind
/// the migration, so a long wait would stall the running servers.
const SET_LOCK_TIMEOUT: &str = "SET LOCAL lock_timeout = '250ms'";

const MIGRATION_RETRY_DELAY: Duration = Duration::from_secs(2);

/// With the delay between them, these attempts take a little over ten minutes.
const MAX_MIGRATION_ATTEMPTS: usize = 300;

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
            .step_in_dialects(
                include_str!("../../../../migrations/0003_axle.sql"),
                include_str!("../../../../migrations/postgres/0003_axle.sql"),
            )
            .step_in_dialects(
                include_str!("../../../../migrations/0004_axle.sql"),
                include_str!("../../../../migrations/postgres/0004_axle.sql"),
            )
            .step_in_dialects(
                include_str!("../../../../migrations/0005_axle.sql"),
                include_str!("../../../../migrations/postgres/0005_axle.sql"),
            )
            .step_in_dialects(
                include_str!("../../../../migrations/0006_axle.sql"),
                include_str!("../../../../migrations/postgres/0006_axle.sql"),
            )
            .step_in_dialects(
                include_str!("../../../../migrations/0007_axle.sql"),
                include_str!("../../../../migrations/postgres/0007_axle.sql"),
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
        let all = with_axles_own(services)?;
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
            let tables = self.tables(&mut connection).await.map_err(&sql_error)?;
            self.migrate_with_retries(&mut connection, &all).await?;
            if tables.iter().any(|table| table == HISTORY_TABLE) {
                tracing::info!(database = %self.location, "migrated the database to this version");
            }
        }
        connection.close().await.map_err(sql_error)
    }

    /// Checks that the database exists and that [`prepare`](Self::prepare) would accept it, without
    /// changing it. Returns whether any of the services' migrations are still to be applied.
    pub(crate) async fn check_migratable(
        &self,
        services: &[Migrations],
    ) -> Result<bool, SetupError> {
        self.check_exists().await?;
        let mut connection = self.connect_checked().await?;
        self.is_current(&mut connection, &with_axles_own(services)?).await?;
        let are_services_current = self.is_current(&mut connection, services).await?;
        connection.close().await.map_err(SetupError::sql(&self.location))?;
        Ok(!are_services_current)
    }

    /// Migrates, and starts over for as long as another session, such as `pg_dump`, holds a lock on
    /// a table that must change.
    async fn migrate_with_retries(
        &self,
        connection: &mut AnyConnection,
        all: &[Migrations],
    ) -> Result<(), SetupError> {
        for attempt in 0..MAX_MIGRATION_ATTEMPTS {
            match self.migrate(connection, all).await {
                Err(error) if is_lock_conflict(&error) => {}
                outcome => return outcome.map_err(SetupError::sql(&self.location)),
            }
            if attempt == 0 {
                tracing::warn!("the migration is waiting for another session to release a table");
            }
            tokio::time::sleep(MIGRATION_RETRY_DELAY).await;
        }
        Err(SetupError::Locked(self.location.clone()))
    }

    /// Applies all migrations in one transaction under the write lock, so that when several servers
    /// start together, only one of them migrates.
    async fn migrate(
        &self,
        connection: &mut AnyConnection,
        all: &[Migrations],
    ) -> sqlx::Result<()> {
        let mut transaction = connection.begin_with(self.serial_statement()).await?;
        if !self.is_sqlite() {
            transaction.execute(SET_LOCK_TIMEOUT).await?;
        }
        for set in all {
            let migrator = set.migrator(self.is_sqlite());
            if let Err(error) = migrator.run_direct(None, &mut *transaction, false).await {
                // The locks are released now, instead of at the connection's next use.
                let _best_effort = transaction.rollback().await;
                return Err(error.into());
            }
        }
        transaction.commit().await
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

/// Returns Axle's migrations followed by the services', and checks the names of their owners.
fn with_axles_own(services: &[Migrations]) -> Result<Vec<Migrations>, SetupError> {
    let all = [&[Migrations::axle()], services].concat();
    for (position, set) in all.iter().enumerate() {
        let is_repeated = all[..position].iter().any(|earlier| earlier.owner == set.owner);
        if !set.has_valid_owner() || is_repeated {
            return Err(SetupError::BadOwner(set.owner));
        }
    }
    Ok(all)
}

/// Returns whether PostgreSQL stopped a migration for a lock timeout (55P03) or a deadlock (40P01).
fn is_lock_conflict(error: &sqlx::Error) -> bool {
    let sqlx::Error::Migrate(error) = error else { return false };
    match &**error {
        MigrateError::Execute(cause) | MigrateError::ExecuteMigration(cause, _) => {
            has_code(cause, &["55P03", "40P01"])
        }
        _ => false,
    }
}

#[cfg(test)]
mod tests {
    use std::path::Path;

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
