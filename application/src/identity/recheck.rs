//! Use case: notice who has been disabled in the directory, or has changed groups.

use std::sync::Arc;
use std::time::Duration;

use axle_domain::Link;
use axle_domain::ports::{ApiKeyRepository, Clock};
use tokio::time::sleep;

use super::DirectoryAccounts;
use crate::Error;
use crate::logins::LoginList;

/// How many links are read and marked at a time.
const BATCH_SIZE: u32 = 100;

/// Compares with the directory each linked account that has a login or an API key.
#[derive(Clone)]
pub struct DirectoryRecheck {
    pub(crate) directory: Arc<DirectoryAccounts>,
    pub(crate) logins: LoginList,
    pub(crate) keys: Arc<dyn ApiKeyRepository>,
    pub(crate) clock: Arc<dyn Clock>,
    /// The time within which a change in the directory must take effect.
    pub(crate) interval: Duration,
}

impl DirectoryRecheck {
    /// Runs until it is dropped. An error changes no account, so an outage ends no login.
    pub async fn repeat(self) {
        let pause = (self.interval / 4).min(Duration::from_secs(5));
        let mut last_failure = None;
        loop {
            let failure = self.recheck_due().await.err().map(|error| error.cause());
            if let Some(cause) = &failure
                && failure != last_failure
            {
                tracing::warn!(cause, "cannot recheck accounts in the directory");
            }
            last_failure = failure;
            sleep(pause).await;
        }
    }

    /// Rechecks the links that are due. A link is due after half the interval, which leaves the
    /// other half for the check itself.
    async fn recheck_due(&self) -> Result<(), Error> {
        let repository = &self.directory.links.repository;
        let due_before = self.clock.now() - self.interval / 2;
        loop {
            let began = self.clock.now();
            let links = repository.checked_before(due_before, BATCH_SIZE).await?;
            if links.is_empty() {
                return Ok(());
            }
            let mut checked = Vec::new();
            for link in &links {
                if let Err(error) = self.recheck(link).await {
                    repository.mark_checked(&checked, began).await?;
                    // The link stays due but moves to the back, so that it cannot hold up the others.
                    repository.mark_checked(&[link.account], due_before).await?;
                    return Err(error);
                }
                checked.push(link.account);
            }
            repository.mark_checked(&checked, began.max(due_before)).await?;
        }
    }

    async fn recheck(&self, link: &Link) -> Result<(), Error> {
        let accounts = &self.directory.links.accounts;
        let Some(account) = accounts.find_by_id(link.account).await? else { return Ok(()) };
        let has_credentials = self.logins.may_have_any(&account).await?
            || !self.keys.list(Some(account.id)).await?.is_empty();
        if has_credentials { self.directory.recheck(account, link).await } else { Ok(()) }
    }
}
