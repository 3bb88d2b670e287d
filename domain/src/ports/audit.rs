//! The port for the audit trail.

use std::collections::VecDeque;

use async_trait::async_trait;

use super::StoreError;
use crate::{Email, Event, EventKind, Timestamp};

/// Stores audit events.
#[doc(alias = "AuditLog")]
#[async_trait]
pub trait AuditTrail: Send + Sync {
    async fn record(&self, event: &Event) -> Result<(), StoreError>;

    /// Returns the matching events in the order in which they were recorded, each with its position
    /// in the trail.
    async fn list(&self, query: &AuditQuery) -> Result<Vec<(i64, Event)>, StoreError>;

    /// Returns the latest matching events, newest first. The default implementation reads every
    /// page of [`list`](Self::list).
    async fn search(&self, search: &EventSearch) -> Result<Vec<(i64, Event)>, StoreError> {
        let mut query =
            AuditQuery { email: search.email.clone(), since: search.since, after: 0, limit: 1000 };
        let mut latest = VecDeque::new();
        loop {
            let page = self.list(&query).await?;
            let Some(&(last, _)) = page.last() else { return Ok(latest.into()) };
            query.after = last;
            for (position, event) in page {
                if position < search.before && search.matches(&event) {
                    latest.push_front((position, event));
                    latest.truncate(search.limit as usize);
                }
            }
        }
    }

    /// Deletes the events from before this time. Of the events that [need no
    /// credentials](crate::EventKind::is_noise), it keeps only the latest `keep_noise`.
    async fn purge(&self, before: Timestamp, keep_noise: u32) -> Result<(), StoreError>;
}

/// The filter and the page for [`AuditTrail::list`].
#[derive(Clone, Debug)]
pub struct AuditQuery {
    /// If set, only events that concern this account, or that it caused, are listed.
    pub email: Option<Email>,
    pub since: Timestamp,
    /// Only events after this position are listed. Use 0 to start at the beginning.
    pub after: i64,
    pub limit: u32,
}

/// The filter and the page for [`AuditTrail::search`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct EventSearch {
    /// If set, only events that concern this account, or that it caused, match.
    pub email: Option<Email>,
    /// Text that the name of the event's account or of its actor must contain. It has no wildcards.
    pub name_contains: String,
    pub kind: Option<EventKind>,
    pub since: Timestamp,
    pub until: Timestamp,
    /// Only events before this position match.
    pub before: i64,
    pub limit: u32,
}

impl EventSearch {
    /// Returns whether an event meets every condition, apart from its position.
    pub fn matches(&self, event: &Event) -> bool {
        let names = [event.email.as_ref().map(Email::as_str), Some(&event.origin.actor)];
        self.email.as_ref().is_none_or(|email| names.contains(&Some(email.as_str())))
            && names
                .iter()
                .flatten()
                .any(|name| name.to_ascii_lowercase().contains(&self.name_contains))
            && self.kind.as_ref().is_none_or(|kind| *kind == event.kind)
            && (self.since..self.until).contains(&event.at)
    }
}

/// The default search returns the latest 50 events.
impl Default for EventSearch {
    fn default() -> Self {
        Self {
            email: None,
            name_contains: String::new(),
            kind: None,
            since: Timestamp::from_millis(0),
            until: Timestamp::from_millis(i64::MAX),
            before: i64::MAX,
            limit: 50,
        }
    }
}
