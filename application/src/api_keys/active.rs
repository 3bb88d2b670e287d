//! Finds the API keys that are still valid.

use std::sync::Arc;
use std::time::Duration;

use axle_domain::ports::{ApiKeyRepository, Clock, CredentialRepository};
use axle_domain::{ApiKey, Caller, Digest};

use crate::Error;
use crate::identity::Links;

/// A key's time of last use is written at most this often.
const USE_PRECISION: Duration = Duration::from_secs(60);

#[derive(Clone)]
pub(crate) struct ActiveApiKeys {
    pub(crate) keys: Arc<dyn ApiKeyRepository>,
    pub(crate) accounts: Arc<dyn CredentialRepository>,
    pub(crate) links: Links,
    pub(crate) clock: Arc<dyn Clock>,
}

impl ActiveApiKeys {
    /// Returns the key and its caller. Fails if the key is revoked or expired, or its account is
    /// disabled.
    pub(crate) async fn find(&self, digest: &Digest) -> Result<(ApiKey, Caller), Error> {
        let key = self.keys.find_by_digest(digest).await?.ok_or(Error::BadApiKey)?;
        let now = self.clock.now();
        if key.has_expired(now) {
            return Err(Error::ApiKeyExpired(key.id));
        }
        let account = self.accounts.find_by_id(key.account).await?.ok_or(Error::BadApiKey)?;
        if self.links.lacks_its_directory(&account).await? {
            return Err(Error::BadApiKey);
        }
        let caller = key.caller(account, now).ok_or(Error::BadApiKey)?;
        Ok((key, caller))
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
}
