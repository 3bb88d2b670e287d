//! The idle connections to one URL.

use std::sync::{Arc, Weak};

use parking_lot::Mutex;
use tokio::runtime::Handle;
use tokio::time::Instant;

use crate::connection::Connection;

#[derive(Default)]
pub(crate) struct Pool(Mutex<State>);

#[derive(Default)]
struct State {
    /// The connection that was used last is on top, so that surplus connections expire.
    #[expect(
        clippy::vec_box,
        reason = "a connection is large, and moves in and out for each call"
    )]
    idle: Vec<Box<Connection>>,
    /// Whether a task is running [`close_expired`].
    has_reaper: bool,
}

impl Pool {
    pub(crate) fn take(&self) -> Option<Box<Connection>> {
        loop {
            let connection = self.0.lock().idle.pop()?;
            if Instant::now() < connection.expires_at() {
                return Some(connection);
            }
        }
    }

    /// Keeps a connection for a later call, or closes it if its exchange is unfinished.
    pub(crate) fn put(self: &Arc<Self>, connection: Box<Connection>) {
        if !connection.is_idle() {
            return;
        }
        let expires_at = connection.expires_at();
        let had_reaper = {
            let mut state = self.0.lock();
            state.idle.push(connection);
            std::mem::replace(&mut state.has_reaper, true)
        };
        // There is no runtime only while the server shuts down.
        if !had_reaper && let Ok(runtime) = Handle::try_current() {
            runtime.spawn(close_expired(Arc::downgrade(self), expires_at));
        }
    }
}

/// Closes idle connections as they expire. Runs until the pool is empty or dropped.
async fn close_expired(pool: Weak<Pool>, mut next_expiry: Instant) {
    loop {
        tokio::time::sleep_until(next_expiry).await;
        let Some(pool) = pool.upgrade() else { return };
        let now = Instant::now();
        let mut state = pool.0.lock();
        let expired: Vec<_> = state.idle.extract_if(.., |idle| idle.expires_at() <= now).collect();
        let earliest = state.idle.iter().map(|idle| idle.expires_at()).min();
        state.has_reaper = earliest.is_some();
        // The sockets are closed outside the lock.
        drop(state);
        drop(expired);
        let Some(earliest) = earliest else { return };
        next_expiry = earliest;
    }
}
