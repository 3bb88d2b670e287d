//! The port for API keys.

use async_trait::async_trait;

use super::StoreError;
use crate::{AccountId, ApiKey, ApiKeyId, Digest, Timestamp};

/// Where the digests of API keys are kept.
#[async_trait]
pub trait ApiKeyRepository: Send + Sync {
    async fn insert(&self, key: &ApiKey) -> Result<(), StoreError>;

    async fn find(&self, id: ApiKeyId) -> Result<Option<ApiKey>, StoreError>;

    async fn find_by_digest(&self, digest: &Digest) -> Result<Option<ApiKey>, StoreError>;

    /// Those of one account or of all, oldest first.
    async fn list(&self, account: Option<AccountId>) -> Result<Vec<ApiKey>, StoreError>;

    async fn note_use(&self, id: ApiKeyId, at: Timestamp) -> Result<(), StoreError>;

    /// `false` if there was none.
    async fn remove(&self, id: ApiKeyId) -> Result<bool, StoreError>;

    /// Deletes the keys that expired before this time.
    async fn purge(&self, before: Timestamp) -> Result<(), StoreError>;
}
