//! Counts of what the use cases have done, for monitoring.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use axle_domain::LoginResponse;

use crate::{Context, Error};

const OUTCOMES: [&str; 5] = ["ok", "failed", "throttled", "overloaded", "unavailable"];

/// One reading.
#[derive(Clone, Copy, Debug)]
pub struct Statistics {
    /// How many logins have ended in each way.
    pub logins: [(&'static str, u64); OUTCOMES.len()],
    pub hashes_running: usize,
    pub hashes_waiting: usize,
    pub cached_tokens: usize,
    pub cache_hits: u64,
    pub cache_misses: u64,
}

impl Statistics {
    pub(crate) fn of(context: &Context) -> Self {
        Self {
            logins: std::array::from_fn(|n| (OUTCOMES[n], context.counters.0[n].load(Relaxed))),
            hashes_running: context.hashing.running(),
            hashes_waiting: context.hashing.waiting(),
            cached_tokens: context.cache.len(),
            cache_hits: context.cache.hits.load(Relaxed),
            cache_misses: context.cache.misses.load(Relaxed),
        }
    }
}

/// One counter for each of [`OUTCOMES`].
#[derive(Default)]
pub(crate) struct LoginCounters([AtomicU64; OUTCOMES.len()]);

impl LoginCounters {
    pub(crate) fn count(&self, outcome: &Result<LoginResponse, Error>) {
        let [ok, failed, throttled, overloaded, unavailable] = &self.0;
        let counter = match outcome {
            Ok(LoginResponse::Granted(_)) => ok,
            Ok(LoginResponse::Denied) => failed,
            Err(Error::Throttled { .. }) => throttled,
            Err(Error::Overloaded) => overloaded,
            Err(_) => unavailable,
        };
        counter.fetch_add(1, Relaxed);
    }
}
