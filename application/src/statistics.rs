//! Counts of what the use cases have done, for monitoring.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use axle_domain::LoginResponse;

use crate::Error;
use crate::passwords::Hasher;
use crate::token_cache::TokenCache;

const OUTCOMES: [&str; 5] = ["ok", "failed", "throttled", "overloaded", "unavailable"];

/// Reads the counters of the use cases.
#[derive(Clone)]
pub struct Statistics {
    pub(crate) logins: Arc<LoginCounters>,
    pub(crate) hasher: Hasher,
    pub(crate) cache: Arc<TokenCache>,
}

/// The values of the counters at one moment.
#[derive(Clone, Copy, Debug)]
pub struct Snapshot {
    /// The number of login attempts with each outcome.
    pub logins: [(&'static str, u64); OUTCOMES.len()],
    pub hashes_running: usize,
    pub hashes_waiting: usize,
    pub cached_tokens: usize,
    pub cache_hits: u64,
    pub cache_misses: u64,
}

impl Statistics {
    pub fn read(&self) -> Snapshot {
        Snapshot {
            logins: std::array::from_fn(|n| (OUTCOMES[n], self.logins.0[n].load(Relaxed))),
            hashes_running: self.hasher.running(),
            hashes_waiting: self.hasher.waiting(),
            cached_tokens: self.cache.len(),
            cache_hits: self.cache.hits.load(Relaxed),
            cache_misses: self.cache.misses.load(Relaxed),
        }
    }
}

/// The counters of login attempts, one for each of [`OUTCOMES`].
#[derive(Default)]
pub(crate) struct LoginCounters([AtomicU64; OUTCOMES.len()]);

impl LoginCounters {
    pub(crate) fn count(&self, outcome: &Result<LoginResponse, Error>) {
        let [ok, failed, throttled, overloaded, unavailable] = &self.0;
        let counter = match outcome {
            Ok(LoginResponse::Granted(_)) => ok,
            Ok(LoginResponse::Denied | LoginResponse::Malformed) => failed,
            // This attempt is counted when the client repeats it with a code.
            Ok(LoginResponse::CodeRequired) => return,
            Err(Error::Throttled { .. }) => throttled,
            Err(Error::Overloaded) => overloaded,
            Err(_) => unavailable,
        };
        counter.fetch_add(1, Relaxed);
    }
}
