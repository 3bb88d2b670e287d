//! Use case: keep statistics of this node's last hour in memory, for the console.

mod by_operation;

use std::collections::{BTreeMap, VecDeque};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use axle_domain::Timestamp;
use axle_domain::ports::{Clock, FinishedCall};
use by_operation::ByOperation;
pub use by_operation::OperationActivity;
use uuid::Uuid;

const MINUTES: usize = 60;
const FAILURES_KEPT: usize = 10;

/// The counts of the last hour, and the latest failures of each service.
#[derive(Clone)]
pub struct RecentActivity {
    history: Arc<Mutex<History>>,
    clock: Arc<dyn Clock>,
}

/// The counts of one minute.
#[derive(Clone, Copy, Default)]
pub struct Minute {
    /// The number of minutes since the Unix epoch.
    number: i64,
    pub calls: u64,
    pub client_faults: u64,
    pub server_faults: u64,
    pub total_time: Duration,
    pub slowest: Duration,
    pub logins: u64,
    pub failed_logins: u64,
}

/// How a call ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CallOutcome {
    Success,
    /// The call was refused because of something that the client sent.
    ClientFault,
    /// The server or a backend failed.
    ServerFault,
}

/// A call that ended with a server fault.
#[derive(Clone)]
pub struct Failure {
    pub at: Timestamp,
    pub operation: String,
    /// The status that the inbound adapter reported, kept only for display.
    pub status: u16,
    pub cause: Option<String>,
    pub request_id: Uuid,
}

struct History {
    /// A ring buffer, indexed by the minute's number.
    minutes: [Minute; MINUTES],
    by_operation: ByOperation,
    /// The latest failures of each service, newest first.
    failures: BTreeMap<String, VecDeque<Failure>>,
}

impl RecentActivity {
    pub(crate) fn new(clock: Arc<dyn Clock>) -> Self {
        let history = History {
            minutes: [Minute::default(); MINUTES],
            by_operation: ByOperation::default(),
            failures: BTreeMap::new(),
        };
        Self { history: Arc::new(Mutex::new(history)), clock }
    }

    /// Returns the last hour, oldest minute first and ending with the current one.
    pub fn minutes(&self) -> Vec<Minute> {
        let now = self.clock.now();
        let mut history = self.lock();
        let minutes_ago = (0..MINUTES as u64).rev();
        minutes_ago.map(|ago| *history.minute(now - Duration::from_secs(60 * ago))).collect()
    }

    /// Returns the last hour of each operation that was called in it, in the order of their names.
    pub fn operations(&self) -> Vec<OperationActivity> {
        let now = minute_number(self.clock.now());
        self.lock().by_operation.summarize(now)
    }

    /// Returns a service's latest failures, newest first, however old they are.
    pub fn failures(&self, service: &str) -> Vec<Failure> {
        self.lock().failures.get(service).cloned().unwrap_or_default().into()
    }

    /// Counts a finished call, and keeps its details if it ended with a server fault.
    pub fn record_call(&self, call: &FinishedCall<'_>, outcome: CallOutcome) {
        let now = self.clock.now();
        let mut history = self.lock();
        history.by_operation.record(minute_number(now), call, outcome);
        let minute = history.minute(now);
        minute.calls += 1;
        minute.total_time += call.elapsed;
        minute.slowest = minute.slowest.max(call.elapsed);
        match outcome {
            CallOutcome::Success => {}
            CallOutcome::ClientFault => minute.client_faults += 1,
            CallOutcome::ServerFault => {
                minute.server_faults += 1;
                let failures = history.failures.entry(call.service.to_owned()).or_default();
                failures.push_front(Failure {
                    at: now,
                    operation: call.operation.to_owned(),
                    status: call.status,
                    cause: call.cause.map(str::to_owned),
                    request_id: call.request_id,
                });
                failures.truncate(FAILURES_KEPT);
            }
        }
    }

    pub(crate) fn record_login(&self, is_granted: bool) {
        let now = self.clock.now();
        let mut history = self.lock();
        let minute = history.minute(now);
        if is_granted {
            minute.logins += 1;
        } else {
            minute.failed_logins += 1;
        }
    }

    fn lock(&self) -> MutexGuard<'_, History> {
        self.history.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl History {
    /// Returns the counts of the minute that contains `at`, resetting its slot if that holds
    /// another.
    fn minute(&mut self, at: Timestamp) -> &mut Minute {
        let number = minute_number(at);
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

/// Returns the number of minutes since the Unix epoch.
fn minute_number(at: Timestamp) -> i64 {
    at.millis().div_euclid(60_000)
}
