//! The ports for making and keeping keys.

use async_trait::async_trait;

use super::StoreError;
use crate::{Key, KeyId, Timestamp};

/// Where keys are kept.
#[async_trait]
pub trait KeyRepository: Send + Sync {
    /// Oldest first.
    async fn list(&self) -> Result<Vec<Key>, StoreError>;

    /// Stores `key` only if no key is active, and says whether it did. Of several servers that
    /// try at once, one succeeds.
    async fn insert_first(&self, key: &Key) -> Result<bool, StoreError>;

    /// In one step, retires the active key at `key.created_at` and stores `key` in its place.
    async fn rotate(&self, key: &Key) -> Result<(), StoreError>;

    /// Overwrites the material of the stored key with the same id.
    async fn replace_material(&self, key: &Key) -> Result<(), StoreError>;

    /// Deletes a key if it is retired, and says whether it did.
    async fn remove_retired(&self, id: &KeyId) -> Result<bool, StoreError>;
}

/// Makes keys, sealed if a secret is configured.
pub trait KeyFactory: Send + Sync {
    /// A new, active key.
    fn create(&self, now: Timestamp) -> Result<Key, StoreError>;

    /// Fails if the key cannot be opened. Returns it sealed if it should be and is not yet.
    fn inspect(&self, key: &Key) -> Result<Option<Key>, StoreError>;
}
