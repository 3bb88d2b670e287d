//! Connections, deadlines and transactions.

use std::time::Duration;

use axle_domain::ports::{StoreError, WriteProbe};
use sqlx::any::{AnyArguments, AnyConnectOptions, AnyRow};
use sqlx::pool::{PoolConnection, PoolOptions};
use sqlx::{Any, AnyConnection, AnyPool, ConnectOptions, Executor};
use tokio::time::error::Elapsed;
use tokio::time::timeout;

use crate::{Driver, Location, NativePool, SetupError, on_either};

/// How long PostgreSQL may take to connect or to answer.
pub(crate) const DEADLINE: Duration = Duration::from_secs(8);

/// SQLite gives up on a lock after 5 s by itself, and committing a large import may take long.
const SQLITE_DEADLINE: Duration = Duration::from_secs(600);

/// How long to wait for a connection. With PostgreSQL down, this is how long a call takes to fail.
const ACQUIRE: Duration = Duration::from_secs(2);

/// SQLite's writers queue for one connection, so they wait as long as for a lock.
const ACQUIRE_SQLITE_WRITER: Duration = Duration::from_secs(5);

/// A service's writers take turns, so in a burst the last one waits for all the others.
const ACQUIRE_FOR_SERVICES: Duration = Duration::from_secs(10);

/// Rows per statement in bulk work, small enough to let other writers in between.
pub(crate) const BATCH: usize = 1000;

/// `FULL` makes a commit survive a power cut; `secure_delete` wipes old hashes and keys.
const SQLITE_PRAGMAS: &str =
    "PRAGMA synchronous = FULL; PRAGMA secure_delete = ON; PRAGMA journal_size_limit = 67108864";

pub(crate) const IF_READ_ONLY: &str =
    "SELECT 1 WHERE current_setting('transaction_read_only') = 'on'";
pub(crate) const READ_ONLY: &str = "it is a standby or read-only; connect to the primary";

pub(crate) type Query<'a> = sqlx::query::Query<'a, Any, AnyArguments>;

/// A database of either kind. Cloning shares its connections.
#[derive(Clone)]
pub struct Database {
    pub(crate) location: Location,
    options: AnyConnectOptions,
    reader: AnyPool,
    writer: AnyPool,
    /// Follows revocations, however busy the other pools are.
    watcher: AnyPool,
    services: AnyPool,
    native: NativePool,
}

/// A connection on loan from a pool.
///
/// One that is dropped in mid-transaction is closed, which rolls it back. So is one that missed a
/// deadline: its server may be gone for good, and the pool would wait on it for many minutes.
pub(crate) struct Session {
    connection: PoolConnection<Any>,
    deadline: Duration,
    is_reusable: bool,
}

impl Database {
    /// Touches nothing yet. Call [`prepare`](Self::prepare) before the first use.
    pub fn at(location: Location, connections: u32) -> Result<Self, SetupError> {
        sqlx::any::install_default_drivers();
        let options = location.options().map_err(SetupError::sql(&location))?;
        let options = options.disable_statement_logging();
        let is_sqlite = location.file().is_some();
        let any = |size, wait| pool(size, wait, is_sqlite).connect_lazy_with(options.clone());
        let reader = any(connections, ACQUIRE);
        let writer = if is_sqlite { any(1, ACQUIRE_SQLITE_WRITER) } else { reader.clone() };
        let (watcher, services) = (any(2, ACQUIRE), any(connections, ACQUIRE_FOR_SERVICES));
        let native = NativePool(
            native(&options, connections, is_sqlite).map_err(SetupError::sql(&location))?,
        );
        Ok(Self { location, options, reader, writer, watcher, services, native })
    }

    /// Like [`pool_for_services`](Self::pool_for_services), with the database's own driver.
    pub fn native_pool(&self) -> NativePool {
        self.native.clone()
    }

    /// Connections for people's own services, apart from Axle's so that they cannot starve it.
    pub fn pool_for_services(&self) -> AnyPool {
        self.services.clone()
    }

    /// Closes the connections. On SQLite the last one folds the write-ahead log into the file.
    pub async fn close(&self) {
        let pools = [&self.services, &self.watcher, &self.reader, &self.writer];
        let close = async {
            for pool in pools {
                pool.close().await;
            }
            on_either!(self.native, |pool| pool.close().await);
        };
        let _gave_up = timeout(ACQUIRE, close).await;
    }

    /// A connection outside the pools, which unlike them reports why it cannot connect.
    pub(crate) async fn connect(&self) -> Result<AnyConnection, SetupError> {
        let connection = timeout(DEADLINE, self.options.connect()).await;
        let connection = connection.map_err(|_| SetupError::Silent(self.location.clone()))?;
        connection.map_err(SetupError::sql(&self.location))
    }

    pub(crate) fn is_sqlite(&self) -> bool {
        self.location.file().is_some()
    }

    pub(crate) async fn read(&self, query: Query<'_>) -> Result<Vec<AnyRow>, StoreError> {
        self.session(&self.reader).await?.read(query).await
    }

    pub(crate) async fn watch(&self, query: Query<'_>) -> Result<Vec<AnyRow>, StoreError> {
        self.session(&self.watcher).await?.read(query).await
    }

    /// Returns how many rows it changed.
    pub(crate) async fn write(&self, query: Query<'_>) -> Result<u64, StoreError> {
        self.session(&self.writer).await?.write(query).await
    }

    /// Repeats a statement while it changes a whole batch. `sql` takes a bound as `$1` and the size of a batch as `$2`.
    pub(crate) async fn in_batches(&self, sql: &'static str, bound: i64) -> Result<(), StoreError> {
        while self.write(sqlx::query(sql).bind(bound).bind(BATCH as i64)).await? >= BATCH as u64 {}
        Ok(())
    }

    pub(crate) async fn begin(&self) -> Result<Session, StoreError> {
        self.begin_with(match self.is_sqlite() {
            true => "BEGIN IMMEDIATE",
            false => "BEGIN ISOLATION LEVEL READ COMMITTED",
        })
        .await
    }

    /// Begins a transaction that runs and commits before any other such one begins.
    pub(crate) async fn begin_serial(&self) -> Result<Session, StoreError> {
        self.begin_with(self.serial_statement()).await
    }

    pub(crate) fn serial_statement(&self) -> &'static str {
        if self.is_sqlite() {
            return "BEGIN IMMEDIATE";
        }
        // The lock's number spells "axle". The timeout frees it if its node dies in silence.
        "BEGIN ISOLATION LEVEL READ COMMITTED;
         SET LOCAL idle_in_transaction_session_timeout = '10s';
         SELECT 1 FROM pg_advisory_xact_lock(1635282021)"
    }

    async fn begin_with(&self, sql: &'static str) -> Result<Session, StoreError> {
        let mut session = self.session(&self.writer).await?;
        session.run(sql).await?;
        Ok(session)
    }

    async fn session(&self, pool: &AnyPool) -> Result<Session, StoreError> {
        let connection = pool.acquire().await.map_err(StoreError::new)?;
        let deadline = if self.is_sqlite() { SQLITE_DEADLINE } else { DEADLINE };
        Ok(Session { connection, deadline, is_reusable: true })
    }
}

#[async_trait::async_trait]
impl WriteProbe for Database {
    async fn try_a_write(&self) -> Result<(), StoreError> {
        let count = "INSERT INTO axle_write_probe (id, writes) VALUES (1, 1)
                     ON CONFLICT (id) DO UPDATE SET writes = axle_write_probe.writes + 1";
        self.write(sqlx::query(count)).await.map(drop)
    }
}

impl Session {
    pub(crate) async fn read(&mut self, query: Query<'_>) -> Result<Vec<AnyRow>, StoreError> {
        let outcome = timeout(self.deadline, query.fetch_all(&mut *self.connection)).await;
        self.settle(outcome)
    }

    pub(crate) async fn write(&mut self, query: Query<'_>) -> Result<u64, StoreError> {
        let outcome = timeout(self.deadline, query.execute(&mut *self.connection)).await;
        Ok(self.settle(outcome)?.rows_affected())
    }

    pub(crate) async fn commit(mut self) -> Result<(), StoreError> {
        self.run("COMMIT").await.map(|()| self.is_reusable = true)
    }

    pub(crate) async fn roll_back(mut self) -> Result<(), StoreError> {
        self.run("ROLLBACK").await.map(|()| self.is_reusable = true)
    }

    /// For the statements that begin and end a transaction.
    async fn run(&mut self, sql: &'static str) -> Result<(), StoreError> {
        self.is_reusable = false;
        let outcome = timeout(self.deadline, self.connection.execute(sql)).await;
        self.settle(outcome).map(drop)
    }

    fn settle<T>(&mut self, outcome: Result<sqlx::Result<T>, Elapsed>) -> Result<T, StoreError> {
        self.is_reusable &= outcome.is_ok();
        outcome.map_err(|_| StoreError::new("the database took too long"))?.map_err(StoreError::new)
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        if !self.is_reusable {
            self.connection.close_on_drop();
        }
    }
}

fn pool<D: sqlx::Database>(size: u32, wait: Duration, is_sqlite: bool) -> PoolOptions<D>
where
    for<'c> &'c mut D::Connection: Executor<'c, Database = D>,
{
    let pool = PoolOptions::<D>::new().max_connections(size).acquire_timeout(wait);
    let pool = pool.test_before_acquire(false);
    if is_sqlite {
        return pool
            .after_connect(|it, _| Box::pin(async { it.execute(SQLITE_PRAGMAS).await.map(drop) }));
    }
    // Behind a proxy, a connection to a standby stays open and useless long after a failover.
    pool.before_acquire(|it, _| {
        Box::pin(async { Ok(it.fetch_optional(IF_READ_ONLY).await?.is_none()) })
    })
    .after_connect(|it, _| {
        Box::pin(async {
            it.fetch_optional(IF_READ_ONLY)
                .await?
                .map_or(Ok(()), |_| Err(sqlx::Error::Configuration(READ_ONLY.into())))
        })
    })
}

fn native(options: &AnyConnectOptions, size: u32, is_sqlite: bool) -> sqlx::Result<Driver> {
    Ok(match is_sqlite {
        true => Driver::Sqlite(
            pool(size, ACQUIRE_FOR_SERVICES, true).connect_lazy_with(options.try_into()?),
        ),
        false => Driver::Postgres(
            pool(size, ACQUIRE_FOR_SERVICES, false).connect_lazy_with(options.try_into()?),
        ),
    })
}

/// `($1, $2), ($3, $4)` for two rows of two columns.
pub(crate) fn placeholders(rows: usize, columns: usize) -> String {
    let row = |row| (1..=columns).map(|n| format!("${}", row * columns + n)).collect::<Vec<_>>();
    (0..rows).map(|n| format!("({})", row(n).join(", "))).collect::<Vec<_>>().join(", ")
}
