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

/// The keys, opened and ready for use.
pub struct KeyRing {
    repository: Arc<dyn KeyRepository>,
    factory: Arc<SealingKeyFactory>,
    keys: ArcSwap<Keys>,
    loads_begun: AtomicU64,
    /// The number of the latest load that finished, and its failure if any. Locked during a load.
    last_load: Mutex<(u64, Option<String>)>,
}

#[derive(Default)]
struct Keys {
    all: Vec<Arc<KeyPairs>>,
    active: Option<Arc<KeyPairs>>,
    /// How many times a key has gone.
    withdrawals: u64,
}

impl KeyRing {
    pub fn new(repository: Arc<dyn KeyRepository>, factory: Arc<SealingKeyFactory>) -> Self {
        let (keys, loads_begun, last_load) = Default::default();
        Self { repository, factory, keys, loads_begun, last_load }
    }

    pub(crate) async fn sync(&self) -> Result<u64, StoreError> {
        Ok(self.current().await?.withdrawals)
    }

    pub(crate) async fn jwks(&self) -> Result<String, StoreError> {
        let public = |key: &Arc<KeyPairs>| {
            let mut jwk = json!(key.verifying_jwk);
            jwk["kid"] = json!(key.id.0);
            jwk["use"] = json!("sig");
            jwk["alg"] = json!("ES256");
            jwk
        };
        let keys: Vec<_> = self.current().await?.all.iter().map(public).collect();
        Ok(json!({ "keys": keys }).to_string())
    }

    /// Asks the database each time, so that no token is made with a key that was just revoked.
    pub(crate) async fn active(&self) -> Result<Arc<KeyPairs>, StoreError> {
        self.current().await?.active.clone().ok_or_else(|| StoreError::new("no key is active"))
    }

    /// An unknown id may be that of a key which another server has just started to use.
    pub(crate) async fn find(&self, id: &str) -> Result<Option<Arc<KeyPairs>>, StoreError> {
        let known = self.keys.load().find(id);
        if known.is_some() { Ok(known) } else { Ok(self.current().await?.find(id)) }
    }

    /// The keys as of some moment after this call began. Callers that arrive together share one
    /// load, so a flood of invented key ids keeps at most one query running.
    async fn current(&self) -> Result<Arc<Keys>, StoreError> {
        let too_old = self.loads_begun.load(SeqCst);
        let mut last_load = self.last_load.lock().await;
        if last_load.0 <= too_old {
            let number = self.loads_begun.fetch_add(1, SeqCst) + 1;
            *last_load = (number, self.load().await.err().map(|error| error.to_string()));
        }
        match &last_load.1 {
            None => Ok(self.keys.load_full()),
            Some(failure) => Err(StoreError::new(failure.clone())),
        }
    }

    async fn load(&self) -> Result<(), StoreError> {
        let stored = self.repository.list().await?;
        let before = self.keys.load_full();
        let mut keys = Keys::default();
        for key in stored {
            let pairs = match before.find(&key.id.0) {
                Some(pairs) => pairs,
                None => Arc::new(self.factory.open(&key)?),
            };
            if key.state == KeyState::Active {
                keys.active = Some(pairs.clone());
            }
            keys.all.push(pairs);
        }
        let withdrawn = before.all.iter().any(|key| keys.find(&key.id.0).is_none());
        keys.withdrawals = before.withdrawals + u64::from(withdrawn);
        self.keys.store(Arc::new(keys));
        Ok(())
    }
}

impl Keys {
    fn find(&self, id: &str) -> Option<Arc<KeyPairs>> {
        self.all.iter().find(|key| key.id.0 == id).cloned()
    }
}
