//! Connection pools, query timeouts and transactions.

use std::fmt::Write;
use std::time::Duration;

use axle_domain::ports::{StoreError, WriteProbe};
use sqlx::any::{AnyArguments, AnyConnectOptions, AnyRow};
use sqlx::pool::{PoolConnection, PoolOptions};
use sqlx::{Any, AnyConnection, AnyPool, ConnectOptions, Executor};
use tokio::runtime::Handle;
use tokio::time::error::Elapsed;
use tokio::time::timeout;

use crate::event_queue::EventQueue;
use crate::{Driver, Location, NativePool, SetupError, on_either};

/// How long PostgreSQL may take to connect or to answer.
pub(crate) const POSTGRES_TIMEOUT: Duration = Duration::from_secs(8);

/// How long a SQLite statement may take. The limit is generous because committing a large import
/// can be slow, and SQLite already stops waiting for a lock after 5 s.
const SQLITE_TIMEOUT: Duration = Duration::from_secs(600);

/// How long to wait for a pooled connection. When PostgreSQL is down, calls fail after this long.
const ACQUIRE_TIMEOUT: Duration = Duration::from_secs(2);

/// How long to wait for SQLite's single write connection. It equals SQLite's own lock timeout.
const SQLITE_WRITER_ACQUIRE_TIMEOUT: Duration = Duration::from_secs(5);

/// How long a user's service waits for a connection. Its write transactions run one at a time, so
/// in a burst the last one waits for all the others.
const SERVICES_ACQUIRE_TIMEOUT: Duration = Duration::from_secs(10);

/// The number of rows that one bulk statement changes. It is small so that other writers can run
/// between batches.
pub(crate) const BATCH_SIZE: usize = 1000;

/// The settings of every SQLite connection. `synchronous = FULL` makes a commit survive a power
/// cut, and `secure_delete` overwrites old password hashes and keys.
const SQLITE_PRAGMAS: &str =
    "PRAGMA synchronous = FULL; PRAGMA secure_delete = ON; PRAGMA journal_size_limit = 67108864";

/// A query that returns a row only if the PostgreSQL server is read-only.
pub(crate) const READ_ONLY_QUERY: &str =
    "SELECT 1 WHERE current_setting('transaction_read_only') = 'on'";
pub(crate) const READ_ONLY_ERROR: &str = "it is a standby or read-only; connect to the primary";

pub(crate) type Query<'a> = sqlx::query::Query<'a, Any, AnyArguments>;

/// A SQLite or PostgreSQL database. Clones share the same connection pools.
#[derive(Clone)]
pub struct Database {
    pub(crate) location: Location,
    options: AnyConnectOptions,
    reader: AnyPool,
    writer: AnyPool,
    /// The pool for reading the change feed and the keys. It is separate so that revocations are
    /// noticed even when the other pools are busy.
    watcher: AnyPool,
    services: AnyPool,
    native: NativePool,
    pub(crate) events: EventQueue,
}

/// A pooled connection that applies a timeout to every statement.
///
/// If it is dropped during a transaction, the connection is closed, which rolls the transaction
/// back. It is also closed after a timeout, because the server may be gone for good and the pool
/// would otherwise wait on it for many minutes.
pub(crate) struct Session {
    connection: PoolConnection<Any>,
    statement_timeout: Duration,
    is_reusable: bool,
}

impl Database {
    /// Creates the pools without connecting. Call [`prepare`](Self::prepare) before the first use.
    pub fn at(location: Location, connections: u32) -> Result<Self, SetupError> {
        sqlx::any::install_default_drivers();
        let options = location.options().map_err(SetupError::sql(&location))?;
        let options = options.disable_statement_logging();
        let is_sqlite = location.file().is_some();
        let any_pool =
            |size, wait| pool_options(size, wait, is_sqlite).connect_lazy_with(options.clone());
        let reader = any_pool(connections, ACQUIRE_TIMEOUT);
        let writer =
            if is_sqlite { any_pool(1, SQLITE_WRITER_ACQUIRE_TIMEOUT) } else { reader.clone() };
        let watcher = any_pool(2, ACQUIRE_TIMEOUT);
        let services = any_pool(connections, SERVICES_ACQUIRE_TIMEOUT);
        let driver = native_driver(&options, connections, is_sqlite);
        let native = NativePool(driver.map_err(SetupError::sql(&location))?);
        Ok(Self {
            location,
            options,
            reader,
            writer,
            watcher,
            services,
            native,
            events: EventQueue::default(),
        })
    }

    /// Returns a pool like [`pool_for_services`](Self::pool_for_services) that uses the database's
    /// native driver instead of `Any`.
    pub fn native_pool(&self) -> NativePool {
        self.native.clone()
    }

    /// Returns the pool for users' services. It is separate from Axle's pools, so a service cannot
    /// use up Axle's connections.
    pub fn pool_for_services(&self) -> AnyPool {
        self.services.clone()
    }

    /// Closes all connections. On SQLite, closing the last one checkpoints the write-ahead log.
    pub async fn close(&self) {
        let pools = [&self.services, &self.watcher, &self.reader, &self.writer];
        let close = async {
            for pool in pools {
                pool.close().await;
            }
            on_either!(self.native, |pool| pool.close().await);
        };
        let _timed_out = timeout(ACQUIRE_TIMEOUT, close).await;
    }

    /// Opens a connection outside the pools. Unlike a pool, it reports why connecting failed.
    pub(crate) async fn connect(&self) -> Result<AnyConnection, SetupError> {
        let connection = timeout(POSTGRES_TIMEOUT, self.options.connect()).await;
        let connection = connection.map_err(|_| SetupError::Timeout(self.location.clone()))?;
        connection.map_err(SetupError::sql(&self.location))
    }

    pub(crate) fn is_sqlite(&self) -> bool {
        self.location.file().is_some()
    }

    pub(crate) async fn read(&self, query: Query<'_>) -> Result<Vec<AnyRow>, StoreError> {
        self.session(&self.reader).await?.read(query).await
    }

    /// Runs a query on the pool that is reserved for noticing revocations.
    pub(crate) async fn watch(&self, query: Query<'_>) -> Result<Vec<AnyRow>, StoreError> {
        self.session(&self.watcher).await?.read(query).await
    }

    /// Runs a statement and returns the number of rows that it changed.
    pub(crate) async fn write(&self, query: Query<'_>) -> Result<u64, StoreError> {
        self.session(&self.writer).await?.write(query).await
    }

    /// Repeats a statement until it changes less than a full batch of rows. `sql` receives `bound`
    /// as `$1` and the batch size as `$2`.
    pub(crate) async fn in_batches(&self, sql: &'static str, bound: i64) -> Result<(), StoreError> {
        loop {
            let changed = self.write(sqlx::query(sql).bind(bound).bind(BATCH_SIZE as i64)).await?;
            if changed < BATCH_SIZE as u64 {
                return Ok(());
            }
        }
    }

    pub(crate) async fn begin(&self) -> Result<Session, StoreError> {
        let statement = if self.is_sqlite() {
            "BEGIN IMMEDIATE"
        } else {
            "BEGIN ISOLATION LEVEL READ COMMITTED"
        };
        self.begin_with(statement).await
    }

    /// Begins a transaction that holds Axle's database-wide write lock, so that such transactions
    /// run and commit one at a time.
    pub(crate) async fn begin_serial(&self) -> Result<Session, StoreError> {
        self.begin_with(self.serial_statement()).await
    }

    pub(crate) fn serial_statement(&self) -> &'static str {
        if self.is_sqlite() {
            return "BEGIN IMMEDIATE";
        }
        // The lock's key is "axle" in ASCII. The timeout releases the lock if the node that holds
        // it dies without closing its connection.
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
        let statement_timeout = if self.is_sqlite() { SQLITE_TIMEOUT } else { POSTGRES_TIMEOUT };
        Ok(Session { connection, statement_timeout, is_reusable: true })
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
        let outcome = timeout(self.statement_timeout, query.fetch_all(&mut *self.connection)).await;
        self.check_timeout(outcome)
    }

    pub(crate) async fn write(&mut self, query: Query<'_>) -> Result<u64, StoreError> {
        let outcome = timeout(self.statement_timeout, query.execute(&mut *self.connection)).await;
        Ok(self.check_timeout(outcome)?.rows_affected())
    }

    pub(crate) async fn commit(mut self) -> Result<(), StoreError> {
        self.run("COMMIT").await?;
        self.is_reusable = true;
        Ok(())
    }

    pub(crate) async fn roll_back(mut self) -> Result<(), StoreError> {
        self.run("ROLLBACK").await?;
        self.is_reusable = true;
        Ok(())
    }

    /// Runs `BEGIN`, `COMMIT` or `ROLLBACK`. The connection is marked as not reusable until the
    /// caller knows that the transaction has ended.
    async fn run(&mut self, sql: &'static str) -> Result<(), StoreError> {
        self.is_reusable = false;
        let outcome = timeout(self.statement_timeout, self.connection.execute(sql)).await;
        self.check_timeout(outcome).map(drop)
    }

    /// Converts a statement's outcome, and marks the connection as not reusable if it timed out.
    fn check_timeout<T>(
        &mut self,
        outcome: Result<sqlx::Result<T>, Elapsed>,
    ) -> Result<T, StoreError> {
        let Ok(result) = outcome else {
            self.is_reusable = false;
            return Err(StoreError::new("the database took too long"));
        };
        result.map_err(StoreError::new)
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        if !self.is_reusable {
            self.connection.close_on_drop();
        } else if let Ok(runtime) = Handle::try_current() {
            // sqlx pings a connection that it takes back, with no timeout. A connection that falls
            // silent at that moment would keep its place in the pool for ever.
            runtime.spawn(timeout(self.statement_timeout, self.connection.return_to_pool()));
        }
    }
}

fn pool_options<D: sqlx::Database>(size: u32, wait: Duration, is_sqlite: bool) -> PoolOptions<D>
where
    for<'c> &'c mut D::Connection: Executor<'c, Database = D>,
{
    let pool = PoolOptions::<D>::new().max_connections(size).acquire_timeout(wait);
    let pool = pool.test_before_acquire(false);
    if is_sqlite {
        return pool.after_connect(|connection, _| {
            Box::pin(async { connection.execute(SQLITE_PRAGMAS).await.map(drop) })
        });
    }
    // Every checkout tests for a read-only server. Behind a proxy, a connection to a standby would
    // otherwise stay open, and useless, long after a failover.
    pool.before_acquire(|connection, _| {
        Box::pin(async { Ok(connection.fetch_optional(READ_ONLY_QUERY).await?.is_none()) })
    })
    .after_connect(|connection, _| {
        Box::pin(async {
            if connection.fetch_optional(READ_ONLY_QUERY).await?.is_some() {
                return Err(sqlx::Error::Configuration(READ_ONLY_ERROR.into()));
            }
            Ok(())
        })
    })
}

fn native_driver(options: &AnyConnectOptions, size: u32, is_sqlite: bool) -> sqlx::Result<Driver> {
    if is_sqlite {
        let pool = pool_options(size, SERVICES_ACQUIRE_TIMEOUT, is_sqlite);
        Ok(Driver::Sqlite(pool.connect_lazy_with(options.try_into()?)))
    } else {
        let pool = pool_options(size, SERVICES_ACQUIRE_TIMEOUT, is_sqlite);
        Ok(Driver::Postgres(pool.connect_lazy_with(options.try_into()?)))
    }
}

/// Returns numbered placeholders, such as `($1, $2), ($3, $4)` for two rows of two columns.
pub(crate) fn placeholders(rows: usize, columns: usize) -> String {
    let mut text = String::new();
    for number in 1..=rows * columns {
        let before = match number {
            1 => "(",
            _ if (number - 1) % columns == 0 => "), (",
            _ => ", ",
        };
        // Writing to a string cannot fail.
        let _infallible = write!(text, "{before}${number}");
    }
    if text.is_empty() { text } else { text + ")" }
}
