//! A fresh database in the throw-away cluster that `tests/with-postgres` starts.

use std::any::Any;

use sqlx::{AssertSqlSafe, Connection, Executor, PgConnection};
use tokio::process::Command;
use tokio::sync::RwLock;
use uuid::Uuid;

/// A test that stops the cluster must have it to itself.
static CLUSTER: RwLock<()> = RwLock::const_new(());

pub struct Postgres {
    pub url: String,
    _turn: Box<dyn Any + Send + Sync>,
}

impl Postgres {
    pub async fn shared() -> Self {
        Self::create(Box::new(CLUSTER.read().await)).await
    }

    pub async fn exclusive() -> Self {
        Self::create(Box::new(CLUSTER.write().await)).await
    }

    /// A file of the cluster's folder.
    pub fn file(name: &str) -> String {
        format!("{}/{name}", variable("TEST_POSTGRES_DIR"))
    }

    /// `start`, or `crash` to stop it without any farewell.
    pub async fn control(&self, action: &str) {
        assert!(Command::new(Self::file("control")).arg(action).status().await.unwrap().success());
    }

    async fn create(turn: Box<dyn Any + Send + Sync>) -> Self {
        let (server, name) =
            (variable("TEST_POSTGRES_URL"), format!("t{}", Uuid::new_v4().simple()));
        let mut connection = PgConnection::connect(&format!("{server}/postgres")).await.unwrap();
        connection.execute(AssertSqlSafe(format!("CREATE DATABASE {name}"))).await.unwrap();
        Self { url: format!("{server}/{name}"), _turn: turn }
    }
}

fn variable(name: &str) -> String {
    std::env::var(name).expect("run these as: tests/with-postgres cargo test -- --ignored")
}
