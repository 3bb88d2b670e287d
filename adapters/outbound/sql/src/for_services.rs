//! What people's own services get of the database: a native pool, and a transaction for writing.

use sqlx::{Any, AnyPool, Executor, PgPool, Postgres, Sqlite, SqlitePool, Transaction};

/// The number spells "axlw". It is not the lock of Axle's own writes, which must not wait on these.
const TAKE_TURNS: &str = "SELECT 1 FROM pg_advisory_xact_lock(1635282039)";

/// Axle's database through its own driver, which reads every type of column.
#[derive(Clone, Debug)]
pub struct NativePool(pub(crate) Driver);

#[doc(hidden)]
#[derive(Clone, Debug)]
pub enum Driver {
    Sqlite(SqlitePool),
    Postgres(PgPool),
}

impl NativePool {
    /// The pool, if the database is SQLite.
    pub fn sqlite(&self) -> Option<&SqlitePool> {
        if let Driver::Sqlite(pool) = &self.0 { Some(pool) } else { None }
    }

    /// The pool, if the database is PostgreSQL.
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

/// Transactions that read and then write.
///
/// A plain one fails on SQLite with "database is locked", and loses updates on PostgreSQL.
pub trait BeginWrite {
    /// The driver.
    type Database: sqlx::Database;

    /// Begins a transaction that takes turns with every other one begun so, on every node. Keep it
    /// short: on SQLite, logins wait for it too.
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
        // Two steps, so that a call which is dropped while it waits rolls back.
        let mut transaction = self.begin_with("BEGIN ISOLATION LEVEL READ COMMITTED").await?;
        transaction.execute(TAKE_TURNS).await.map(|_| transaction)
    }
}

impl BeginWrite for AnyPool {
    type Database = Any;

    async fn begin_write(&self) -> sqlx::Result<Transaction<'static, Any>> {
        if self.connect_options().database_url.scheme() == "sqlite" {
            return self.begin_with("BEGIN IMMEDIATE").await;
        }
        let mut transaction = self.begin_with("BEGIN ISOLATION LEVEL READ COMMITTED").await?;
        transaction.execute(TAKE_TURNS).await.map(|_| transaction)
    }
}
