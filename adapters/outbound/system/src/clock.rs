//! The system clock, and a clock that tests can advance.

use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::time::{Duration, Instant, SystemTime};

use axle_domain::Timestamp;
use axle_domain::ports::Clock;

/// The operating system's clocks.
pub struct SystemClock {
    started: Instant,
}

/// The system's clock, plus whatever a test has added to the time of day.
#[derive(Default)]
pub struct TestClock {
    system: SystemClock,
    ahead_millis: AtomicU64,
}

#[expect(clippy::disallowed_methods, reason = "this is the adapter for time")]
impl Default for SystemClock {
    fn default() -> Self {
        Self { started: Instant::now() }
    }
}

#[expect(clippy::disallowed_methods, reason = "this is the adapter for time")]
impl Clock for SystemClock {
    fn now(&self) -> Timestamp {
        SystemTime::now().into()
    }

    fn uptime(&self) -> Duration {
        self.started.elapsed()
    }
}

impl TestClock {
    /// Moves the time of day forward. Uptime is unaffected.
    pub fn advance(&self, span: Duration) {
        self.ahead_millis.fetch_add(span.as_millis() as u64, SeqCst);
    }
}

impl Clock for TestClock {
    fn now(&self) -> Timestamp {
        self.system.now() + Duration::from_millis(self.ahead_millis.load(SeqCst))
    }

    fn uptime(&self) -> Duration {
        self.system.uptime()
    }
}
