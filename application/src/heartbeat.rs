//! Whether this server is in touch with its database.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::time::Duration;

use axle_domain::ports::{Clock, StoreError};

/// How long the cache may be trusted without word from the database.
pub(crate) const MAX_SILENCE: Duration = Duration::from_secs(5);

/// When the database was last heard from.
#[derive(Clone)]
pub(crate) struct DatabaseHeartbeat {
    /// In milliseconds of uptime. Zero until the first confirmation.
    trusted_until: Arc<AtomicU64>,
    clock: Arc<dyn Clock>,
}

impl DatabaseHeartbeat {
    pub(crate) fn new(clock: Arc<dyn Clock>) -> Self {
        Self { trusted_until: Arc::default(), clock }
    }

    /// Every change stored before this uptime has been applied.
    pub(crate) fn confirm(&self, uptime: Duration) {
        self.trusted_until.store((uptime + MAX_SILENCE).as_millis() as u64, SeqCst);
    }

    pub(crate) fn check(&self) -> Result<(), StoreError> {
        if self.clock.uptime().as_millis() < u128::from(self.trusted_until.load(SeqCst)) {
            Ok(())
        } else {
            Err(StoreError::new("the database has not answered for 5 s"))
        }
    }
}
