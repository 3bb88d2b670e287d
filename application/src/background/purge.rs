//! Use case: delete what has expired.

use std::sync::Arc;
use std::time::Duration;

use axle_domain::KeyState;
use axle_domain::ports::{
    ApiKeyRepository, AuditTrail, Clock, DirectoryFailures, KeyRepository, LoginDetailsRepository,
    LoginRepository, OpaqueTokenRepository, PasswordLinkRepository, StoreError, ThrottleRepository,
};
use tokio::time::sleep;

use super::SYNC_INTERVAL;

const PURGE_INTERVAL: Duration = Duration::from_secs(600);

/// Deletes expired records.
#[derive(Clone)]
pub struct Purge {
    pub(crate) logins: Arc<dyn LoginRepository>,
    pub(crate) details: Arc<dyn LoginDetailsRepository>,
    pub(crate) opaque_tokens: Arc<dyn OpaqueTokenRepository>,
    pub(crate) throttle: Arc<dyn ThrottleRepository>,
    pub(crate) directory_failures: Arc<dyn DirectoryFailures>,
    pub(crate) audit: Arc<dyn AuditTrail>,
    pub(crate) keys: Arc<dyn KeyRepository>,
    pub(crate) api_keys: Arc<dyn ApiKeyRepository>,
    pub(crate) password_links: Arc<dyn PasswordLinkRepository>,
    pub(crate) clock: Arc<dyn Clock>,
    pub(crate) retention: Retention,
}

/// The settings that decide how long each kind of record is kept.
#[derive(Clone, Copy)]
pub(crate) struct Retention {
    pub(crate) token_ttl: Duration,
    pub(crate) refresh_ttl: Duration,
    pub(crate) familiar_networks: Duration,
    /// How long failed logins are kept, or `None` if throttling is off.
    pub(crate) failed_logins: Option<Duration>,
    /// How long wrong passwords for the directory are counted, or `None` without a directory.
    pub(crate) directory_failures: Option<Duration>,
    pub(crate) audit_events: Duration,
    /// How many of the audit events that anonymous clients can cause are kept.
    pub(crate) max_audited_failures: u32,
}

impl Purge {
    /// Purges at once and then every ten minutes. Runs until it is dropped.
    pub async fn repeat(self) {
        let clock = &self.clock;
        loop {
            let due = clock.now() + PURGE_INTERVAL;
            if let Err(error) = self.purge().await {
                tracing::warn!(cause = error.to_string(), "cannot purge expired records");
            }
            // Short sleeps notice when the clock jumps forward.
            while clock.now() < due {
                sleep(SYNC_INTERVAL).await;
            }
        }
    }

    async fn purge(&self) -> Result<(), StoreError> {
        let retention = self.retention;
        let now = self.clock.now();
        self.logins.purge(now).await?;
        self.details.purge(now).await?;
        self.opaque_tokens.purge(now - retention.refresh_ttl).await?;
        self.opaque_tokens.purge_spent(now).await?;
        self.throttle.age_familiar(now - retention.familiar_networks, now).await?;
        if let Some(window) = retention.failed_logins {
            self.throttle.purge(now - window).await?;
        }
        if let Some(window) = retention.directory_failures {
            self.directory_failures.purge(now - window).await?;
        }
        self.password_links.purge(now).await?;
        self.api_keys.purge(now - retention.audit_events).await?;
        self.audit.purge(now - retention.audit_events, retention.max_audited_failures).await?;

        // Adding `refresh_ttl` leaves a margin, in case `token_ttl` was longer when the key issued
        // its tokens.
        let unused_since = now - retention.token_ttl - retention.refresh_ttl;
        for key in self.keys.list().await? {
            if matches!(key.state, KeyState::Retired(at) if at < unused_since) {
                self.keys.remove_retired(&key.id).await?;
            }
        }
        Ok(())
    }
}
