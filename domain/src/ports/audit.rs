//! The port for the audit trail.

use std::collections::VecDeque;

use async_trait::async_trait;

use super::StoreError;
use crate::{Email, Event, EventKind, Timestamp};

/// Where events are kept.
#[async_trait]
pub trait AuditTrail: Send + Sync {
    async fn record(&self, event: &Event) -> Result<(), StoreError>;

    /// Matching events in the order recorded, each with its position in the trail.
    async fn list(&self, query: &AuditQuery) -> Result<Vec<(i64, Event)>, StoreError>;

    /// The latest matching events, newest first. By default this reads all of [`list`](Self::list).
    async fn search(&self, search: &EventSearch) -> Result<Vec<(i64, Event)>, StoreError> {
        let mut query =
            AuditQuery { email: search.email.clone(), since: search.since, after: 0, limit: 1000 };
        let mut latest = VecDeque::new();
        loop {
            let page = self.list(&query).await?;
            let Some(&(last, _)) = page.last() else { return Ok(latest.into()) };
            query.after = last;
            for (position, event) in page {
                let is_of_kind = search.kind.as_ref().is_none_or(|kind| *kind == event.kind);
                if is_of_kind && position < search.before && event.at < search.until {
                    latest.push_front((position, event));
                    latest.truncate(search.limit as usize);
                }
            }
        }
    }

    /// Deletes the events from before this time, and all but the latest `keep_noise` of those
    /// whose kind [is noise](crate::EventKind::is_noise).
    async fn purge(&self, before: Timestamp, keep_noise: u32) -> Result<(), StoreError>;
}

/// Which events to list.
#[derive(Clone, Debug)]
pub struct AuditQuery {
    /// Only those that concern this email, or that it caused.
    pub email: Option<Email>,
    pub since: Timestamp,
    /// Only those past this position; 0 for all.
    pub after: i64,
    pub limit: u32,
}

/// Which events to search for.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct EventSearch {
    /// Only those that concern this email, or that it caused.
    pub email: Option<Email>,
    pub kind: Option<EventKind>,
    pub since: Timestamp,
    pub until: Timestamp,
    /// Only those short of this position.
    pub before: i64,
    pub limit: u32,
}

/// The latest 50 of all.
impl Default for EventSearch {
    fn default() -> Self {
        let (since, until) = (Timestamp::from_millis(0), Timestamp::from_millis(i64::MAX));
        Self { email: None, kind: None, since, until, before: i64::MAX, limit: 50 }
    }
}
