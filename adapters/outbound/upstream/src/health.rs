//! Whether a URL is up or down, as this node's calls have found it.

use std::collections::BTreeMap;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicI64};
use std::sync::{Arc, Weak};
use std::time::Duration;

use axle_application::operations::{AddressFailure, AddressStatus};
use axle_domain::Timestamp;
use axle_domain::ports::Clock;
use parking_lot::Mutex;
use tokio::time::Instant;

use crate::address::Address;
use crate::connector::FailoverOrder;

/// A URL that is down is skipped for as long as it has been down, within these bounds.
const MIN_RETRY_DELAY: Duration = Duration::from_secs(1);
const MAX_RETRY_DELAY: Duration = Duration::from_secs(10);

const NEVER: i64 = i64::MIN;

/// Hands out the health of each service's URLs, so that a reloaded descriptor keeps it.
pub struct HealthRegistry {
    clock: Arc<dyn Clock>,
    /// The key is the service's name and the URL.
    entries: Mutex<BTreeMap<(String, String), Weak<Health>>>,
}

/// What is known of one URL. A call to a URL that is up takes no lock here.
pub(crate) struct Health {
    service: String,
    /// The URL without its query.
    shown: String,
    clock: Arc<dyn Clock>,
    /// Whether `failures` has no outage. It changes only under that lock.
    is_up: AtomicBool,
    last_success_millis: AtomicI64,
    failures: Mutex<Failures>,
    pub(crate) failover_order: FailoverOrder,
}

#[derive(Default)]
struct Failures {
    last: Option<AddressFailure>,
    outage: Option<Outage>,
}

struct Outage {
    began_at: Instant,
    retry_at: Instant,
}

impl HealthRegistry {
    pub fn new(clock: Arc<dyn Clock>) -> Self {
        Self { clock, entries: Mutex::default() }
    }

    pub(crate) fn health_of(&self, service: &str, address: &Address) -> Arc<Health> {
        let key = (service.to_owned(), address.shown().to_owned());
        let mut entries = self.entries.lock();
        if let Some(known) = entries.get(&key).and_then(Weak::upgrade) {
            return known;
        }
        let health = Arc::new(Health {
            service: service.to_owned(),
            shown: address.shown().to_owned(),
            clock: self.clock.clone(),
            is_up: true.into(),
            last_success_millis: NEVER.into(),
            failures: Mutex::default(),
            failover_order: FailoverOrder::default(),
        });
        entries.retain(|_, entry| entry.strong_count() > 0);
        entries.insert(key, Arc::downgrade(&health));
        health
    }
}

impl Health {
    pub(crate) fn is_up(&self) -> bool {
        self.is_up.load(Relaxed)
    }

    pub(crate) fn has_answered(&self) -> bool {
        self.last_success_millis.load(Relaxed) != NEVER
    }

    /// Returns whether the URL is down and due for a retry, which the caller must then make. Other
    /// calls go on skipping the URL meanwhile.
    pub(crate) fn claim_retry(&self) -> bool {
        if self.is_up() {
            return false;
        }
        let now = Instant::now();
        match &mut self.failures.lock().outage {
            Some(outage) if outage.retry_at <= now => {
                outage.retry_at = now + MAX_RETRY_DELAY;
                true
            }
            _ => false,
        }
    }

    pub(crate) fn mark_up(&self) {
        if self.is_up() {
            return;
        }
        let mut failures = self.failures.lock();
        self.is_up.store(true, Relaxed);
        if failures.outage.take().is_some() {
            tracing::info!(service = self.service, backend = self.shown, "a backend is up again");
        }
    }

    pub(crate) fn mark_down(&self, cause: String) {
        let now = Instant::now();
        let mut failures = self.failures.lock();
        if self.is_up.swap(false, Relaxed) {
            let (service, backend) = (&self.service, &self.shown);
            tracing::warn!(service, backend, cause, "cannot connect to a backend");
        }
        let began_at = failures.outage.as_ref().map_or(now, |outage| outage.began_at);
        let delay = (now - began_at).clamp(MIN_RETRY_DELAY, MAX_RETRY_DELAY);
        failures.outage = Some(Outage { began_at, retry_at: now + delay });
        failures.last = Some(AddressFailure { at: self.clock.now(), cause });
    }

    /// Records that a reply began, whatever its status.
    pub(crate) fn record_success(&self) {
        self.last_success_millis.store(self.clock.now().millis(), Relaxed);
    }

    /// Records that a call got no reply. The URL stays up, because the call may be to blame.
    pub(crate) fn record_failure(&self, cause: String) {
        self.failures.lock().last = Some(AddressFailure { at: self.clock.now(), cause });
    }

    pub(crate) fn status(&self) -> AddressStatus {
        let millis = self.last_success_millis.load(Relaxed);
        AddressStatus {
            url: self.shown.clone(),
            is_up: self.is_up(),
            last_success: (millis != NEVER).then(|| Timestamp::from_millis(millis)),
            last_failure: self.failures.lock().last.clone(),
        }
    }
}
