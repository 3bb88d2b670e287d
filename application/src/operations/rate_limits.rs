//! Holds each account to the limits on its calls.

use std::sync::Arc;

use axle_domain::ports::CallCounter;
use axle_domain::{AccountId, Quota, RateLimit};

use crate::Error;

/// The counts of calls, and the limit for operations that have none of their own.
#[derive(Clone)]
pub struct RateLimits {
    counter: Arc<dyn CallCounter>,
    default: Option<Quota>,
}

impl RateLimits {
    pub(crate) fn new(counter: Arc<dyn CallCounter>, default: Option<RateLimit>) -> Self {
        // No service can have this name, so the quota is shared with none.
        let default = default.map(|limit| Quota { name: "*".into(), limit });
        Self { counter, default }
    }

    pub(crate) fn take(&self, account: AccountId, own: &[Quota]) -> Result<(), Error> {
        let quotas = if own.is_empty() { self.default.as_slice() } else { own };
        let taken = quotas.iter().try_for_each(|quota| self.counter.take(account, quota));
        taken.map_err(|retry_after| Error::RateLimited { retry_after })
    }
}
