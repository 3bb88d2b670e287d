//! Adds accounts to a site with `axle user add`.
//!
//! Most tests begin by adding the same few accounts to a new SQLite database, and each run of the
//! command costs a tenth of a second. So the database that a run produces is cached and reused.

use std::collections::BTreeMap;
use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::sync::Mutex;

use super::{PASSWORD, Site};

/// The database file after each run of the command so far.
static RESULTS: Mutex<BTreeMap<Inputs, Vec<u8>>> = Mutex::new(BTreeMap::new());

/// Everything that determines what the command writes.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Inputs {
    command: String,
    password_settings: String,
    /// The database file before the run, if it exists.
    database: Option<Vec<u8>>,
}

impl Site {
    pub async fn add_user(&self, email: &str) {
        self.add_account(format!("user add {email} --password-stdin")).await;
    }

    pub async fn add_administrator(&self, email: &str) {
        self.add_account(format!("user add {email} --role ROLE_ADMIN --password-stdin")).await;
    }

    async fn add_account(&self, command: String) {
        if !self.is_a_closed_file() {
            self.run_with_input(&command, PASSWORD).await.succeeds();
            return;
        }
        let path = self.path("axle.db");
        let password_settings =
            self.toml().lines().filter(|line| line.starts_with("password.")).collect();
        let inputs = Inputs { command, password_settings, database: fs::read(&path).ok() };

        let cached = RESULTS.lock().unwrap().get(&inputs).cloned();
        if let Some(database) = cached {
            fs::write(&path, database).unwrap();
            fs::set_permissions(&path, Permissions::from_mode(0o600)).unwrap();
            return;
        }
        self.run_with_input(&inputs.command, PASSWORD).await.succeeds();
        if self.is_a_closed_file() {
            RESULTS.lock().unwrap().entry(inputs).or_insert(fs::read(&path).unwrap());
        }
    }

    /// Returns whether the database is a SQLite file that is safe to read and to replace. SQLite
    /// keeps a write-ahead log beside the file for as long as any connection is open.
    fn is_a_closed_file(&self) -> bool {
        self.postgres.is_none() && !self.path("axle.db-wal").exists()
    }
}
