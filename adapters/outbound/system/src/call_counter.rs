//! Counts calls against rate limits, with governor's generic cell rate algorithm.

use std::sync::Arc;
use std::time::Duration;

use axle_domain::ports::{CallCounter, Clock};
use axle_domain::{AccountId, Quota, RateLimit};
use governor::RateLimiter;
use governor::middleware::NoOpMiddleware;
use governor::state::{InMemoryState, NotKeyed};
use quick_cache::sync::Cache;

/// Past this many pairs of an account and a quota, one that is little used is forgotten.
const MAX_COUNTS: usize = 100_000;

type Count = RateLimiter<NotKeyed, InMemoryState, Uptime, NoOpMiddleware<Duration>>;

/// The counts of one node.
pub struct MemoryCounter {
    counts: Cache<(AccountId, Quota), Arc<Count>>,
    clock: Arc<dyn Clock>,
}

struct Uptime(Arc<dyn Clock>);

impl MemoryCounter {
    pub fn new(clock: Arc<dyn Clock>) -> Self {
        Self { counts: Cache::new(MAX_COUNTS), clock }
    }

    fn start(&self, RateLimit { calls, per }: RateLimit) -> Arc<Count> {
        let period = (per / calls.get()).max(Duration::from_nanos(1));
        let quota =
            governor::Quota::with_period(period).unwrap_or(governor::Quota::per_second(calls));
        Arc::new(RateLimiter::direct_with_clock(
            quota.allow_burst(calls),
            Uptime(self.clock.clone()),
        ))
    }
}

impl CallCounter for MemoryCounter {
    fn take(&self, account: AccountId, quota: &Quota) -> Result<(), Duration> {
        let count = self.counts.get_or_insert_with(&(account, quota.clone()), || {
            Ok::<_, Duration>(self.start(quota.limit))
        })?;
        count.check().map_err(|refusal| refusal.wait_time_from(self.clock.uptime()))
    }
}

impl governor::clock::Clock for Uptime {
    type Instant = Duration;

    fn now(&self) -> Duration {
        self.0.uptime()
    }
}
