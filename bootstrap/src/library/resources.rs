//! Gives a program access to Axle's database, clock, accounts and settings.

use std::any::type_name;
use std::sync::Arc;

use anyhow::anyhow;
use axle_domain::ports::Clock;
use axle_sql::{Database, NativePool};
use sqlx::AnyPool;

use crate::settings::CustomSettings;
use crate::{Accounts, StartError};

/// The parts of Axle that a service may use: the database, the clock, the accounts and the
/// program's settings.
#[derive(Clone)]
pub struct Resources {
    pub(crate) database: Database,
    pub(crate) clock: Arc<dyn Clock>,
    pub(crate) accounts: Accounts,
    pub(crate) settings: CustomSettings,
}

impl Resources {
    /// Axle's database, SQLite or PostgreSQL, for columns of text, integers, floats and bytes.
    /// Write placeholders as `$1`, `$2` for both.
    pub fn database(&self) -> AnyPool {
        self.database.pool_for_services()
    }

    /// Axle's database, for columns of any type.
    pub fn native_database(&self) -> NativePool {
        self.database.native_pool()
    }

    /// Axle's clock.
    pub fn clock(&self) -> Arc<dyn Clock> {
        self.clock.clone()
    }

    /// Axle's accounts.
    pub fn accounts(&self) -> Accounts {
        self.accounts.clone()
    }

    /// Returns the program's own settings. Fails unless [`Axle::settings`](crate::Axle::settings)
    /// has registered a section for `T`.
    pub fn settings<T: Send + Sync + 'static>(&self) -> Result<Arc<T>, StartError> {
        let missing =
            || anyhow!("{} is in no section; add it with Axle::settings", type_name::<T>());
        self.settings.get().ok_or_else(|| StartError(missing()))
    }
}
