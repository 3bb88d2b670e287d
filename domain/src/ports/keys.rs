//! The ports that generate and store signing keys.

use async_trait::async_trait;

use super::StoreError;
use crate::{Key, KeyId, Timestamp};

/// Stores the keys that sign and encrypt tokens.
#[async_trait]
pub trait KeyRepository: Send + Sync {
    /// Returns every key, oldest first.
    async fn list(&self) -> Result<Vec<Key>, StoreError>;

    /// Stores `key` only if no key is active, and returns whether it did. If several servers try at
    /// once, exactly one succeeds.
    async fn insert_first(&self, key: &Key) -> Result<bool, StoreError>;

    /// Atomically retires the active key at `key.created_at` and stores `key` in its place.
    async fn rotate(&self, key: &Key) -> Result<(), StoreError>;

    /// Overwrites the material of the stored key with the same id.
    async fn replace_material(&self, key: &Key) -> Result<(), StoreError>;

    /// Deletes a key if it is retired, and returns whether it did.
    async fn remove_retired(&self, id: &KeyId) -> Result<bool, StoreError>;

    /// Stores `successor` as the active key and deletes the key `id`, and returns whether that key
    /// existed. The default implementation takes two writes, so a failure can leave `id` retired
    /// instead of deleted.
    async fn rotate_and_remove(&self, successor: &Key, id: &KeyId) -> Result<bool, StoreError> {
        self.rotate(successor).await?;
        self.remove_retired(id).await
    }
}

/// Generates keys, and encrypts ("seals") them if a key secret is configured.
pub trait KeyFactory: Send + Sync {
    /// Generates a new, active key.
    fn create(&self, now: Timestamp) -> Result<Key, StoreError>;

    /// Checks that the key can be read, and fails if it cannot. Returns a sealed copy if the key
    /// should be sealed and is not yet.
    fn inspect(&self, key: &Key) -> Result<Option<Key>, StoreError>;
}
