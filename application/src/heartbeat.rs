//! Tracks whether this server can reach its database.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::time::Duration;

use axle_domain::ports::{Clock, StoreError};

/// How long the token cache is trusted after the last successful poll of the database.
pub(crate) const MAX_SILENCE: Duration = Duration::from_secs(5);

/// Remembers the last successful poll of the revocation feed.
#[derive(Clone)]
pub(crate) struct DatabaseHeartbeat {
    /// The uptime in milliseconds until which the cache is trusted. It is zero before the first
    /// poll.
    trusted_until: Arc<AtomicU64>,
    clock: Arc<dyn Clock>,
}

impl DatabaseHeartbeat {
    pub(crate) fn new(clock: Arc<dyn Clock>) -> Self {
        Self { trusted_until: Arc::default(), clock }
    }

    /// Records that every change stored before this uptime has been applied to the cache.
    pub(crate) fn confirm(&self, uptime: Duration) {
        self.trusted_until.store((uptime + MAX_SILENCE).as_millis() as u64, SeqCst);
    }

    /// Fails if the last successful poll is too old for the cache to be trusted.
    pub(crate) fn check(&self) -> Result<(), StoreError> {
        if self.clock.uptime().as_millis() < u128::from(self.trusted_until.load(SeqCst)) {
            Ok(())
        } else {
            Err(StoreError::new("the database has not answered for 5 s"))
        }
    }
}
