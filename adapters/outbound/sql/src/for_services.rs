//! Database access for users' services: a native connection pool, and write transactions.

use sqlx::{Any, AnyPool, Executor, PgPool, Postgres, Sqlite, SqlitePool, Transaction};

/// Takes the advisory lock for services' writes. Its key is "axlw" in ASCII. Axle's own writes use
/// a different lock, so that they never wait for a service.
const ACQUIRE_WRITE_LOCK: &str = "SELECT 1 FROM pg_advisory_xact_lock(1635282039)";

/// A pool for Axle's database that uses the native driver, which can read every column type.
#[derive(Clone, Debug)]
pub struct NativePool(pub(crate) Driver);

#[doc(hidden)]
#[derive(Clone, Debug)]
pub enum Driver {
    Sqlite(SqlitePool),
    Postgres(PgPool),
}

impl NativePool {
    /// Returns the pool if the database is SQLite.
    pub fn sqlite(&self) -> Option<&SqlitePool> {
        if let Driver::Sqlite(pool) = &self.0 { Some(pool) } else { None }
    }

    /// Returns the pool if the database is PostgreSQL.
    pub fn postgres(&self) -> Option<&PgPool> {
        if let Driver::Postgres(pool) = &self.0 { Some(pool) } else { None }
    }

    #[doc(hidden)]
    pub fn driver(&self) -> &Driver {
        &self.0
    }
}

/// Runs the same code on whichever database a [`NativePool`] has, by compiling it for both.
#[macro_export]
macro_rules! on_either {
    ($native:expr, |$pool:ident| $body:expr) => {
        match $native.driver() {
            $crate::Driver::Sqlite($pool) => $body,
            $crate::Driver::Postgres($pool) => $body,
        }
    };
}

/// Begins transactions that read and then write.
///
/// An ordinary transaction that does so can fail with "database is locked" on SQLite, and can lose
/// updates on PostgreSQL.
pub trait BeginWrite {
    /// The sqlx driver of the pool.
    type Database: sqlx::Database;

    /// Begins a transaction that holds a database-wide write lock, so that such transactions run
    /// one at a time across all nodes. Keep it short: on SQLite, logins wait for it too.
    fn begin_write(
        &self,
    ) -> impl Future<Output = sqlx::Result<Transaction<'static, Self::Database>>> + Send;
}

impl BeginWrite for SqlitePool {
    type Database = Sqlite;

    async fn begin_write(&self) -> sqlx::Result<Transaction<'static, Sqlite>> {
        self.begin_with("BEGIN IMMEDIATE").await
    }
}

impl BeginWrite for PgPool {
    type Database = Postgres;

    async fn begin_write(&self) -> sqlx::Result<Transaction<'static, Postgres>> {
        // The lock is taken after `BEGIN` has returned, so that a call which is cancelled while it
        // waits for the lock rolls back.
        let mut transaction = self.begin_with("BEGIN ISOLATION LEVEL READ COMMITTED").await?;
        transaction.execute(ACQUIRE_WRITE_LOCK).await?;
        Ok(transaction)
    }
}

impl BeginWrite for AnyPool {
    type Database = Any;

    async fn begin_write(&self) -> sqlx::Result<Transaction<'static, Any>> {
        if self.connect_options().database_url.scheme() == "sqlite" {
            return self.begin_with("BEGIN IMMEDIATE").await;
        }
        let mut transaction = self.begin_with("BEGIN ISOLATION LEVEL READ COMMITTED").await?;
        transaction.execute(ACQUIRE_WRITE_LOCK).await?;
        Ok(transaction)
    }
}
