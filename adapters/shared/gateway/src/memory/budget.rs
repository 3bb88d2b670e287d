//! The rules for sharing the memory budget among calls.

use std::collections::HashMap;
use std::sync::Arc;

use axle_domain::AccountId;
use parking_lot::Mutex;
use tokio::sync::Notify;

/// The memory that large requests and replies may use together.
pub struct MemoryBudget {
    pub(super) limit: usize,
    ledger: Mutex<Ledger>,
    /// This wakes the waiting calls whenever one of them might now fit.
    pub(super) changed: Notify,
}

/// Identifies a call for as long as its reservation exists.
pub(super) type CallId = usize;

/// What one call holds, and whose shares that counts against.
#[derive(Clone, Copy)]
pub(super) struct Usage {
    pub(super) account: Option<AccountId>,
    /// A hash of the service's name, once the service is known.
    pub(super) service: Option<u64>,
    pub(super) bytes: usize,
}

/// What a call does if it does not fit.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum IfFull {
    Fail,
    Wait,
}

#[derive(Default)]
struct Ledger {
    calls: HashMap<CallId, Entry>,
    /// Calls that have each read part of a reply could wait for each other until they time out. To
    /// prevent that deadlock, one call at a time may ignore the memory that waiting calls hold.
    priority_call: Option<CallId>,
}

struct Entry {
    usage: Usage,
    is_waiting: bool,
}

impl MemoryBudget {
    pub fn new(limit: usize) -> Arc<Self> {
        Arc::new(Self { limit, ledger: Mutex::default(), changed: Notify::new() })
    }

    /// Returns the number of bytes that calls hold now.
    pub fn used(&self) -> usize {
        self.ledger.lock().calls.values().map(|entry| entry.usage.bytes).sum()
    }

    /// Lets a call hold `wanted.bytes` in total, and returns whether that fits.
    pub(super) fn try_set(&self, call: CallId, wanted: Usage, if_full: IfFull) -> bool {
        let mut ledger = self.ledger.lock();
        let held = ledger.calls.get(&call).map_or(0, |entry| entry.usage.bytes);
        let mut fits = wanted.bytes <= held || self.fits(&ledger, call, wanted, |_| true);
        if !fits && if_full == IfFull::Wait && ledger.may_have_priority(call) {
            fits = self.fits(&ledger, call, wanted, |other| !other.is_waiting);
            if fits {
                ledger.priority_call = Some(call);
            }
        }

        if fits {
            ledger.calls.insert(call, Entry { usage: wanted, is_waiting: false });
        } else if if_full == IfFull::Wait
            && let Some(entry) = ledger.calls.get_mut(&call)
            && !entry.is_waiting
        {
            entry.is_waiting = true;
            // Another waiting call may now take priority over this one.
            self.changed.notify_waiters();
        }
        fits
    }

    /// Records what a call holds once its reply is complete or has begun to stream. The memory is
    /// in use already, so this cannot fail.
    pub(super) fn settle(&self, call: CallId, usage: Usage) {
        let mut ledger = self.ledger.lock();
        if usage.bytes == 0 {
            ledger.calls.remove(&call);
        } else {
            ledger.calls.insert(call, Entry { usage, is_waiting: false });
        }
        if ledger.priority_call == Some(call) {
            ledger.priority_call = None;
        }
        drop(ledger);
        self.changed.notify_waiters();
    }

    /// Checks the limit, the account's share and the service's share, against the other calls that
    /// `counts` selects. A share does not apply to a call that is alone in it.
    fn fits(
        &self,
        ledger: &Ledger,
        call: CallId,
        wanted: Usage,
        counts: fn(&Entry) -> bool,
    ) -> bool {
        let mut of_all = 0;
        let mut of_account = 0;
        let mut of_service = 0;
        for (&id, other) in &ledger.calls {
            if id == call || !counts(other) {
                continue;
            }
            of_all += other.usage.bytes;
            if other.usage.account == wanted.account {
                of_account += other.usage.bytes;
            }
            if wanted.service.is_some() && other.usage.service == wanted.service {
                of_service += other.usage.bytes;
            }
        }
        // A service's share is the larger, so that one account cannot use up a service's share.
        let account_share = self.limit / 2;
        let service_share = self.limit / 4 * 3;
        let is_within = |others: usize, share: usize| others == 0 || others + wanted.bytes <= share;
        is_within(of_all, self.limit)
            && is_within(of_account, account_share)
            && is_within(of_service, service_share)
    }
}

impl Ledger {
    /// A call that holds nothing blocks no other call, so it needs no priority.
    fn may_have_priority(&self, call: CallId) -> bool {
        self.calls.contains_key(&call) && self.priority_call.is_none_or(|holder| holder == call)
    }
}
