//! Use cases that run in the background: follow revocations, and purge what has expired.

use std::sync::Arc;
use std::time::Duration;

use axle_domain::ports::{Changes, Cursor, StoreError};
use axle_domain::{AccountId, KeyState};
use tokio::time::sleep;
use uuid::Uuid;

use crate::{Context, Error};

/// How often a server asks what other processes have changed.
pub(crate) const SYNC_INTERVAL: Duration = Duration::from_millis(200);

const PURGE_INTERVAL: Duration = Duration::from_secs(600);

/// A running server's chores.
#[derive(Clone)]
pub struct Upkeep(pub(crate) Arc<Context>);

/// How far a server has followed the changes.
#[derive(Clone, Copy)]
struct Progress {
    cursor: Cursor,
    keys: u64,
}

impl Upkeep {
    /// Confirms the cache once, and returns the chores, to be run for as long as the server does.
    pub async fn start(&self) -> Result<impl Future<Output = ()> + Send + use<>, Error> {
        let progress = self.sync(None).await?;
        let upkeep = self.clone();
        Ok(async move {
            tokio::join!(upkeep.keep_in_sync(progress), upkeep.keep_purging());
        })
    }

    /// Whether calls can be served: the cache is confirmed and the database answers right now.
    pub async fn check_ready(&self) -> Result<(), Error> {
        self.0.cache.check_confirmed(self.0.ports.clock.uptime())?;
        self.0.ports.accounts.find_by_id(AccountId(Uuid::nil())).await?;
        Ok(())
    }

    async fn keep_in_sync(&self, progress: Progress) {
        let mut progress = Some(progress);
        loop {
            sleep(SYNC_INTERVAL).await;
            // A failure forgets the place: what comes back may be a backup or a replica.
            progress = match (progress, self.sync(progress).await) {
                (Some(_), Ok(next)) => Some(next),
                (None, Ok(next)) => {
                    tracing::info!("the database is back");
                    Some(next)
                }
                (Some(_), Err(error)) => {
                    tracing::error!(cause = error.to_string(), "cannot follow revocations");
                    None
                }
                (None, Err(_)) => None,
            };
        }
    }

    async fn sync(&self, from: Option<Progress>) -> Result<Progress, StoreError> {
        let Context { ports, cache, .. } = &*self.0;
        let began = ports.clock.uptime();
        let (changes, cursor) = ports.logins.changes(from.map(|from| from.cursor)).await?;
        match changes {
            Changes::Accounts(accounts) => accounts.into_iter().for_each(|id| cache.doubt(id)),
            Changes::Unknown => cache.doubt_all(),
        }
        let keys = ports.tokens.sync().await?;
        if from.is_none_or(|from| from.keys != keys) {
            cache.doubt_all();
        }
        cache.confirm(began);
        Ok(Progress { cursor, keys })
    }

    async fn keep_purging(&self) {
        let clock = &self.0.ports.clock;
        loop {
            let due = clock.now() + PURGE_INTERVAL;
            if let Err(error) = self.purge().await {
                tracing::warn!(cause = error.to_string(), "cannot purge expired records");
            }
            while clock.now() < due {
                sleep(SYNC_INTERVAL).await;
            }
        }
    }

    async fn purge(&self) -> Result<(), StoreError> {
        let Context { ports, policy, .. } = &*self.0;
        let now = ports.clock.now();
        ports.logins.purge(now).await?;
        ports.opaque_tokens.purge(now).await?;
        if let Some(limits) = &policy.limits {
            ports.throttle.purge(now - limits.longest_window()).await?;
        }
        ports.audit.purge(now - policy.audit_retention, policy.audit_max_failures).await?;

        // `token_ttl` alone would do, unless it was longer when the key made its tokens.
        let unused_since = now - policy.token_ttl - policy.refresh_ttl;
        for key in ports.keys.list().await? {
            if matches!(key.state, KeyState::Retired(at) if at < unused_since) {
                ports.keys.remove_retired(&key.id).await?;
            }
        }
        Ok(())
    }
}
