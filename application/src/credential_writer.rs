//! Stores a change to an account's credentials, announces it to every server, and audits it.
//!
//! A change is normally one transaction. If a program keeps its accounts outside Axle's database,
//! the change takes several writes. They are ordered so that a failure leaves less access, and
//! repeating the change finishes it.

use std::sync::Arc;

use axle_domain::ports::{
    AccountWrite, ApiKeyWrite, CredentialChange, CredentialRepository, CredentialStore,
    LoginRepository, PasswordLinkWrite, StoreError, WriteCondition, WriteError,
};
use axle_domain::{Account, AccountId, Email, EventKind};

use crate::audit::{AuditLog, describe_key};
use crate::token_cache::TokenCache;
use crate::{Authority, Error, retry_in_background};

/// The repositories that a program keeps outside the database of the [`CredentialStore`].
#[derive(Clone, Copy, Default)]
pub struct ExternalStores {
    pub accounts: bool,
    pub logins: bool,
}

#[derive(Clone)]
pub(crate) struct CredentialWriter {
    pub(crate) store: Arc<dyn CredentialStore>,
    pub(crate) accounts: Arc<dyn CredentialRepository>,
    pub(crate) logins: Arc<dyn LoginRepository>,
    pub(crate) external: ExternalStores,
    pub(crate) cache: Arc<TokenCache>,
    pub(crate) audit: AuditLog,
}

/// What the audit trail says of a change. Each API key that the change revokes also gets an event.
pub(crate) struct AuditContext<'a> {
    pub(crate) by: &'a Authority,
    /// The name of the account, or `None` if it no longer exists.
    pub(crate) email: Option<&'a Email>,
    /// The kind and the detail of the change's own event.
    pub(crate) event: Option<(EventKind, String)>,
}

/// What a change has stored so far.
#[derive(Default)]
struct Progress {
    has_written_account: bool,
    /// The descriptions of the API keys that were revoked.
    revoked_keys: Vec<String>,
}

impl CredentialWriter {
    /// Makes the change. Returns `false` if it is stale, and should be made again from fresh data.
    pub(crate) async fn write(
        &self,
        change: CredentialChange,
        context: AuditContext<'_>,
    ) -> Result<bool, Error> {
        let (owner, needs_announcing) = (change.owner, change.needs_announcing());
        let mut progress = Progress::default();
        let outcome = if self.external.accounts {
            self.write_in_order(change, &mut progress).await
        } else {
            self.apply(&change, &mut progress).await
        };
        // The cache is invalidated after a failure too, because the change may have been stored.
        if needs_announcing {
            self.cache.invalidate_account(owner);
        }

        let AuditContext { by, email, event } = context;
        if let Some((kind, detail)) = event {
            if outcome.is_ok() {
                self.audit.record_change(kind, by, email, &detail).await;
            } else if progress.has_written_account && matches!(outcome, Err(WriteError::Store(_))) {
                let detail = format!("incomplete; {detail}");
                self.audit.record_change(kind, by, email, detail.trim_end_matches("; ")).await;
            }
        }
        for key in &progress.revoked_keys {
            self.audit.record_change(EventKind::API_KEY_REVOKED, by, email, key).await;
        }

        match outcome {
            Ok(()) => Ok(true),
            Err(WriteError::Stale) => Ok(false),
            Err(WriteError::LastAdministrator) => Err(Error::LastAdministrator),
            Err(WriteError::Store(error)) => Err(error.into()),
        }
    }

    /// Makes every server, this one included, look up the account's tokens again.
    pub(crate) async fn announce(&self, account: AccountId) -> Result<(), StoreError> {
        self.cache.invalidate_account(account);
        let outcome = self.logins.announce(account).await;
        if outcome.is_err() {
            // The client may be unable to repeat its call, as after it has ended its own login.
            let logins = self.logins.clone();
            retry_in_background(move || {
                let logins = logins.clone();
                async move { logins.announce(account).await }
            });
        }
        outcome
    }

    /// Runs one transaction in Axle's database.
    async fn apply(
        &self,
        change: &CredentialChange,
        progress: &mut Progress,
    ) -> Result<(), WriteError> {
        let revoked = self.store.apply(change).await?;
        progress.revoked_keys.extend(revoked.iter().map(describe_key));
        // The transaction has written to the database's feed, which is enough for this version's
        // servers. A server of an earlier version follows only the feed of the login repository.
        if self.external.logins
            && change.needs_announcing()
            && let Err(error) = self.announce(change.owner).await
        {
            tracing::warn!(cause = error.to_string(), "cannot announce to the login repository");
        }
        Ok(())
    }

    /// Makes a change whose account is in an external repository.
    async fn write_in_order(
        &self,
        mut change: CredentialChange,
        progress: &mut Progress,
    ) -> Result<(), WriteError> {
        match change.account.take() {
            None => self.apply(&change, progress).await,
            Some(AccountWrite::CheckUnchanged(account)) => {
                self.apply(&change, progress).await?;
                self.undo_unless_unchanged(&account, change).await
            }
            Some(AccountWrite::Update(account, condition)) => {
                // The keys and the password link go first, so that they cannot outlive a changed
                // password. They wait if the account's write may be refused, because a refusal must
                // change nothing.
                let revocations = CredentialChange {
                    api_keys: change.api_keys.clone(),
                    password_link: change.password_link.clone(),
                    ..CredentialChange::of(change.owner)
                };
                let revokes = revocations.api_keys.is_some() || revocations.password_link.is_some();
                if revokes && condition == WriteCondition::None {
                    self.apply(&revocations, progress).await?;
                    change.password_link = change.password_link.map(|_| PasswordLinkWrite::Cancel);
                }
                self.update_external(&account, condition, progress).await?;
                if !revokes && change.second_factor.is_none() && change.links.is_none() {
                    return Ok(());
                }
                // This also revokes a key or a link that was created between the two writes above.
                self.apply(&change, progress).await
            }
            Some(AccountWrite::Remove(mut account, condition)) => {
                // The account is disabled first and removed last, so a retry still finds it.
                account.set_enabled(false);
                self.update_external(&account, condition, progress).await?;
                let revocations = CredentialChange {
                    api_keys: Some(ApiKeyWrite::RevokeAll),
                    password_link: Some(PasswordLinkWrite::Cancel),
                    ..CredentialChange::of(change.owner)
                };
                self.apply(&revocations, progress).await?;
                account.version += 1;
                self.accounts.remove(&account, WriteCondition::None).await?;
                // The second factor stays for as long as the account could be enabled again.
                if let Err(error) = self.apply(&change, progress).await {
                    tracing::warn!(
                        cause = error.to_string(),
                        "cannot delete the second factor of a removed account"
                    );
                }
                Ok(())
            }
        }
    }

    async fn update_external(
        &self,
        account: &Account,
        condition: WriteCondition,
        progress: &mut Progress,
    ) -> Result<(), WriteError> {
        match self.accounts.update(account, condition).await {
            Ok(()) => {
                progress.has_written_account = true;
                Ok(self.announce(account.id).await?)
            }
            Err(error @ WriteError::Store(_)) => {
                // The write may have been stored although it reported an error.
                let _retried_if_it_fails = self.announce(account.id).await;
                Err(error)
            }
            Err(refusal) => Err(refusal),
        }
    }

    /// Deletes the API key or the password link that `change` has inserted, unless its account is
    /// known to be unchanged. A concurrent password reset then either revokes it or makes this check
    /// fail.
    async fn undo_unless_unchanged(
        &self,
        account: &Account,
        mut change: CredentialChange,
    ) -> Result<(), WriteError> {
        let error = match self.accounts.find_by_id(account.id).await {
            Ok(Some(stored)) if stored.version == account.version => return Ok(()),
            Ok(_) => WriteError::Stale,
            Err(error) => error.into(),
        };
        if let Some(ApiKeyWrite::Insert(key)) = change.api_keys {
            change.api_keys = Some(ApiKeyWrite::Revoke(key.id));
            self.store.apply(&change).await?;
        } else if let Some(PasswordLinkWrite::Put(link)) = change.password_link {
            change.password_link = Some(PasswordLinkWrite::Redeem(link.digest));
            self.store.apply(&change).await?;
        }
        Err(error)
    }
}
