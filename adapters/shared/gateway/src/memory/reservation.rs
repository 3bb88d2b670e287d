//! The memory that one call holds.

use std::pin::pin;
use std::sync::Arc;

use axle_domain::AccountId;
use axle_json::Value;
use bytes::Bytes;
use parking_lot::Mutex;

use super::MemoryBudget;
use super::budget::{CallId, IfFull, Usage};
use crate::Fault;
use crate::fault::{not_delivered, outcome_unknown};

/// A request or a reply up to this size is not counted, so that logins and small calls still work
/// when the budget is used up.
const FREE_BYTES: usize = 16 << 10;

/// What is made from an uncounted request is not counted either, up to this size.
const FREE_OVERHEAD: usize = 16 * FREE_BYTES;

/// How many times as large as its text a parsed document can be.
const MAX_PARSED_GROWTH: usize = 64;

/// One call's part of the [`MemoryBudget`]. It is released when its last clone is dropped.
///
/// A request's body and a reply always count in full. What is made from them raises a call's count
/// to at most a quarter of the budget, or else a modest call could shut out all others.
#[derive(Clone)]
pub struct Reservation(Arc<Inner>);

struct Inner {
    budget: Arc<MemoryBudget>,
    account: Option<AccountId>,
    state: Mutex<State>,
}

#[derive(Clone, Copy, Default)]
struct State {
    service: Option<u64>,
    request_bytes: usize,
    /// The size of what was made from the request.
    request_overhead: usize,
    reply_bytes: usize,
    /// The size of the reply's copies, without the reply itself.
    reply_overhead: usize,
    is_waiting: bool,
}

struct ReservedBytes {
    bytes: Vec<u8>,
    _reservation: Reservation,
}

impl Reservation {
    /// Makes an empty reservation for a call by this account, to this service if that is known.
    pub fn new(
        budget: &Arc<MemoryBudget>,
        account: Option<AccountId>,
        service: Option<&str>,
    ) -> Self {
        let state = State { service: service.map(hash), ..State::default() };
        Self(Arc::new(Inner { budget: budget.clone(), account, state: Mutex::new(state) }))
    }

    /// Names the service whose share the call counts against, from its next growth on.
    pub fn set_service(&self, name: &str) {
        self.0.state.lock().service = Some(hash(name));
    }

    /// Covers a request's body of this size, or fails without waiting.
    pub fn try_reserve_body(&self, bytes: usize) -> Result<(), Fault> {
        if bytes <= FREE_BYTES {
            return Ok(());
        }
        let limit = self.0.budget.limit;
        if bytes > limit {
            let fault = Fault::new(413, format!("the body is larger than {limit} bytes"));
            return Err(fault.because("the body is larger than server.max_in_flight"));
        }
        let state = self.state();
        self.try_grow_request(State { request_bytes: bytes.max(state.request_bytes), ..state })
    }

    /// Adds the document that was parsed from the request's text, or fails without waiting.
    pub fn try_add_parsed(&self, text: &str, document: &Value<'_>) -> Result<(), Fault> {
        if text.len() <= FREE_OVERHEAD / MAX_PARSED_GROWTH {
            return Ok(());
        }
        self.try_add_to_request(document.heap_size())
    }

    /// Adds something that was made from the request, such as the message for a backend, or fails
    /// without waiting.
    pub fn try_add_to_request(&self, bytes: usize) -> Result<(), Fault> {
        let state = self.state();
        if !state.is_counted() && bytes <= FREE_OVERHEAD {
            return Ok(());
        }
        self.try_grow_request(State { request_overhead: state.request_overhead + bytes, ..state })
    }

    /// Covers `copies` copies of a reply of this size. The backend has acted by now, so this waits
    /// for memory rather than fail. The caller must limit the wait.
    pub(crate) async fn reserve_reply(&self, bytes: usize, copies: usize) -> Result<(), Fault> {
        if let Some(wanted) = self.with_reply(bytes, copies)?
            && !self.try_grow(wanted, IfFull::Wait)
        {
            // The future is boxed, so that this rare path does not enlarge that of every call.
            Box::pin(self.wait_to_grow(wanted)).await;
        }
        Ok(())
    }

    /// Covers a finished reply in place of the request, which is about to be freed. This fails
    /// without waiting, because a waiting reply would hold the very memory that the budget lacks.
    pub(crate) fn try_reserve_reply(&self, bytes: usize, copies: usize) -> Result<(), Fault> {
        if let Some(wanted) = self.with_reply(bytes, copies)?
            && !self.try_grow(wanted.without_request(), IfFull::Fail)
        {
            return Err(no_memory_for_reply());
        }
        Ok(())
    }

    /// After a timeout, this returns the fault to send if the call was waiting for memory and not
    /// for its backend.
    pub fn timed_out_waiting(&self) -> Option<Fault> {
        self.state().is_waiting.then(no_memory_for_reply)
    }

    /// Stops counting the request, which is freed when a streamed reply begins.
    pub(crate) fn release_request(&self) {
        let state = self.state();
        if state.is_counted() {
            let state = state.without_request();
            *self.0.state.lock() = state;
            self.0.budget.settle(self.0.id(), self.0.usage(state));
        }
    }

    /// Reduces the reservation to the response's body, and keeps it until that has been sent.
    pub fn attach(&self, body: Vec<u8>) -> Bytes {
        if body.len() <= FREE_BYTES {
            return body.into();
        }
        let service = self.state().service;
        let state = State { service, reply_bytes: body.len(), ..State::default() };
        *self.0.state.lock() = state;
        self.0.budget.settle(self.0.id(), Usage { bytes: body.len(), ..self.0.usage(state) });
        Bytes::from_owner(ReservedBytes { bytes: body, _reservation: self.clone() })
    }

    fn state(&self) -> State {
        *self.0.state.lock()
    }

    /// Returns the state that covers this reply, or `None` if the reservation covers it already.
    fn with_reply(&self, bytes: usize, copies: usize) -> Result<Option<State>, Fault> {
        if bytes <= FREE_BYTES {
            return Ok(None);
        }
        if bytes > self.0.budget.limit {
            let fault = Fault::new(502, "the reply is larger than this server can hold");
            let fault = fault.because("the reply is larger than server.max_in_flight");
            return Err(outcome_unknown(fault));
        }
        let state = self.state();
        let overhead = bytes.saturating_mul(copies - 1);
        if bytes <= state.reply_bytes && overhead <= state.reply_overhead {
            return Ok(None);
        }
        Ok(Some(State {
            reply_bytes: bytes.max(state.reply_bytes),
            reply_overhead: overhead.max(state.reply_overhead),
            is_waiting: false,
            ..state
        }))
    }

    fn try_grow_request(&self, wanted: State) -> Result<(), Fault> {
        if self.try_grow(wanted, IfFull::Fail) {
            return Ok(());
        }
        let fault =
            Fault::new(503, "the server is holding too many large bodies; try again shortly");
        Err(not_delivered(fault.because("server.max_in_flight, or a share of it, is reached")))
    }

    fn try_grow(&self, wanted: State, if_full: IfFull) -> bool {
        let fits = self.0.budget.try_set(self.0.id(), self.0.usage(wanted), if_full);
        if fits {
            *self.0.state.lock() = wanted;
        }
        fits
    }

    async fn wait_to_grow(&self, wanted: State) {
        self.0.state.lock().is_waiting = true;
        loop {
            // The future is made before the attempt, so that it sees every later change.
            let changed = pin!(self.0.budget.changed.notified());
            if self.try_grow(wanted, IfFull::Wait) {
                return;
            }
            changed.await;
        }
    }
}

impl State {
    fn is_counted(&self) -> bool {
        self.request_bytes > 0 || self.request_overhead > 0 || self.reply_bytes > 0
    }

    fn without_request(self) -> Self {
        Self { request_bytes: 0, request_overhead: 0, ..self }
    }
}

impl Inner {
    /// The address is unique for as long as the reservation exists.
    fn id(&self) -> CallId {
        std::ptr::from_ref(self).addr()
    }

    fn usage(&self, state: State) -> Usage {
        let limit = self.budget.limit;
        let bodies = state.request_bytes.saturating_add(state.reply_bytes).min(limit);
        let overhead = state.request_overhead.saturating_add(state.reply_overhead);
        let bytes = bodies.saturating_add(overhead).min(limit / 4).max(bodies);
        Usage { account: self.account, service: state.service, bytes }
    }
}

impl Drop for Inner {
    fn drop(&mut self) {
        let state = *self.state.get_mut();
        if state.is_counted() {
            self.budget.settle(self.id(), Usage { bytes: 0, ..self.usage(state) });
        }
    }
}

impl AsRef<[u8]> for ReservedBytes {
    fn as_ref(&self) -> &[u8] {
        &self.bytes
    }
}

/// Hashes a service's name with FNV-1a, which is cheap enough for every call. Only operators choose
/// the names, and a collision would merely make two services use one share.
fn hash(name: &str) -> u64 {
    let step = |hash: u64, byte| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
    name.bytes().fold(0xcbf2_9ce4_8422_2325, step)
}

fn no_memory_for_reply() -> Fault {
    let fault = Fault::new(502, "the call was made, but the server has no memory for its reply");
    outcome_unknown(fault.because("server.max_in_flight, or a share of it, is reached"))
}
