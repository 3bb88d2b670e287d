//! Use case: poll for what other processes have revoked, and invalidate the token cache to match.

use std::sync::Arc;
use std::time::Duration;

use axle_domain::ports::{Changes, Clock, Cursor, LoginRepository, StoreError, TokenIssuer};
use tokio::time::sleep;

use crate::Error;
use crate::heartbeat::DatabaseHeartbeat;
use crate::token_cache::TokenCache;

/// How often a server polls for changes that other processes have made.
pub(crate) const SYNC_INTERVAL: Duration = Duration::from_millis(200);

/// Keeps the token cache in step with the database.
#[derive(Clone)]
pub struct RevocationFeed {
    /// The repositories whose feeds are followed.
    pub(crate) feeds: Vec<Arc<dyn LoginRepository>>,
    pub(crate) tokens: Arc<dyn TokenIssuer>,
    pub(crate) clock: Arc<dyn Clock>,
    pub(crate) cache: Arc<TokenCache>,
    pub(crate) heartbeat: DatabaseHeartbeat,
}

/// How far a server has followed the changes.
struct Progress {
    /// The position in each feed.
    cursors: Vec<Cursor>,
    /// The token issuer's version of its keys, which changes when one may have been revoked.
    keys_version: u64,
}

impl RevocationFeed {
    /// Polls once, and returns a future that goes on polling until it is dropped.
    pub async fn start(&self) -> Result<impl Future<Output = ()> + Send + use<>, Error> {
        let progress = self.sync(None).await?;
        Ok(self.clone().keep_in_sync(progress))
    }

    async fn keep_in_sync(self, progress: Progress) {
        let mut progress = Some(progress);
        loop {
            sleep(SYNC_INTERVAL).await;
            match self.sync(progress.as_ref()).await {
                Ok(next) => {
                    if progress.is_none() {
                        tracing::info!("the database is back");
                    }
                    progress = Some(next);
                }
                Err(error) => {
                    if progress.is_some() {
                        tracing::error!(cause = error.to_string(), "cannot follow revocations");
                    }
                    // The cursors are dropped, because the database may come back as a restored
                    // backup or as a replica.
                    progress = None;
                }
            }
        }
    }

    async fn sync(&self, from: Option<&Progress>) -> Result<Progress, StoreError> {
        let began = self.clock.uptime();
        let mut cursors = Vec::new();
        for (index, feed) in self.feeds.iter().enumerate() {
            let (changes, cursor) = feed.changes(from.map(|from| from.cursors[index])).await?;
            match changes {
                Changes::Accounts(accounts) => {
                    for account in accounts {
                        self.cache.invalidate_account(account);
                    }
                }
                Changes::Unknown => self.cache.invalidate_all(),
            }
            cursors.push(cursor);
        }
        let keys_version = self.tokens.sync().await?;
        if from.is_none_or(|from| from.keys_version != keys_version) {
            self.cache.invalidate_all();
        }
        self.heartbeat.confirm(began);
        Ok(Progress { cursors, keys_version })
    }
}
