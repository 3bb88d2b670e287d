//! Use case: what this node has seen in the last hour, kept in memory.

use std::collections::{BTreeMap, VecDeque};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use axle_domain::Timestamp;
use axle_domain::ports::{Clock, FinishedCall, Observer};
use uuid::Uuid;

const MINUTES: usize = 60;
const FAILURES_KEPT: usize = 10;

/// The last hour.
#[derive(Clone)]
pub struct RecentActivity {
    history: Arc<Mutex<History>>,
    clock: Arc<dyn Clock>,
}

/// What happened in one minute.
#[derive(Clone, Copy, Default)]
pub struct Minute {
    /// Since 1970.
    number: i64,
    pub calls: u64,
    pub client_faults: u64,
    pub server_faults: u64,
    pub total_time: Duration,
    pub slowest: Duration,
    pub logins: u64,
    pub failed_logins: u64,
}

/// A call that ended with a 5xx.
#[derive(Clone)]
pub struct Failure {
    pub at: Timestamp,
    pub operation: String,
    pub status: u16,
    pub cause: Option<String>,
    pub request_id: Uuid,
}

struct History {
    minutes: [Minute; MINUTES],
    failures: BTreeMap<String, VecDeque<Failure>>,
}

impl RecentActivity {
    pub(crate) fn new(clock: Arc<dyn Clock>) -> Self {
        let history = History { minutes: [Minute::default(); MINUTES], failures: BTreeMap::new() };
        Self { history: Arc::new(Mutex::new(history)), clock }
    }

    /// Oldest first, up to the one under way.
    pub fn minutes(&self) -> Vec<Minute> {
        let (now, mut history) = (self.clock.now(), self.lock());
        (0..MINUTES as u64)
            .rev()
            .map(|ago| *history.minute(now - Duration::from_secs(60 * ago)))
            .collect()
    }

    /// The latest of one service, newest first, however long ago.
    pub fn failures(&self, service: &str) -> Vec<Failure> {
        self.lock().failures.get(service).cloned().unwrap_or_default().into()
    }

    pub(crate) fn record_login(&self, is_granted: bool) {
        let (now, mut history) = (self.clock.now(), self.lock());
        let minute = history.minute(now);
        *(if is_granted { &mut minute.logins } else { &mut minute.failed_logins }) += 1;
    }

    fn lock(&self) -> MutexGuard<'_, History> {
        self.history.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Observer for RecentActivity {
    fn observe(&self, call: &FinishedCall<'_>) {
        // Probes and pages are no calls, but one that is refused for its token is.
        if call.service.is_empty() && call.status != 401 {
            return;
        }
        let (at, mut history) = (self.clock.now(), self.lock());
        let minute = history.minute(at);
        minute.calls += 1;
        minute.client_faults += u64::from((400..500).contains(&call.status));
        minute.server_faults += u64::from(call.status >= 500);
        minute.total_time += call.elapsed;
        minute.slowest = minute.slowest.max(call.elapsed);
        if call.status >= 500 {
            let (operation, cause) = (call.operation.to_owned(), call.cause.map(str::to_owned));
            let failures = history.failures.entry(call.service.to_owned()).or_default();
            failures.push_front(Failure {
                at,
                operation,
                status: call.status,
                cause,
                request_id: call.request_id,
            });
            failures.truncate(FAILURES_KEPT);
        }
    }
}

impl History {
    fn minute(&mut self, at: Timestamp) -> &mut Minute {
        let number = at.millis().div_euclid(60_000);
        let minute = &mut self.minutes[number.rem_euclid(MINUTES as i64) as usize];
        if minute.number != number {
            *minute = Minute { number, ..Minute::default() };
        }
        minute
    }
}

impl Minute {
    pub fn start(&self) -> Timestamp {
        Timestamp::from_millis(self.number * 60_000)
    }
}
