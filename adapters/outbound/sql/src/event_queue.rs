//! Groups concurrent audit events into one commit. Each caller still waits until its own event is
//! stored, but a busy server does not sync its disk once for every event.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use axle_domain::ports::StoreError;
use axle_domain::{Email, Event};
use sqlx::{AssertSqlSafe, query};
use tokio::sync::oneshot;

use crate::Database;
use crate::database::{Query, placeholders};

/// Binding a statement's numbered parameters takes quadratic time in SQLite, so it has few rows.
const EVENTS_PER_INSERT: usize = 16;

/// The event of a cancelled call stays in the queue, so clients could otherwise make it grow for as
/// long as the database stalls.
const MAX_WAITING: usize = 10_000;

/// The events that wait for the commit in progress to end.
#[derive(Clone, Default)]
pub(crate) struct EventQueue(Arc<Mutex<State>>);

#[derive(Default)]
struct State {
    waiting: Vec<Waiting>,
    /// Whether a task is storing events, and will take the waiting ones next.
    has_writer: bool,
}

struct Waiting {
    event: Event,
    outcome: oneshot::Sender<Result<(), String>>,
}

impl Database {
    /// Stores an event. It is stored even if the returned future is dropped.
    pub(crate) async fn store_event(&self, event: Event) -> Result<(), StoreError> {
        let (outcome, receiver) = oneshot::channel();
        let needs_writer = self.events.push(Waiting { event, outcome })?;
        if needs_writer {
            tokio::spawn(self.clone().store_waiting_events());
        }
        receiver.await.map_err(StoreError::new)?.map_err(StoreError::new)
    }

    async fn store_waiting_events(self) {
        while let Some(group) = self.events.take_group() {
            let stored = self.insert_events(&group).await.map_err(|error| error.to_string());
            for Waiting { outcome, .. } in group {
                // A caller reports its own failure, unless it has been cancelled.
                if let Err(Err(cause)) = outcome.send(stored.clone()) {
                    tracing::error!(%cause, "cannot write the audit event of a cancelled call");
                }
            }
        }
    }

    async fn insert_events(&self, group: &[Waiting]) -> Result<(), StoreError> {
        if group.len() <= EVENTS_PER_INSERT {
            return self.write(insert(group)).await.map(drop);
        }
        let mut transaction = self.begin().await?;
        for events in group.chunks(EVENTS_PER_INSERT) {
            transaction.write(insert(events)).await?;
        }
        transaction.commit().await
    }
}

impl EventQueue {
    /// Adds an event, and returns whether the caller must start a writer.
    fn push(&self, event: Waiting) -> Result<bool, StoreError> {
        let mut state = self.lock();
        if state.waiting.len() >= MAX_WAITING {
            return Err(StoreError::new("too many audit events are waiting for the database"));
        }
        state.waiting.push(event);
        Ok(!std::mem::replace(&mut state.has_writer, true))
    }

    /// Takes all waiting events. If there are none, the writer must end.
    fn take_group(&self) -> Option<Vec<Waiting>> {
        let mut state = self.lock();
        state.has_writer = !state.waiting.is_empty();
        state.has_writer.then(|| std::mem::take(&mut state.waiting))
    }

    fn lock(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

fn insert(events: &[Waiting]) -> Query<'static> {
    let sql = format!(
        "INSERT INTO axle_events (at, kind, noise, actor, address, request_id, email, detail) VALUES {}",
        placeholders(events.len(), 8)
    );
    events.iter().fold(query(AssertSqlSafe(sql)), |insert, Waiting { event, .. }| {
        insert
            .bind(event.at.millis())
            .bind(event.kind.as_str().to_owned())
            .bind(i64::from(event.kind.is_noise()))
            .bind(storable(&event.origin.actor))
            .bind(event.origin.address.map(|address| address.to_string()))
            .bind(event.origin.request_id.map(|id| id.to_string()))
            .bind(event.email.as_ref().map(Email::to_string))
            .bind(storable(&event.detail))
    })
}

/// Replaces any NUL, which PostgreSQL refuses. One event's text must not fail its whole group.
fn storable(text: &str) -> String {
    text.replace('\0', "\u{fffd}")
}

#[cfg(test)]
mod tests {
    use axle_domain::{EventKind, Origin, Timestamp};

    use super::*;

    fn waiting() -> Waiting {
        let event = Event {
            at: Timestamp::from_seconds(0),
            kind: EventKind::ACCOUNT_CREATED,
            origin: Origin { actor: "ada".to_owned(), address: None, request_id: None },
            email: None,
            detail: String::new(),
        };
        Waiting { event, outcome: oneshot::channel().0 }
    }

    #[test]
    fn a_full_queue_refuses_events_until_the_writer_has_taken_them() {
        let queue = EventQueue::default();
        let writers = (0..MAX_WAITING).filter(|_| queue.push(waiting()).unwrap()).count();
        assert_eq!(writers, 1);

        assert!(queue.push(waiting()).is_err());

        assert_eq!(queue.take_group().unwrap().len(), MAX_WAITING);
        assert!(queue.push(waiting()).is_ok());
    }
}
