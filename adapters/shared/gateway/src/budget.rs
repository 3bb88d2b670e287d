//! Bounds the bytes of requests and replies that the whole server holds.

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use bytes::Bytes;

use crate::Fault;

/// A body up to this size is not counted, so logins and small calls go on when large ones cannot.
const FREE_BYTES: usize = 16 << 10;

/// What is left for all bodies together.
pub struct MemoryBudget(AtomicUsize);

/// One body's share, which returns when it is dropped.
pub struct Reservation {
    budget: Arc<MemoryBudget>,
    bytes: usize,
}

struct ReservedBytes {
    bytes: Vec<u8>,
    _reservation: Reservation,
}

impl MemoryBudget {
    pub fn new(bytes: usize) -> Arc<Self> {
        Arc::new(Self(bytes.into()))
    }

    pub fn reserve(self: &Arc<Self>) -> Reservation {
        Reservation { budget: self.clone(), bytes: 0 }
    }
}

impl Reservation {
    /// Grows to cover so many bytes, or gives 503 without waiting.
    pub fn try_grow(&mut self, bytes: usize) -> Result<(), Fault> {
        if bytes > self.bytes.max(FREE_BYTES) {
            let take = |left: usize| left.checked_sub(bytes - self.bytes);
            self.budget.0.fetch_update(Relaxed, Relaxed, take).map_err(|_| {
                Fault::new(503, "the server is holding too many large bodies; try again shortly")
                    .because("server.max_in_flight is reached")
            })?;
            self.bytes = bytes;
        }
        Ok(())
    }

    /// Lasts until the last of these bytes is sent.
    pub(crate) fn attach(self, bytes: Vec<u8>) -> Bytes {
        if self.bytes == 0 {
            bytes.into()
        } else {
            Bytes::from_owner(ReservedBytes { bytes, _reservation: self })
        }
    }
}

impl Drop for Reservation {
    fn drop(&mut self) {
        if self.bytes > 0 {
            self.budget.0.fetch_add(self.bytes, Relaxed);
        }
    }
}

impl AsRef<[u8]> for ReservedBytes {
    fn as_ref(&self) -> &[u8] {
        &self.bytes
    }
}
