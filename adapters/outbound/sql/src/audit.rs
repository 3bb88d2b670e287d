//! Stores the audit trail.

use async_trait::async_trait;
use axle_domain::ports::{AuditQuery, AuditTrail, EventSearch, StoreError};
use axle_domain::{Email, Event, Origin, Timestamp};
use sqlx::any::AnyRow;
use sqlx::query;
use uuid::Uuid;

use crate::Database;
use crate::row::Columns;

#[async_trait]
impl AuditTrail for Database {
    async fn record(&self, event: &Event) -> Result<(), StoreError> {
        let insert = query(
            "INSERT INTO axle_events (at, kind, noise, actor, address, request_id, email, detail)
             VALUES ($1, $2, $3, $4, $5, $6, $7, $8)",
        )
        .bind(event.at.millis())
        .bind(event.kind.as_str())
        .bind(i64::from(event.kind.is_noise()))
        .bind(&event.origin.actor)
        .bind(event.origin.address.map(|address| address.to_string()))
        .bind(event.origin.request_id.map(|id| id.to_string()))
        .bind(event.email.as_ref().map(Email::to_string))
        .bind(&event.detail);
        self.write(insert).await.map(drop)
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
        let page = query(
            "SELECT id, at, kind, actor, address, request_id, email, detail FROM axle_events
             WHERE id < $1 AND at + 0 >= $2 AND at + 0 < $3
               AND ($4 = '' OR email = $4 OR actor = $4) AND ($5 = '' OR kind = $5)
             ORDER BY id DESC LIMIT $6",
        )
        .bind(search.before)
        .bind(search.since.millis())
        .bind(search.until.millis())
        .bind(search.email.as_ref().map_or("", Email::as_str))
        .bind(search.kind.as_ref().map_or("", |kind| kind.as_str()))
        .bind(i64::from(search.limit));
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
