//! One installation: a folder, its settings and a fresh database.

use std::collections::BTreeMap;
use std::ops::Deref;
use std::path::PathBuf;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use axle::ports::Clock;
use axle::{Axle, RunningServer};
use sqlx::{AnyConnection, AnyPool, AssertSqlSafe, Connection, Row};
use tempfile::TempDir;

use super::clock::ServerClock;
use super::{Client, Postgres, Value, eventually, string};

/// How often a server purges expired records.
const PURGE_INTERVAL: Duration = Duration::from_secs(600);

pub struct Site {
    pub folder: TempDir,
    pub postgres: Option<Postgres>,
    settings: BTreeMap<String, Value>,
    pool: OnceLock<AnyPool>,
}

/// A server in this process, whose clock the test advances.
pub struct TestServer {
    pub clock: Arc<ServerClock>,
    client: Client,
    running: RunningServer,
}

impl Site {
    pub fn new() -> Self {
        let site = Self {
            folder: TempDir::new().unwrap(),
            postgres: None,
            settings: BTreeMap::new(),
            pool: OnceLock::new(),
        };
        let (database, services) = (site.path("axle.db"), site.path("services"));
        site.with("server.listen", "127.0.0.1:0")
            .with("database.url", format!("sqlite://{}", database.display()))
            .with("services.dir", services.to_str())
            .with("password.memory_kib", 256)
    }

    pub fn on(postgres: Postgres) -> Self {
        let url = postgres.url.clone();
        Self { postgres: Some(postgres), ..Self::new() }.with("database.url", url)
    }

    /// Changes a setting. A null value removes it.
    pub fn with(mut self, key: &str, value: impl Into<Value>) -> Self {
        self.settings.insert(key.to_owned(), value.into());
        self.write("axle.toml", self.toml());
        self
    }

    pub fn behind_a_proxy(self) -> Self {
        self.with("server.trusted_proxies", vec!["127.0.0.1"])
    }

    pub fn toml(&self) -> String {
        let set = self.settings.iter().filter(|(_, value)| !value.is_null());
        set.map(|(key, value)| format!("{key} = {value}\n")).collect()
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> String {
        let path = self.path(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(&path, contents).unwrap();
        path.display().to_string()
    }

    pub fn database_url(&self) -> &str {
        self.settings["database.url"].as_str().unwrap()
    }

    /// Adds these accounts, and starts a server.
    pub async fn serve(&self, emails: &[&str]) -> TestServer {
        self.serve_own(Axle::new(), emails).await
    }

    pub async fn serve_own(&self, axle: Axle, emails: &[&str]) -> TestServer {
        for email in emails {
            self.add_user(email).await;
        }
        let clock = Arc::new(ServerClock::default());
        let running = axle.clock(clock.clone()).start(&self.toml()).await.unwrap();
        TestServer { clock, client: Client::new(running.url()), running }
    }

    pub async fn connect(&self) -> AnyConnection {
        sqlx::any::install_default_drivers();
        AnyConnection::connect(self.database_url()).await.unwrap()
    }

    /// Runs a statement, and returns the first column of its rows, which must be text.
    pub async fn sql(&self, sql: &str) -> Vec<String> {
        let mut connection = self.connect().await;
        let rows = sqlx::query_scalar(AssertSqlSafe(sql)).fetch_all(&mut connection).await.unwrap();
        connection.close().await.unwrap();
        rows
    }

    /// Like [`sql`](Self::sql), for a test that runs very many statements. The connection stays
    /// open, and `sql` may hold several statements.
    pub async fn pooled_sql(&self, sql: &str) -> Vec<String> {
        sqlx::any::install_default_drivers();
        let pool = self.pool.get_or_init(|| AnyPool::connect_lazy(self.database_url()).unwrap());
        let rows = sqlx::raw_sql(AssertSqlSafe(sql)).fetch_all(pool).await.unwrap();
        rows.iter().map(|row| row.get(0)).collect()
    }

    pub async fn count(&self, table: &str) -> usize {
        self.sql(&format!("SELECT 'row' FROM {table}")).await.len()
    }

    /// Returns the kinds of the events in the audit trail, oldest first.
    pub async fn events(&self) -> Vec<String> {
        self.list("audit").await.iter().map(|event| string(&event["event"])).collect()
    }

    /// Advances the server's clock by a little more than `span`, and waits until the server has
    /// purged what expired in that span.
    pub async fn advance_and_purge(&self, server: &TestServer, span: Duration) {
        self.advance_until_purging(server, span).await;
        // Purges run one at a time, so the start of a second one proves that the first has ended.
        self.advance_until_purging(server, PURGE_INTERVAL).await;
    }

    /// Advances the server's clock, and waits until a purge has begun at the new time. The signal
    /// is the deletion of a login that expires at that time.
    async fn advance_until_purging(&self, server: &TestServer, span: Duration) {
        let id = uuid::Uuid::new_v4();
        let expires_at = (server.clock.now() + span).millis();
        self.sql(&format!(
            "INSERT INTO axle_logins (id, account_id, generation, expires_at)
             VALUES ('{id}', '{id}', 0, {expires_at})"
        ))
        .await;
        server.clock.advance(span + Duration::from_millis(1));
        let find = format!("SELECT id FROM axle_logins WHERE id = '{id}'");
        eventually("a purge begins", async || self.sql(&find).await.is_empty()).await;
    }
}

impl TestServer {
    pub async fn stop(self) {
        self.running.stop().await;
    }
}

impl Deref for TestServer {
    type Target = Client;

    fn deref(&self) -> &Client {
        &self.client
    }
}
