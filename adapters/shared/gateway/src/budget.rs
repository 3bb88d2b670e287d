//! Limits the memory that all request and reply bodies together may use.

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use bytes::Bytes;

use crate::Fault;

/// A body up to this size is not counted, so that logins and small calls still work when the budget
/// is used up.
const FREE_BYTES: usize = 16 << 10;

/// The number of bytes that bodies may still reserve.
pub struct MemoryBudget(AtomicUsize);

/// The bytes that one body has reserved. Dropping it returns them to the budget.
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
    /// Grows the reservation to this total. If the budget is too small, it fails at once with 503.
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

    /// Keeps the reservation until the last of these bytes has been sent.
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
