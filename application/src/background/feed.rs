//! Use case: follow what other processes have revoked, and doubt the cache accordingly.

use std::sync::Arc;
use std::time::Duration;

use axle_domain::ports::{Changes, Clock, Cursor, LoginRepository, StoreError, TokenIssuer};
use tokio::time::sleep;

use crate::Error;
use crate::heartbeat::DatabaseHeartbeat;
use crate::token_cache::TokenCache;

/// How often a server asks what other processes have changed.
pub(crate) const SYNC_INTERVAL: Duration = Duration::from_millis(200);

/// Following revocations.
#[derive(Clone)]
pub struct RevocationFeed {
    pub(crate) logins: Arc<dyn LoginRepository>,
    pub(crate) tokens: Arc<dyn TokenIssuer>,
    pub(crate) clock: Arc<dyn Clock>,
    pub(crate) cache: Arc<TokenCache>,
    pub(crate) heartbeat: DatabaseHeartbeat,
}

/// How far a server has followed the changes.
#[derive(Clone, Copy)]
struct Progress {
    cursor: Cursor,
    keys: u64,
}

impl RevocationFeed {
    /// Confirms the cache once, and returns the work of keeping it so, which never ends.
    pub async fn start(&self) -> Result<impl Future<Output = ()> + Send + use<>, Error> {
        Ok(self.clone().keep_in_sync(self.sync(None).await?))
    }

    async fn keep_in_sync(self, progress: Progress) {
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
        let began = self.clock.uptime();
        let (changes, cursor) = self.logins.changes(from.map(|from| from.cursor)).await?;
        match changes {
            Changes::Accounts(accounts) => {
                accounts.into_iter().for_each(|id| self.cache.invalidate_account(id))
            }
            Changes::Unknown => self.cache.invalidate_all(),
        }
        let keys = self.tokens.sync().await?;
        if from.is_none_or(|from| from.keys != keys) {
            self.cache.invalidate_all();
        }
        self.heartbeat.confirm(began);
        Ok(Progress { cursor, keys })
    }
}
