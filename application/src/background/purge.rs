//! Use case: delete what has expired.

use std::sync::Arc;
use std::time::Duration;

use axle_domain::KeyState;
use axle_domain::ports::{
    ApiKeyRepository, AuditTrail, Clock, KeyRepository, LoginDetailsRepository, LoginRepository,
    OpaqueTokenRepository, StoreError, ThrottleRepository,
};
use tokio::time::sleep;

use super::SYNC_INTERVAL;
use crate::{Policy, Ports};

const PURGE_INTERVAL: Duration = Duration::from_secs(600);

/// Purging.
#[derive(Clone)]
pub struct Purge {
    logins: Arc<dyn LoginRepository>,
    details: Arc<dyn LoginDetailsRepository>,
    opaque_tokens: Arc<dyn OpaqueTokenRepository>,
    throttle: Arc<dyn ThrottleRepository>,
    audit: Arc<dyn AuditTrail>,
    keys: Arc<dyn KeyRepository>,
    api_keys: Arc<dyn ApiKeyRepository>,
    clock: Arc<dyn Clock>,
    policy: Policy,
}

impl Purge {
    pub(crate) fn new(ports: &Ports, policy: &Policy) -> Self {
        Self {
            logins: ports.logins.clone(),
            details: ports.login_details.clone(),
            opaque_tokens: ports.opaque_tokens.clone(),
            throttle: ports.throttle.clone(),
            audit: ports.audit.clone(),
            keys: ports.keys.clone(),
            api_keys: ports.api_keys.clone(),
            clock: ports.clock.clone(),
            policy: policy.clone(),
        }
    }

    /// Never returns.
    pub async fn repeat(self) {
        let clock = &self.clock;
        loop {
            let due = clock.now() + PURGE_INTERVAL;
            if let Err(error) = self.purge().await {
                tracing::warn!(cause = error.to_string(), "cannot purge expired records");
            }
            while clock.now() < due {
                sleep(SYNC_INTERVAL).await;
            }
        }
    }

    async fn purge(&self) -> Result<(), StoreError> {
        let policy = &self.policy;
        let now = self.clock.now();
        self.logins.purge(now).await?;
        self.details.purge(now).await?;
        self.opaque_tokens.purge(now - policy.refresh_ttl).await?;
        self.opaque_tokens.purge_spent(now).await?;
        self.throttle.age_familiar(now - policy.familiar_for, now).await?;
        if let Some(limits) = &policy.limits {
            self.throttle.purge(now - limits.longest_window()).await?;
        }
        self.api_keys.purge(now - policy.audit_retention).await?;
        self.audit.purge(now - policy.audit_retention, policy.audit_max_failures).await?;

        // `token_ttl` alone would do, unless it was longer when the key made its tokens.
        let unused_since = now - policy.token_ttl - policy.refresh_ttl;
        for key in self.keys.list().await? {
            if matches!(key.state, KeyState::Retired(at) if at < unused_since) {
                self.keys.remove_retired(&key.id).await?;
            }
        }
        Ok(())
    }
}
