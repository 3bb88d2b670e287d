//! Enforces each account's rate limits.

use std::sync::Arc;

use axle_domain::ports::CallCounter;
use axle_domain::{AccountId, Quota, RateLimit};

use crate::Error;

/// Counts calls, and holds the default limit for operations that have none of their own.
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

    /// Counts one call against each of the quotas, or against the default if there is none.
    pub(crate) fn take(&self, account: AccountId, quotas: &[Quota]) -> Result<(), Error> {
        for quota in self.or_default(quotas) {
            self.counter
                .take(account, quota)
                .map_err(|retry_after| Error::RateLimited { retry_after })?;
        }
        Ok(())
    }

    /// Like [`take`](Self::take), with the same limits but a separate count for each `group`.
    pub(crate) fn take_apart(
        &self,
        account: AccountId,
        quotas: &[Quota],
        group: &str,
    ) -> Result<(), Error> {
        for Quota { name, limit } in self.or_default(quotas) {
            // No service can have a name with a space, so the quota is shared with none.
            self.take(account, &[Quota { name: format!("{name} {group}").into(), limit: *limit }])?;
        }
        Ok(())
    }

    fn or_default<'a>(&'a self, quotas: &'a [Quota]) -> &'a [Quota] {
        if quotas.is_empty() { self.default.as_slice() } else { quotas }
    }
}
