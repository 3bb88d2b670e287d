//! Stores the audit trail.

use async_trait::async_trait;
use axle_domain::ports::{AuditQuery, AuditTrail, EventSearch, StoreError};
use axle_domain::{Email, Event, Origin, Timestamp};
use sqlx::any::AnyRow;
use sqlx::query;
use uuid::Uuid;

use crate::Database;
use crate::conditions::{Conditions, contains_pattern};
use crate::row::Columns;

#[async_trait]
impl AuditTrail for Database {
    async fn record(&self, event: &Event) -> Result<(), StoreError> {
        self.store_event(event.clone()).await
    }

    async fn list(&self, filter: &AuditQuery) -> Result<Vec<(i64, Event)>, StoreError> {
        let page = query(
            "SELECT id, at, kind, actor, address, request_id, email, detail FROM axle_events
             WHERE id > $1 AND at >= $2 AND ($3 = '' OR email = $3 OR actor = $3)
             ORDER BY id LIMIT $4",
        )
        .bind(filter.after)
        .bind(filter.since.millis())
        .bind(filter.email.as_ref().map_or("", Email::as_str))
        .bind(i64::from(filter.limit));
        self.read(page).await?.iter().map(|row| Ok((row.column("id")?, event(row)?))).collect()
    }

    /// Returns matching events, newest first. `at + 0` stops the query planner from using the index
    /// on `at`, which would make it sort the whole trail.
    async fn search(&self, search: &EventSearch) -> Result<Vec<(i64, Event)>, StoreError> {
        let everything = EventSearch::default();
        let mut conditions = Conditions::default();
        conditions.number("id < ?", search.before);
        if search.since != everything.since {
            conditions.number("at + 0 >= ?", search.since.millis());
        }
        if search.until != everything.until {
            conditions.number("at + 0 < ?", search.until.millis());
        }
        if let Some(kind) = &search.kind {
            conditions.text("kind = ?", kind.as_str());
        }
        if let Some(email) = &search.email {
            conditions.text("(email = ? OR actor = ?)", email.as_str());
        }
        if !search.name_contains.is_empty() {
            // An email is stored in lower case, and so is an actor that is an account. SQLite's `LIKE`
            // ignores the case of the other actors by itself.
            let either_name = if self.is_sqlite() {
                "(email LIKE ? ESCAPE '!' OR actor LIKE ? ESCAPE '!')"
            } else {
                "(email LIKE ? ESCAPE '!' OR actor COLLATE \"C\" ILIKE ? ESCAPE '!')"
            };
            conditions.text(either_name, contains_pattern(&search.name_contains));
        }
        let page = conditions.query(|conditions| {
            format!(
                "SELECT id, at, kind, actor, address, request_id, email, detail FROM axle_events
                 WHERE {conditions} ORDER BY id DESC LIMIT {}",
                search.limit
            )
        });
        self.read(page).await?.iter().map(|row| Ok((row.column("id")?, event(row)?))).collect()
    }

    async fn purge(&self, before: Timestamp, keep_noise: u32) -> Result<(), StoreError> {
        let old = "DELETE FROM axle_events WHERE id IN
                   (SELECT id FROM axle_events WHERE at < $1 LIMIT $2)";
        self.in_batches(old, before.millis()).await?;

        let newest_excess =
            query("SELECT id FROM axle_events WHERE noise = 1 ORDER BY id DESC LIMIT 1 OFFSET $1");
        let excess = "DELETE FROM axle_events WHERE id IN
                       (SELECT id FROM axle_events WHERE noise = 1 AND id <= $1 LIMIT $2)";
        match self.read(newest_excess.bind(i64::from(keep_noise))).await?.first() {
            Some(row) => self.in_batches(excess, row.column("id")?).await,
            None => Ok(()),
        }
    }
}

fn event(row: &AnyRow) -> Result<Event, StoreError> {
    Ok(Event {
        at: row.time("at")?,
        kind: row.column::<String>("kind")?.into(),
        origin: Origin {
            actor: row.column("actor")?,
            address: row.optional("address", str::parse)?,
            request_id: row.optional("request_id", Uuid::parse_str)?,
        },
        email: row.optional("email", Email::parse_name)?,
        detail: row.column("detail")?,
    })
}
