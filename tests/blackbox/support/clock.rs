//! The clock of a server that runs in the test's process.

use std::sync::Mutex;
use std::time::Duration;

use axle::ports::{Clock, Timestamp};

/// The system's clock, with a time of day and an uptime that a test advances separately.
#[derive(Default)]
pub struct ServerClock {
    time_of_day: axle_system::TestClock,
    added_uptime: Mutex<Duration>,
}

impl ServerClock {
    /// Advances the time of day, by which tokens and records expire.
    pub fn advance(&self, span: Duration) {
        self.time_of_day.advance(span);
    }

    /// Advances the uptime, which rate limits and the database heartbeat use.
    pub fn advance_uptime(&self, span: Duration) {
        *self.added_uptime.lock().unwrap() += span;
    }
}

impl Clock for ServerClock {
    fn now(&self) -> Timestamp {
        self.time_of_day.now()
    }

    fn uptime(&self) -> Duration {
        self.time_of_day.uptime() + *self.added_uptime.lock().unwrap()
    }
}
