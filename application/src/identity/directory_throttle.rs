//! Limits the wrong passwords that reach one directory entry, so that nobody can lock it through
//! Axle.
//!
//! A failure is counted before the password is sent, and cleared if the password is right. So the
//! limit also holds for a burst of attempts on several servers.

use std::sync::Arc;
use std::time::Duration;

use axle_domain::ports::{Clock, DirectoryFailures, SecretSource};
use axle_domain::{Digest, Email, ExternalId, Limit, Timestamp};
use quick_cache::sync::Cache;
use tokio::sync::{Mutex, MutexGuard};
use tokio::time::timeout;

use crate::Error;

/// The longest wait for an earlier attempt on the same entry.
const MAX_WAIT: Duration = Duration::from_secs(15);

/// How many audited lockouts are remembered.
const MAX_AUDITED: usize = 10_000;

#[derive(Clone)]
pub(crate) struct DirectoryThrottle {
    failures: Arc<dyn DirectoryFailures>,
    secrets: Arc<dyn SecretSource>,
    clock: Arc<dyn Clock>,
    limit: Limit,
    /// The attempts on one entry take turns, because parallel logins with the right password would
    /// otherwise use up the limit. The first byte of a key chooses its lock.
    locks: Arc<[Mutex<()>; 256]>,
    /// The lockouts that have been audited, and when each ends.
    audited: Arc<Cache<Digest, Timestamp>>,
}

impl DirectoryThrottle {
    pub(crate) fn new(
        failures: Arc<dyn DirectoryFailures>,
        secrets: Arc<dyn SecretSource>,
        clock: Arc<dyn Clock>,
        limit: Limit,
    ) -> Self {
        let locks = Arc::new(std::array::from_fn(|_| Mutex::new(())));
        Self { failures, secrets, clock, limit, locks, audited: Arc::new(Cache::new(MAX_AUDITED)) }
    }

    /// Returns the key of an entry, which is the same for every name that finds it.
    pub(super) fn key_of_entry(&self, identity: &ExternalId) -> Digest {
        self.secrets.digest(&format!("entry:{}", identity.subject))
    }

    /// Returns the key of a name that finds nobody who may log in. Such a name is throttled too, so
    /// that the limit does not reveal who is in the directory.
    pub(super) fn key_of_name(&self, name: &Email) -> Digest {
        self.secrets.digest(&format!("name:{name}"))
    }

    /// Counts a failure in advance, or fails if the limit is reached. The next attempt on this
    /// server waits until the guard is dropped.
    pub(super) async fn reserve(&self, key: &Digest) -> Result<MutexGuard<'_, ()>, Error> {
        let lock = self.locks[usize::from(key.0[0])].lock();
        let guard = timeout(MAX_WAIT, lock).await.map_err(|_| Error::Overloaded)?;
        let now = self.clock.now();
        if self.failures.reserve(key, self.limit, now).await? {
            return Ok(guard);
        }
        let until = self.throttled_until(key).await?.unwrap_or(now);
        Err(Error::Throttled { retry_after: until.since(now) })
    }

    /// Returns `true` only for the first refusal of each lockout, so that a client cannot fill the
    /// audit trail.
    pub(super) async fn should_audit(&self, key: &Digest) -> Result<bool, Error> {
        let Some(until) = self.throttled_until(key).await? else { return Ok(false) };
        let is_first = self.audited.get(key) != Some(until);
        self.audited.insert(*key, until);
        Ok(is_first)
    }

    pub(super) async fn release(&self, key: &Digest) -> Result<(), Error> {
        Ok(self.failures.release(key).await?)
    }

    pub(super) async fn clear(&self, key: &Digest) -> Result<(), Error> {
        Ok(self.failures.clear(key).await?)
    }

    pub(super) async fn throttled_until(&self, key: &Digest) -> Result<Option<Timestamp>, Error> {
        let Some((count, latest)) = self.failures.find(key).await? else { return Ok(None) };
        let until = latest + self.limit.window;
        Ok((count >= self.limit.failures.get() && until > self.clock.now()).then_some(until))
    }
}
