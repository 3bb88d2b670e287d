//! Limits on how often an account may call.

use std::num::NonZeroU32;
use std::sync::Arc;
use std::time::Duration;

/// A token bucket that allows a burst of `calls` calls, and refills evenly at `calls` per `per`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct RateLimit {
    pub calls: NonZeroU32,
    pub per: Duration,
}

/// A rate limit and the name of what it applies to. Calls under equal quotas share one count.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Quota {
    pub name: Arc<str>,
    pub limit: RateLimit,
}

impl Quota {
    /// Returns the operation's own quota if it has a limit, and otherwise its service's. Each
    /// argument is a name and its limit.
    pub fn of(
        service: (&str, Option<RateLimit>),
        operation: (&str, Option<RateLimit>),
    ) -> Option<Self> {
        let (service_name, service_limit) = service;
        let (operation_name, operation_limit) = operation;
        if let Some(limit) = operation_limit {
            return Some(Self { name: format!("{service_name}/{operation_name}").into(), limit });
        }
        service_limit.map(|limit| Self { name: service_name.into(), limit })
    }
}
