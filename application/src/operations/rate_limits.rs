//! Holds each account to the limits on its calls.

use std::sync::Arc;

use axle_domain::ports::CallCounter;
use axle_domain::{AccountId, Quota};

use crate::{Error, Policy, Ports};

/// The counts of calls, and the limit for operations that have none of their own.
#[derive(Clone)]
pub struct RateLimits {
    counter: Arc<dyn CallCounter>,
    default: Option<Quota>,
}

impl RateLimits {
    pub(crate) fn new(ports: &Ports, policy: &Policy) -> Self {
        // No service has this name.
        let default = policy.rate_limit.map(|limit| Quota { name: "*".into(), limit });
        Self { counter: ports.calls.clone(), default }
    }

    pub(crate) fn take(&self, account: AccountId, own: &[Quota]) -> Result<(), Error> {
        let quotas = if own.is_empty() { self.default.as_slice() } else { own };
        let taken = quotas.iter().try_for_each(|quota| self.counter.take(account, quota));
        taken.map_err(|retry_after| Error::RateLimited { retry_after })
    }
}
