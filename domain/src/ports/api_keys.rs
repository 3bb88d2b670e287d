//! The port for API keys.

use async_trait::async_trait;

use super::StoreError;
use crate::{AccountId, ApiKey, ApiKeyId, Digest, Timestamp};

/// Finds the records of API keys. Keys are created and revoked through the
/// [`CredentialStore`](super::CredentialStore).
#[async_trait]
pub trait ApiKeyRepository: Send + Sync {
    async fn find(&self, id: ApiKeyId) -> Result<Option<ApiKey>, StoreError>;

    async fn find_by_digest(&self, digest: &Digest) -> Result<Option<ApiKey>, StoreError>;

    /// Returns the keys of one account, or of all accounts, oldest first.
    async fn list(&self, account: Option<AccountId>) -> Result<Vec<ApiKey>, StoreError>;

    /// Returns one page of all keys, and the number of keys. The keys that expire soonest come first,
    /// then those that never expire, and then those that have expired.
    async fn list_by_expiry(
        &self,
        now: Timestamp,
        offset: u64,
        limit: u32,
    ) -> Result<(Vec<ApiKey>, u64), StoreError>;

    /// Records the time at which the key was last used.
    async fn note_use(&self, id: ApiKeyId, at: Timestamp) -> Result<(), StoreError>;

    /// Deletes the keys that expired before this time.
    async fn purge(&self, before: Timestamp) -> Result<(), StoreError>;
}
