//! Counts the calls of each operation in each minute, with a histogram of their durations.

use std::collections::{BTreeMap, VecDeque};
use std::time::Duration;

use axle_domain::ports::FinishedCall;

use super::{CallOutcome, MINUTES};

/// The calls of one operation in the last hour. A name is empty for the calls that were refused
/// before it was known.
pub struct OperationActivity {
    pub service: String,
    pub operation: String,
    pub calls: u64,
    pub client_faults: u64,
    pub server_faults: u64,
    /// The time within which 95% of the calls ended, rounded up to two significant digits.
    pub p95: Duration,
}

/// The minutes in which each operation was called, oldest first, by service and operation.
#[derive(Default)]
pub(super) struct ByOperation(BTreeMap<String, BTreeMap<String, VecDeque<Counts>>>);

#[derive(Default)]
struct Counts {
    minute: i64,
    client_faults: u64,
    server_faults: u64,
    /// The number of calls for each rounded duration in microseconds.
    durations: BTreeMap<u64, u64>,
}

impl ByOperation {
    pub(super) fn record(&mut self, minute: i64, call: &FinishedCall<'_>, outcome: CallOutcome) {
        // Looking up by reference comes first, so that only an operation's first call copies its names.
        if let Some(minutes) =
            self.0.get_mut(call.service).and_then(|it| it.get_mut(call.operation))
        {
            return count(minutes, minute, call.elapsed, outcome);
        }
        let operations = self.0.entry(call.service.to_owned()).or_default();
        count(
            operations.entry(call.operation.to_owned()).or_default(),
            minute,
            call.elapsed,
            outcome,
        );
    }

    /// Sums the hour that ends with the minute `now`, for each operation that was called in it.
    pub(super) fn summarize(&self, now: i64) -> Vec<OperationActivity> {
        let last_hour = now + 1 - MINUTES as i64..=now;
        let mut summaries = Vec::new();
        for (service, operations) in &self.0 {
            for (operation, minutes) in operations {
                let mut total = Counts::default();
                for counts in minutes.iter().filter(|counts| last_hour.contains(&counts.minute)) {
                    total.add(counts);
                }
                let Some(p95) = total.p95() else { continue };
                summaries.push(OperationActivity {
                    service: service.clone(),
                    operation: operation.clone(),
                    calls: total.calls(),
                    client_faults: total.client_faults,
                    server_faults: total.server_faults,
                    p95,
                });
            }
        }
        summaries
    }
}

impl Counts {
    fn calls(&self) -> u64 {
        self.durations.values().sum()
    }

    fn add(&mut self, other: &Self) {
        self.client_faults += other.client_faults;
        self.server_faults += other.server_faults;
        for (micros, calls) in &other.durations {
            *self.durations.entry(*micros).or_default() += calls;
        }
    }

    /// Returns the 95th percentile by nearest rank, or `None` if there were no calls.
    fn p95(&self) -> Option<Duration> {
        let rank = (self.calls() * 95).div_ceil(100);
        let mut seen = 0;
        for (micros, calls) in &self.durations {
            seen += calls;
            if seen >= rank {
                return Some(Duration::from_micros(*micros));
            }
        }
        None
    }
}

fn count(minutes: &mut VecDeque<Counts>, minute: i64, elapsed: Duration, outcome: CallOutcome) {
    if minutes.back().is_none_or(|latest| latest.minute != minute) {
        if minutes.len() == MINUTES {
            minutes.pop_front();
        }
        minutes.push_back(Counts { minute, ..Counts::default() });
    }
    let Some(counts) = minutes.back_mut() else { return };
    *counts.durations.entry(round_up(elapsed)).or_default() += 1;
    match outcome {
        CallOutcome::Success => {}
        CallOutcome::ClientFault => counts.client_faults += 1,
        CallOutcome::ServerFault => counts.server_faults += 1,
    }
}

/// Returns the microseconds, rounded up to two significant digits. That bounds the histogram's size.
fn round_up(elapsed: Duration) -> u64 {
    let micros = u64::from(u32::try_from(elapsed.as_micros()).unwrap_or(u32::MAX));
    micros.next_multiple_of(10_u64.pow(micros.max(10).ilog10() - 1))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn call(micros: u64) -> FinishedCall<'static> {
        let (request_id, elapsed) = (uuid::Uuid::nil(), Duration::from_micros(micros));
        FinishedCall {
            request_id,
            service: "orders",
            operation: "doList",
            status: 200,
            elapsed,
            cause: None,
        }
    }

    #[test]
    fn the_p95_covers_the_last_hour_and_is_rounded_up() {
        let mut activity = ByOperation::default();
        activity.record(0, &call(9_000_000), CallOutcome::ServerFault);
        for n in 1..=100 {
            activity.record(1 + n as i64 / 2, &call(n * 1000 - 999), CallOutcome::Success);
        }

        let summary = &activity.summarize(60)[0];

        assert_eq!((summary.calls, summary.server_faults), (100, 0));
        assert_eq!(summary.p95, Duration::from_millis(95));
        assert_eq!(activity.summarize(59)[0].server_faults, 1);
        assert!(activity.summarize(111).is_empty());
    }
}
