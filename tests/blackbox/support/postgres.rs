//! A fresh database in the throw-away cluster that `tests/with-postgres` starts.

use std::any::Any;

use sqlx::{AssertSqlSafe, Connection, Executor, PgConnection};
use tokio::process::Command;
use tokio::sync::RwLock;
use uuid::Uuid;

/// The lock on the cluster. A test that stops the cluster holds it exclusively.
static CLUSTER: RwLock<()> = RwLock::const_new(());

pub struct Postgres {
    pub url: String,
    _cluster_guard: Box<dyn Any + Send + Sync>,
}

impl Postgres {
    pub async fn shared() -> Self {
        Self::create(Box::new(CLUSTER.read().await)).await
    }

    pub async fn exclusive() -> Self {
        Self::create(Box::new(CLUSTER.write().await)).await
    }

    /// Returns the path of a file in the cluster's folder.
    pub fn file(name: &str) -> String {
        format!("{}/{name}", variable("TEST_POSTGRES_DIR"))
    }

    /// Controls the cluster. `action` is `start`, or `crash` to stop it without a clean shutdown.
    pub async fn control(&self, action: &str) {
        assert!(Command::new(Self::file("control")).arg(action).status().await.unwrap().success());
    }

    async fn create(guard: Box<dyn Any + Send + Sync>) -> Self {
        let (server, name) =
            (variable("TEST_POSTGRES_URL"), format!("t{}", Uuid::new_v4().simple()));
        let mut connection = PgConnection::connect(&format!("{server}/postgres")).await.unwrap();
        connection.execute(AssertSqlSafe(format!("CREATE DATABASE {name}"))).await.unwrap();
        Self { url: format!("{server}/{name}"), _cluster_guard: guard }
    }
}

fn variable(name: &str) -> String {
    std::env::var(name).expect("run these as: tests/with-postgres cargo test -- --ignored")
}
