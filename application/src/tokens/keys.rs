//! Use cases: create, rotate and revoke the keys behind JWTs and JWEs.

use std::sync::Arc;

use axle_domain::ports::{Clock, KeyFactory, KeyRepository};
use axle_domain::{EventKind, Key, KeyId, KeyState, Origin};

use crate::Error;
use crate::audit::AuditLog;
use crate::heartbeat::MAX_SILENCE;

/// Key management.
#[derive(Clone)]
pub struct SigningKeys {
    pub(crate) keys: Arc<dyn KeyRepository>,
    pub(crate) factory: Arc<dyn KeyFactory>,
    pub(crate) audit: AuditLog,
    pub(crate) clock: Arc<dyn Clock>,
}

impl SigningKeys {
    /// Makes the first key if there is none, and seals any that should be sealed.
    ///
    /// Fails, having changed nothing, if a key cannot be opened.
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

    /// Makes a new active key. Tokens made by the old one stay good.
    pub async fn rotate(&self, origin: &Origin) -> Result<KeyId, Error> {
        // A key sealed with another secret than the servers' would stop them.
        if !self.inspect().await?.is_empty() {
            return Err(Error::KeysNotSealed);
        }
        let key = self.factory.create(self.clock.now())?;
        self.keys.rotate(&key).await?;
        self.audit.record_best_effort(EventKind::KEY_CREATED, origin, None, &key.id.0).await;
        Ok(key.id)
    }

    /// Deletes a key, which stops its tokens. If it was the active one, returns its successor.
    pub async fn revoke(&self, id: KeyId, origin: &Origin) -> Result<Option<KeyId>, Error> {
        let successor = match self.list().await?.iter().find(|key| key.id == id) {
            None => return Err(Error::NoSuchKey(id)),
            Some(key) if key.state == KeyState::Active => Some(self.rotate(origin).await?),
            Some(_) => None,
        };
        if !self.keys.remove_retired(&id).await? {
            return Err(Error::NoSuchKey(id));
        }
        self.audit.record_best_effort(EventKind::KEY_REVOKED, origin, None, &id.0).await;
        // By then every server has either noticed or stopped trusting its cache.
        tokio::time::sleep(MAX_SILENCE).await;
        Ok(successor)
    }

    /// Opens every key, and returns sealed copies of those that still need sealing.
    async fn inspect(&self) -> Result<Vec<Key>, Error> {
        let keys = self.list().await?;
        let sealed = keys.iter().filter_map(|key| self.factory.inspect(key).transpose());
        Ok(sealed.collect::<Result<_, _>>()?)
    }
}
