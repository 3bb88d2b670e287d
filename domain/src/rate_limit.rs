//! Limits on how often an account may call.

use std::num::NonZeroU32;
use std::sync::Arc;
use std::time::Duration;

/// So many calls at once, and then as many again, evenly, in each such span.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct RateLimit {
    pub calls: NonZeroU32,
    pub per: Duration,
}

/// A limit, and the name of what it counts. Calls under equal quotas count together.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Quota {
    pub name: Arc<str>,
    pub limit: RateLimit,
}

impl Quota {
    /// The operation's own quota if it has a limit, or else its service's.
    pub fn of(
        service: (&str, Option<RateLimit>),
        operation: (&str, Option<RateLimit>),
    ) -> Option<Self> {
        match (service, operation) {
            ((service, _), (operation, Some(limit))) => {
                Some(Self { name: format!("{service}/{operation}").into(), limit })
            }
            ((service, limit), _) => limit.map(|limit| Self { name: service.into(), limit }),
        }
    }
}
