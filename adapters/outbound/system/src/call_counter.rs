//! Counts calls against rate limits, with governor's generic cell rate algorithm.

use std::sync::Arc;
use std::time::Duration;

use axle_domain::ports::{CallCounter, Clock};
use axle_domain::{AccountId, Quota, RateLimit};
use governor::RateLimiter;
use governor::middleware::NoOpMiddleware;
use governor::state::{InMemoryState, NotKeyed};
use quick_cache::sync::Cache;

/// The maximum number of limiters, one for each pair of account and quota. Beyond it, the cache
/// evicts a rarely used limiter.
const MAX_LIMITERS: usize = 100_000;

type Limiter = RateLimiter<NotKeyed, InMemoryState, UptimeClock, NoOpMiddleware<Duration>>;

/// Counts calls in memory, so each node enforces rate limits separately.
pub struct MemoryCounter {
    limiters: Cache<(AccountId, Quota), Arc<Limiter>>,
    clock: Arc<dyn Clock>,
}

/// Adapts Axle's [`Clock`] to governor's clock trait.
struct UptimeClock(Arc<dyn Clock>);

impl MemoryCounter {
    pub fn new(clock: Arc<dyn Clock>) -> Self {
        Self { limiters: Cache::new(MAX_LIMITERS), clock }
    }

    fn new_limiter(&self, RateLimit { calls, per }: RateLimit) -> Arc<Limiter> {
        let period = (per / calls.get()).max(Duration::from_nanos(1));
        let quota =
            governor::Quota::with_period(period).unwrap_or(governor::Quota::per_second(calls));
        Arc::new(RateLimiter::direct_with_clock(
            quota.allow_burst(calls),
            UptimeClock(self.clock.clone()),
        ))
    }
}

impl CallCounter for MemoryCounter {
    fn take(&self, account: AccountId, quota: &Quota) -> Result<(), Duration> {
        let limiter = self.limiters.get_or_insert_with(&(account, quota.clone()), || {
            Ok::<_, Duration>(self.new_limiter(quota.limit))
        })?;
        limiter.check().map_err(|not_until| not_until.wait_time_from(self.clock.uptime()))
    }
}

impl governor::clock::Clock for UptimeClock {
    type Instant = Duration;

    fn now(&self) -> Duration {
        self.0.uptime()
    }
}
