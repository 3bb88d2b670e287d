//! Changes stored accounts with optimistic locking, and invalidates their cached tokens.

use std::sync::Arc;

use axle_domain::ports::{CredentialRepository, WriteError};
use axle_domain::{Account, AccountId, Credential, Email};

use super::Authority;
use crate::Error;
use crate::api_keys::ActiveApiKeys;
use crate::logins::ActiveLogins;
use crate::token_cache::TokenCache;

/// How many times a change is tried when concurrent writes conflict with it.
const MAX_ATTEMPTS: usize = 32;

#[derive(Clone)]
pub(crate) struct AccountEditor {
    pub(crate) accounts: Arc<dyn CredentialRepository>,
    pub(crate) logins: ActiveLogins,
    pub(crate) keys: ActiveApiKeys,
    pub(crate) cache: Arc<TokenCache>,
}

impl AccountEditor {
    pub(crate) async fn find(&self, email: &Email) -> Result<Account, Error> {
        self.accounts.find(email).await?.ok_or_else(|| Error::NoSuchAccount(email.clone()))
    }

    /// Checks that a remote caller's credential still works and still has its roles, since a call
    /// may have waited after it was admitted.
    ///
    /// Calling this after reading an account also stops callers from undoing their own disabling:
    /// either this check fails, or the write is stale.
    pub(crate) async fn confirm(&self, by: &Authority) -> Result<(), Error> {
        let caller = match by {
            Authority::Remote(caller, _) => caller,
            Authority::Delegated(..) | Authority::Operator(_) => return Ok(()),
        };
        let current = match &caller.credential {
            Credential::Login => self.logins.find(caller.login).await?.map(|(_, caller)| caller),
            Credential::ApiKey(key) => self.keys.find(&key.digest).await?.map(|(_, caller)| caller),
        };
        let current_roles = current.ok_or(Error::BadToken)?.roles;
        if caller.roles.names().any(|role| !current_roles.contains(role)) {
            return Err(Error::RoleWithdrawn);
        }
        Ok(())
    }

    /// Makes every server read an account again.
    pub(crate) async fn announce(&self, account: AccountId) -> Result<(), Error> {
        self.logins.announce(account).await
    }

    /// Reads, edits and writes an account, and starts over if a concurrent write changed it.
    pub(crate) async fn edit(
        &self,
        email: &Email,
        by: &Authority,
        edit: impl Fn(&mut Account) -> Result<(), Error>,
    ) -> Result<Account, Error> {
        for _ in 0..MAX_ATTEMPTS {
            let mut account = self.find(email).await?;
            self.confirm(by).await?;
            let was_administrator = account.is_enabled_administrator();
            edit(&mut account)?;
            let condition =
                by.write_condition(was_administrator && !account.is_enabled_administrator());
            if was_written(self.accounts.update(&account, condition).await)? {
                self.cache.invalidate_account(account.id);
                return Ok(account);
            }
        }
        Err(Error::Contended)
    }

    pub(crate) async fn remove(&self, email: &Email, by: &Authority) -> Result<Account, Error> {
        for _ in 0..MAX_ATTEMPTS {
            let account = self.find(email).await?;
            self.confirm(by).await?;
            let condition = by.write_condition(account.is_enabled_administrator());
            if was_written(self.accounts.remove(&account, condition).await)? {
                self.cache.invalidate_account(account.id);
                return Ok(account);
            }
        }
        Err(Error::Contended)
    }
}

/// Returns `false` if the write was stale and should be tried again.
fn was_written(outcome: Result<(), WriteError>) -> Result<bool, Error> {
    match outcome {
        Ok(()) => Ok(true),
        Err(WriteError::Stale) => Ok(false),
        Err(WriteError::LastAdministrator) => Err(Error::LastAdministrator),
        Err(WriteError::Store(error)) => Err(error.into()),
    }
}
