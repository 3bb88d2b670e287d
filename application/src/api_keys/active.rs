//! Finds the API keys that are still valid, and revokes them.

use std::sync::Arc;
use std::time::Duration;

use axle_domain::ports::{ApiKeyRepository, Clock, CredentialRepository};
use axle_domain::{AccountId, ApiKey, Caller, Digest, Email, EventKind, Origin};

use crate::Error;
use crate::audit::AuditLog;
use crate::logins::ActiveLogins;

/// A key's time of last use is written at most this often.
const USE_PRECISION: Duration = Duration::from_secs(60);

#[derive(Clone)]
pub(crate) struct ActiveApiKeys {
    pub(crate) keys: Arc<dyn ApiKeyRepository>,
    pub(crate) accounts: Arc<dyn CredentialRepository>,
    pub(crate) logins: ActiveLogins,
    pub(crate) audit: AuditLog,
    pub(crate) clock: Arc<dyn Clock>,
}

impl ActiveApiKeys {
    /// Returns the key and its caller, unless the key is revoked or expired or its account is
    /// disabled.
    pub(crate) async fn find(&self, digest: &Digest) -> Result<Option<(ApiKey, Caller)>, Error> {
        let Some(key) = self.keys.find_by_digest(digest).await? else { return Ok(None) };
        let Some(account) = self.accounts.find_by_id(key.account).await? else { return Ok(None) };
        Ok(key.caller(account, self.clock.now()).map(|caller| (key, caller)))
    }

    /// Records that the key was used. A failure is only logged, because a read-only database is no
    /// reason to refuse a valid key.
    pub(crate) async fn record_use(&self, key: &ApiKey) {
        let now = self.clock.now();
        if key.last_used_at.is_none_or(|last| last + USE_PRECISION <= now)
            && let Err(error) = self.keys.note_use(key.id, now).await
        {
            tracing::warn!(cause = error.to_string(), "cannot record the use of an API key");
        }
    }

    /// Revokes a key. Returns `false` if it had been revoked already.
    pub(crate) async fn revoke(
        &self,
        key: &ApiKey,
        owner: Option<&Email>,
        origin: &Origin,
    ) -> Result<bool, Error> {
        let was_there = self.keys.remove(key.id).await?;
        if was_there {
            self.audit
                .record_best_effort(EventKind::API_KEY_REVOKED, origin, owner, describe(key))
                .await;
            self.logins.announce(key.account).await?;
        }
        Ok(was_there)
    }

    pub(crate) async fn revoke_all(
        &self,
        account: AccountId,
        owner: &Email,
        origin: &Origin,
    ) -> Result<(), Error> {
        for key in self.keys.list(Some(account)).await? {
            self.revoke(&key, Some(owner), origin).await?;
        }
        Ok(())
    }
}

/// Describes a key for the audit trail.
pub(super) fn describe(key: &ApiKey) -> String {
    format!("{} {:?}; roles {}", key.id.0, key.name, key.roles)
}
