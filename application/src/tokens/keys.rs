//! Use cases: create, rotate and revoke the keys behind JWTs and JWEs.

use std::sync::Arc;

use axle_domain::ports::{Clock, KeyFactory, KeyRepository};
use axle_domain::{EventKind, Key, KeyId, KeyState, Origin};

use crate::Error;
use crate::audit::AuditLog;
use crate::heartbeat::MAX_SILENCE;

/// Manages the keys that sign and encrypt tokens.
#[derive(Clone)]
pub struct SigningKeys {
    pub(crate) keys: Arc<dyn KeyRepository>,
    pub(crate) factory: Arc<dyn KeyFactory>,
    pub(crate) audit: AuditLog,
    pub(crate) clock: Arc<dyn Clock>,
}

impl SigningKeys {
    /// Creates the first key if there is none, and seals the keys that should be sealed.
    ///
    /// Fails without changing anything if a key cannot be unsealed.
    pub async fn prepare(&self, origin: &Origin) -> Result<(), Error> {
        if !self.list().await?.iter().any(|key| key.state == KeyState::Active) {
            let key = self.factory.create(self.clock.now())?;
            if self.keys.insert_first(&key).await? {
                self.audit
                    .record_best_effort(EventKind::KEY_CREATED, origin, None, &key.id.0)
                    .await;
            }
        }
        for key in self.inspect().await? {
            self.keys.replace_material(&key).await?;
            self.audit.record_best_effort(EventKind::KEY_SEALED, origin, None, &key.id.0).await;
        }
        Ok(())
    }

    pub async fn list(&self) -> Result<Vec<Key>, Error> {
        Ok(self.keys.list().await?)
    }

    /// Creates a new active key. Tokens issued with the old one stay valid.
    pub async fn rotate(&self, origin: &Origin) -> Result<KeyId, Error> {
        let key = self.successor().await?;
        self.keys.rotate(&key).await?;
        self.audit.record_best_effort(EventKind::KEY_CREATED, origin, None, &key.id.0).await;
        Ok(key.id)
    }

    /// Deletes a key, which invalidates its tokens. If it was the active key, returns its
    /// successor.
    pub async fn revoke(&self, id: KeyId, origin: &Origin) -> Result<Option<KeyId>, Error> {
        let state = self.list().await?.iter().find(|key| key.id == id).map(|key| key.state);
        let mut successor = None;
        let was_removed = match state {
            None => false,
            Some(KeyState::Retired(_)) => self.keys.remove_retired(&id).await?,
            Some(KeyState::Active) => {
                let key = self.successor().await?;
                let was_removed = self.keys.rotate_and_remove(&key, &id).await?;
                self.audit
                    .record_best_effort(EventKind::KEY_CREATED, origin, None, &key.id.0)
                    .await;
                successor = Some(key.id);
                was_removed
            }
        };
        if !was_removed {
            return Err(Error::NoSuchKey(id));
        }
        self.audit.record_best_effort(EventKind::KEY_REVOKED, origin, None, &id.0).await;
        // After this wait, every server has either seen the change or stopped trusting its cache.
        tokio::time::sleep(MAX_SILENCE).await;
        Ok(successor)
    }

    /// Generates the next active key, without storing it.
    async fn successor(&self) -> Result<Key, Error> {
        // Running servers could not unseal a key that was sealed with a secret they do not have.
        if !self.inspect().await?.is_empty() {
            return Err(Error::KeysNotSealed);
        }
        Ok(self.factory.create(self.clock.now())?)
    }

    /// Checks that every key can be unsealed, and returns sealed copies of the keys that still need
    /// sealing.
    async fn inspect(&self) -> Result<Vec<Key>, Error> {
        let mut newly_sealed = Vec::new();
        for key in self.list().await? {
            if let Some(sealed) = self.factory.inspect(&key)? {
                newly_sealed.push(sealed);
            }
        }
        Ok(newly_sealed)
    }
}
