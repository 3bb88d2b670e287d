//! Use case: notice who has been disabled in the directory, or has changed groups.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use axle_domain::ports::{ApiKeyRepository, Clock};
use axle_domain::{Account, AccountId, Link};
use tokio::time::sleep;

use super::DirectoryAccounts;
use crate::Error;
use crate::logins::LoginList;

/// How many links are read and marked at a time.
const BATCH_SIZE: u32 = 100;

/// The accounts whose latest recheck failed, each with the cause that was logged.
type Failing = HashMap<AccountId, String>;

/// Compares with the directory each linked account that has a login or an API key, or is an
/// administrator.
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
        let mut failing = Failing::new();
        loop {
            let failure = self.recheck_due(&mut failing).await.err().map(|error| error.cause());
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
    /// other half for the check itself. An outage ends the pass, but one entry's error does not.
    async fn recheck_due(&self, failing: &mut Failing) -> Result<(), Error> {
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
                let account = self.directory.links.accounts.find_by_id(link.account).await?;
                let Some(account) = account else {
                    checked.push(link.account);
                    continue;
                };
                let Err(error) = self.recheck(&account, link).await else {
                    failing.remove(&link.account);
                    checked.push(link.account);
                    continue;
                };
                // The link leaves this pass, and is due again in the next one.
                repository.mark_checked(&[link.account], due_before).await?;
                if matches!(error, Error::Unavailable(_)) || !self.directory.answers().await {
                    repository.mark_checked(&checked, began).await?;
                    return Err(error);
                }
                let cause = error.cause();
                if failing.insert(link.account, cause.clone()).as_ref() != Some(&cause) {
                    tracing::warn!(
                        email = account.email.as_str(),
                        cause,
                        "cannot recheck an account in the directory; it keeps its access"
                    );
                }
            }
            repository.mark_checked(&checked, began.max(due_before)).await?;
        }
    }

    async fn recheck(&self, account: &Account, link: &Link) -> Result<(), Error> {
        // An administrator who has left must not count as the one who remains.
        let has_something_to_lose = account.is_enabled_administrator()
            || self.logins.may_have_any(account).await?
            || !self.keys.list(Some(account.id)).await?.is_empty();
        if has_something_to_lose {
            self.directory.recheck(account.clone(), link).await?;
        }
        Ok(())
    }
}
