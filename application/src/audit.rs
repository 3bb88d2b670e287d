//! Use cases: write and read the audit trail.

use std::sync::Arc;
use std::time::Duration;

use axle_domain::ports::{AuditQuery, AuditTrail, Clock, EventSearch, StoreError};
use axle_domain::{Email, Event, EventKind, Origin, Timestamp};

use crate::Error;

const MAX_PAGE: u32 = 1000;

/// Reading the audit trail.
#[derive(Clone)]
pub struct AuditReader {
    pub(crate) trail: Arc<dyn AuditTrail>,
    pub(crate) clock: Arc<dyn Clock>,
}

/// Writing the audit trail.
#[derive(Clone)]
pub struct AuditLog {
    pub(crate) trail: Arc<dyn AuditTrail>,
    pub(crate) clock: Arc<dyn Clock>,
}

impl AuditReader {
    /// One page, newest first, and where the next begins if there is one.
    pub async fn search(
        &self,
        mut search: EventSearch,
    ) -> Result<(Vec<Event>, Option<i64>), Error> {
        let is_word = |kind: &EventKind| kind.as_str().bytes().all(|it| it.is_ascii_graphic());
        if search.limit == 0 || !search.kind.iter().all(is_word) {
            return Err(Error::BadRequest("the limit must be at least 1, and the kind one word"));
        }
        let limit = search.limit.min(MAX_PAGE);
        search.limit = limit + 1;
        let mut found = self.trail.search(&search).await?;
        let has_more = found.len() > limit as usize;
        found.truncate(limit as usize);
        let next = found.last().map(|(position, _)| *position).filter(|_| has_more);
        Ok((found.into_iter().map(|(_, event)| event).collect(), next))
    }

    /// Shows `visit` each matching event, oldest first, holding only a page in memory.
    pub async fn read<E: From<Error>>(
        &self,
        email: Option<Email>,
        last: Option<Duration>,
        mut visit: impl FnMut(Event) -> Result<(), E>,
    ) -> Result<(), E> {
        let since = last.map_or(Timestamp::from_millis(0), |span| self.clock.now() - span);
        let mut query = AuditQuery { email, since, after: 0, limit: MAX_PAGE };
        loop {
            let page = self.trail.list(&query).await.map_err(Error::from)?;
            if page.is_empty() {
                return Ok(());
            }
            for (position, event) in page {
                query.after = position;
                visit(event)?;
            }
        }
    }
}

impl AuditLog {
    /// Records an event on which the answer waits: no record, no answer.
    pub(crate) async fn record(
        &self,
        kind: EventKind,
        origin: &Origin,
        email: Option<&Email>,
        detail: impl Into<String>,
    ) -> Result<(), StoreError> {
        let (origin, email, detail) = (origin.clone(), email.cloned(), detail.into());
        let event = Event { at: self.clock.now(), kind, origin, email, detail };
        self.trail.record(&event).await.inspect_err(|error| {
            tracing::error!(?event, cause = error.to_string(), "cannot write the audit trail");
        })
    }

    /// Records something that has already taken effect. If the trail fails, the event stands in
    /// the log instead, and the caller is still told the truth: that the change was made.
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
