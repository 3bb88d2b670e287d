//! Limits how many passwords are hashed at once, with a short queue for the rest.

use std::sync::Arc;
use std::time::Duration;

use axle_domain::ports::{PasswordChecker, Verdict};
use axle_domain::{Password, PasswordHash};
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio::time::timeout;

use crate::Error;

/// The longest wait for a permit. It is reached only if hashing is very slow or the database is
/// busy.
const MAX_WAIT: Duration = Duration::from_secs(15);

/// Hands out permits to use the password checker.
#[derive(Clone)]
pub(crate) struct Hasher {
    checker: Arc<dyn PasswordChecker>,
    running_slots: Arc<Semaphore>,
    /// One slot for each hash that is running or waiting.
    admitted_slots: Arc<Semaphore>,
    max_running: usize,
    capacity: usize,
}

/// Permission to hash passwords, which lasts until it is dropped.
pub(crate) struct HashPermit {
    checker: Arc<dyn PasswordChecker>,
    _permits: [OwnedSemaphorePermit; 2],
}

impl Hasher {
    pub(crate) fn new(
        checker: Arc<dyn PasswordChecker>,
        max_running: usize,
        max_waiting: usize,
    ) -> Self {
        let capacity = max_running + max_waiting;
        Self {
            checker,
            running_slots: Arc::new(Semaphore::new(max_running)),
            admitted_slots: Arc::new(Semaphore::new(capacity)),
            max_running,
            capacity,
        }
    }

    /// Waits for a permit, or fails at once if the queue is full. A caller that is cancelled while
    /// it waits costs no hash.
    pub(crate) async fn acquire(&self) -> Result<HashPermit, Error> {
        let admitted =
            self.admitted_slots.clone().try_acquire_owned().map_err(|_| Error::Overloaded)?;
        let Ok(Ok(running)) = timeout(MAX_WAIT, self.running_slots.clone().acquire_owned()).await
        else {
            return Err(Error::Overloaded);
        };
        Ok(HashPermit { checker: self.checker.clone(), _permits: [running, admitted] })
    }

    pub(crate) fn is_weak(&self, hash: &PasswordHash) -> bool {
        self.checker.scheme_of(hash).is_some_and(|scheme| scheme.is_weak)
    }

    pub(crate) fn running(&self) -> usize {
        self.max_running - self.running_slots.available_permits()
    }

    pub(crate) fn waiting(&self) -> usize {
        (self.capacity - self.admitted_slots.available_permits()).saturating_sub(self.running())
    }
}

impl HashPermit {
    pub(crate) async fn hash(&self, password: &Password) -> Result<PasswordHash, Error> {
        Ok(self.checker.hash(password).await?)
    }

    pub(super) async fn verify(
        &self,
        password: &Password,
        hash: Option<&PasswordHash>,
    ) -> Result<Verdict, Error> {
        Ok(self.checker.verify(password, hash).await?)
    }
}
