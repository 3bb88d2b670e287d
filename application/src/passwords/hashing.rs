//! Bounds password hashing: a fixed number at once, and a short queue.

use std::sync::Arc;
use std::time::Duration;

use axle_domain::ports::{PasswordChecker, Verdict};
use axle_domain::{Password, PasswordHash};
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio::time::timeout;

use crate::Error;

/// The queue moves this slowly only if the costs are very high or the database is busy.
const MAX_WAIT: Duration = Duration::from_secs(15);

/// Hands out turns at the password checker.
#[derive(Clone)]
pub(crate) struct Hasher {
    checker: Arc<dyn PasswordChecker>,
    running_slots: Arc<Semaphore>,
    admitted_slots: Arc<Semaphore>,
    max_running: usize,
    capacity: usize,
}

/// The right to hash, until dropped.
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

    /// Whoever stops waiting never hashes.
    pub(crate) async fn acquire(&self) -> Result<HashPermit, Error> {
        let place =
            self.admitted_slots.clone().try_acquire_owned().map_err(|_| Error::Overloaded)?;
        match timeout(MAX_WAIT, self.running_slots.clone().acquire_owned()).await {
            Ok(Ok(permit)) => {
                Ok(HashPermit { checker: self.checker.clone(), _permits: [permit, place] })
            }
            _ => Err(Error::Overloaded),
        }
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
