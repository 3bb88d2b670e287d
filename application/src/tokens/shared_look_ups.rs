//! Lets concurrent first calls with one token share a single look-up. After a restart every token is
//! unknown, and a client with many connections would otherwise repeat its look-up on each of them.

use std::collections::HashMap;
use std::sync::{Mutex, MutexGuard, PoisonError};

use axle_domain::Digest;
use tokio::sync::watch;

/// The look-ups in progress. Each channel closes when its look-up ends, however it ends.
#[derive(Default)]
pub(crate) struct SharedLookUps(Mutex<HashMap<Digest, watch::Receiver<()>>>);

/// Makes other calls with the same token wait, until it is dropped.
pub(super) struct LookUpGuard<'a> {
    look_ups: &'a SharedLookUps,
    token: Digest,
    _sender: watch::Sender<()>,
}

impl SharedLookUps {
    /// Returns a guard if no look-up of this token is in progress. Otherwise it waits for that look-up
    /// to end, and returns `None`.
    pub(super) async fn begin_or_wait(&self, token: Digest) -> Option<LookUpGuard<'_>> {
        let mut in_progress = {
            let mut look_ups = self.lock();
            let Some(receiver) = look_ups.get(&token) else {
                let (sender, receiver) = watch::channel(());
                look_ups.insert(token, receiver);
                return Some(LookUpGuard { look_ups: self, token, _sender: sender });
            };
            receiver.clone()
        };
        let _closed = in_progress.changed().await;
        None
    }

    fn lock(&self) -> MutexGuard<'_, HashMap<Digest, watch::Receiver<()>>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Drop for LookUpGuard<'_> {
    fn drop(&mut self) {
        self.look_ups.lock().remove(&self.token);
    }
}
