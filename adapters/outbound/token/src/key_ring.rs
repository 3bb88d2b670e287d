//! This server's copy of the stored keys.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};

use arc_swap::ArcSwap;
use axle_domain::KeyState;
use axle_domain::ports::{KeyRepository, StoreError};
use serde_json::json;
use tokio::sync::Mutex;

use crate::SealingKeyFactory;
use crate::key_pair::KeyPairs;

/// An in-memory cache of the stored keys, unsealed and parsed.
pub struct KeyRing {
    repository: Arc<dyn KeyRepository>,
    factory: Arc<SealingKeyFactory>,
    keys: ArcSwap<KeySet>,
    loads_begun: AtomicU64,
    /// The latest finished load. The lock is held while a load runs.
    last_load: Mutex<LastLoad>,
}

#[derive(Default)]
struct LastLoad {
    /// The value that `loads_begun` took when this load began.
    number: u64,
    error: Option<String>,
}

#[derive(Default)]
struct KeySet {
    all: Vec<Arc<KeyPairs>>,
    active: Option<Arc<KeyPairs>>,
    /// How many loads have found that a key was removed.
    removals: u64,
}

impl KeyRing {
    pub fn new(repository: Arc<dyn KeyRepository>, factory: Arc<SealingKeyFactory>) -> Self {
        Self {
            repository,
            factory,
            keys: ArcSwap::default(),
            loads_begun: AtomicU64::new(0),
            last_load: Mutex::default(),
        }
    }

    /// Reloads the keys, and returns a number that changes whenever a key has been removed.
    pub(crate) async fn sync(&self) -> Result<u64, StoreError> {
        Ok(self.current().await?.removals)
    }

    pub(crate) async fn jwks(&self) -> Result<String, StoreError> {
        let to_jwk = |key: &Arc<KeyPairs>| {
            let mut jwk = json!(key.verifying_jwk);
            jwk["kid"] = json!(key.id.0);
            jwk["use"] = json!("sig");
            jwk["alg"] = json!("ES256");
            jwk
        };
        let keys: Vec<_> = self.current().await?.all.iter().map(to_jwk).collect();
        Ok(json!({ "keys": keys }).to_string())
    }

    /// Returns the active key. It reloads the keys on every call, so that no token is issued with a
    /// key that was just revoked.
    pub(crate) async fn active(&self) -> Result<Arc<KeyPairs>, StoreError> {
        self.current().await?.active.clone().ok_or_else(|| StoreError::new("no key is active"))
    }

    /// Finds a key by its id. An unknown id causes a reload, because another server may have just
    /// started to use a new key.
    pub(crate) async fn find(&self, id: &str) -> Result<Option<Arc<KeyPairs>>, StoreError> {
        let cached = self.keys.load().find(id);
        if cached.is_some() { Ok(cached) } else { Ok(self.current().await?.find(id)) }
    }

    /// Returns the keys from a load that began after this call did. Concurrent callers share one
    /// load, so a flood of made-up key ids keeps at most one query running.
    async fn current(&self) -> Result<Arc<KeySet>, StoreError> {
        let begun_before_call = self.loads_begun.load(SeqCst);
        let mut last_load = self.last_load.lock().await;
        if last_load.number <= begun_before_call {
            let number = self.loads_begun.fetch_add(1, SeqCst) + 1;
            let error = self.load().await.err().map(|error| error.to_string());
            *last_load = LastLoad { number, error };
        }
        match &last_load.error {
            None => Ok(self.keys.load_full()),
            Some(failure) => Err(StoreError::new(failure.clone())),
        }
    }

    async fn load(&self) -> Result<(), StoreError> {
        let stored = self.repository.list().await?;
        let previous = self.keys.load_full();
        let mut keys = KeySet::default();
        for key in stored {
            let pairs = match previous.find(&key.id.0) {
                Some(pairs) => pairs,
                None => Arc::new(self.factory.open(&key)?),
            };
            if key.state == KeyState::Active {
                keys.active = Some(pairs.clone());
            }
            keys.all.push(pairs);
        }
        let any_removed = previous.all.iter().any(|key| keys.find(&key.id.0).is_none());
        keys.removals = previous.removals + u64::from(any_removed);
        self.keys.store(Arc::new(keys));
        Ok(())
    }
}

impl KeySet {
    fn find(&self, id: &str) -> Option<Arc<KeyPairs>> {
        self.all.iter().find(|key| key.id.0 == id).cloned()
    }
}
