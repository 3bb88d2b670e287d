//! Use cases: write and read the audit trail.

use std::sync::Arc;

use axle_domain::ports::{AuditQuery, AuditTrail, Clock, EventSearch, StoreError};
use axle_domain::{ApiKey, Email, Event, EventKind, Origin};

use crate::{Authority, Error};

const MAX_PAGE: u32 = 1000;

/// Reads the audit trail.
#[derive(Clone)]
pub struct AuditReader {
    pub(crate) trail: Arc<dyn AuditTrail>,
}

/// Writes the audit trail.
#[derive(Clone)]
pub struct AuditLog {
    pub(crate) trail: Arc<dyn AuditTrail>,
    pub(crate) clock: Arc<dyn Clock>,
}

impl AuditReader {
    /// Returns one page of events, newest first, and the position at which the next page begins if
    /// there is one.
    pub async fn search(
        &self,
        mut search: EventSearch,
    ) -> Result<(Vec<Event>, Option<i64>), Error> {
        let is_word = |kind: &EventKind| kind.as_str().bytes().all(|byte| byte.is_ascii_graphic());
        if search.limit == 0 || !search.kind.as_ref().is_none_or(is_word) {
            return Err(Error::BadRequest(
                "the limit must be at least 1, and the kind must be one word",
            ));
        }
        search.name_contains = Email::fold(&search.name_contains);
        // No name has a control character, and PostgreSQL would refuse a NUL.
        if search.name_contains.contains(char::is_control) {
            return Ok((Vec::new(), None));
        }
        let limit = search.limit.min(MAX_PAGE);
        // One extra event shows whether there is another page.
        search.limit = limit + 1;
        let mut found = self.trail.search(&search).await?;
        let has_more = found.len() > limit as usize;
        found.truncate(limit as usize);
        let next = if has_more { found.last().map(|(position, _)| *position) } else { None };
        // A program's own trail may have been written before a condition existed.
        let events =
            found.into_iter().map(|(_, event)| event).filter(|event| search.matches(event));
        Ok((events.collect(), next))
    }

    /// Returns the latest `count` matching events, oldest first.
    pub async fn latest(&self, mut search: EventSearch, count: u32) -> Result<Vec<Event>, Error> {
        let mut events = Vec::new();
        while events.len() < count as usize {
            search.limit = count - events.len() as u32;
            let (page, next) = self.search(search.clone()).await?;
            events.extend(page);
            let Some(next) = next else { break };
            search.before = next;
        }
        events.reverse();
        Ok(events)
    }

    /// Calls `visit` with each matching event, oldest first, holding only one page in memory.
    pub async fn read<E: From<Error>>(
        &self,
        mut search: EventSearch,
        mut visit: impl FnMut(Event) -> Result<(), E>,
    ) -> Result<(), E> {
        search.name_contains = Email::fold(&search.name_contains);
        let mut query = AuditQuery {
            email: search.email.clone(),
            since: search.since,
            after: 0,
            limit: MAX_PAGE,
        };
        loop {
            let page = self.trail.list(&query).await.map_err(Error::from)?;
            if page.is_empty() {
                return Ok(());
            }
            for (position, event) in page {
                query.after = position;
                if search.matches(&event) {
                    visit(event)?;
                }
            }
        }
    }
}

impl AuditLog {
    /// Records an event that the caller must not proceed without. A failure is logged and returned.
    pub(crate) async fn record(
        &self,
        kind: EventKind,
        origin: &Origin,
        email: Option<&Email>,
        detail: impl Into<String>,
    ) -> Result<(), StoreError> {
        let event = Event {
            at: self.clock.now(),
            kind,
            origin: origin.clone(),
            email: email.cloned(),
            detail: detail.into(),
        };
        let outcome = self.trail.record(&event).await;
        if let Err(error) = &outcome {
            tracing::error!(?event, cause = error.to_string(), "cannot write the audit trail");
        }
        outcome
    }

    /// Like [`record_best_effort`](Self::record_best_effort), for a change that a caller may have
    /// made with an API key. The detail then names that key.
    pub(crate) async fn record_change(
        &self,
        kind: EventKind,
        by: &Authority,
        email: Option<&Email>,
        detail: &str,
    ) {
        let detail = naming_key(detail, by.api_key());
        self.record_best_effort(kind, &by.origin(), email, detail).await;
    }

    /// Records a change that has already taken effect. If the write fails, the event goes to the
    /// log instead, so that the client is still told that the change was made.
    pub async fn record_best_effort(
        &self,
        kind: EventKind,
        origin: &Origin,
        email: Option<&Email>,
        detail: impl Into<String>,
    ) {
        let _logged = self.record(kind, origin, email, detail).await;
    }
}

/// Appends the id and the name of the API key that caused an event to the event's detail.
pub(crate) fn naming_key(detail: &str, key: Option<&ApiKey>) -> String {
    let Some(key) = key else { return detail.to_owned() };
    let separator = if detail.is_empty() { "" } else { "; " };
    format!("{detail}{separator}key {} {:?}", key.id.0, key.name)
}

/// Describes an API key that an event concerns.
pub(crate) fn describe_key(key: &ApiKey) -> String {
    format!("{} {:?}; roles {}", key.id.0, key.name, key.roles)
}
