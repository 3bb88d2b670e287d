//! Bounds password hashing: a fixed number at once, and a short queue.

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio::time::timeout;

use crate::Error;

/// The queue moves this slowly only if the costs are very high or the database is busy.
const MAX_WAIT: Duration = Duration::from_secs(15);

pub(crate) struct HashQueue {
    slots: Arc<Semaphore>,
    places: Arc<Semaphore>,
    at_once: usize,
    capacity: usize,
}

/// A place in the queue. Whoever drops it while waiting never hashes.
pub(crate) struct Place {
    slots: Arc<Semaphore>,
    permit: OwnedSemaphorePermit,
}

/// The right to hash, until dropped.
pub(crate) struct Slot {
    _permits: [OwnedSemaphorePermit; 2],
}

impl HashQueue {
    pub(crate) fn new(at_once: usize, waiting: usize) -> Self {
        let capacity = at_once + waiting;
        let semaphore = |permits| Arc::new(Semaphore::new(permits));
        Self { slots: semaphore(at_once), places: semaphore(capacity), at_once, capacity }
    }

    pub(crate) fn join(&self) -> Result<Place, Error> {
        let permit = self.places.clone().try_acquire_owned().map_err(|_| Error::Overloaded)?;
        Ok(Place { slots: self.slots.clone(), permit })
    }

    pub(crate) fn running(&self) -> usize {
        self.at_once - self.slots.available_permits()
    }

    pub(crate) fn waiting(&self) -> usize {
        (self.capacity - self.places.available_permits()).saturating_sub(self.running())
    }
}

impl Place {
    pub(crate) async fn turn(self) -> Result<Slot, Error> {
        match timeout(MAX_WAIT, self.slots.acquire_owned()).await {
            Ok(Ok(slot)) => Ok(Slot { _permits: [slot, self.permit] }),
            _ => Err(Error::Overloaded),
        }
    }
}
