//! Changes stored accounts so that no two changes undo each other, and no cache outlives one.

use std::sync::Arc;

use axle_domain::ports::{CredentialRepository, WriteCondition, WriteError};
use axle_domain::{Account, AccountId, Credential, Email, Origin, Principal, Roles};

use crate::api_keys::ActiveApiKeys;
use crate::logins::ActiveLogins;
use crate::token_cache::TokenCache;
use crate::{Client, Error};

/// How often a change is tried when other writes keep overtaking it.
const MAX_ATTEMPTS: usize = 32;

/// On whose authority a change is made.
#[derive(Clone, Debug)]
pub enum Authority {
    /// Someone who depends on the API, and so may not leave it without an administrator.
    Remote(Arc<Principal>, Client),
    /// Someone at the command line, who can always appoint another.
    Operator(Origin),
}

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

    /// A call may have waited since it was let in. Asked after an account is read, this also
    /// stops callers from undoing their own disabling, since the write would then be stale.
    pub(crate) async fn confirm(&self, by: &Authority) -> Result<(), Error> {
        let Authority::Remote(caller, _) = by else { return Ok(()) };
        let now = match &caller.credential {
            Credential::ApiKey(key) => self.keys.find(&key.digest).await?.map(|(_, now)| now),
            Credential::Login => self.logins.find(caller.login).await?.map(|(_, now)| now),
        };
        let held = now.ok_or(Error::BadToken)?.roles;
        caller
            .roles
            .names()
            .all(|role| held.contains(role))
            .then_some(())
            .ok_or(Error::RoleWithdrawn)
    }

    /// Has every server look at an account again.
    pub(crate) async fn announce(&self, account: AccountId) -> Result<(), Error> {
        self.logins.announce(account).await
    }

    /// Reads, edits and writes an account, starting over if another write came between.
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
            let condition = by.condition(was_administrator && !account.is_enabled_administrator());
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
            let condition = by.condition(account.is_enabled_administrator());
            if was_written(self.accounts.remove(&account, condition).await)? {
                self.cache.invalidate_account(account.id);
                return Ok(account);
            }
        }
        Err(Error::Contended)
    }
}

impl Authority {
    /// For a change to the caller's own account, which rests on no role.
    pub(crate) fn for_own_account(caller: &Principal, client: Client) -> Self {
        let mut owner = caller.clone();
        owner.caller.roles = Roles::default();
        Self::Remote(Arc::new(owner), client)
    }

    pub(crate) fn origin(&self) -> Origin {
        match self {
            Self::Remote(caller, client) => client.acting_as(&caller.email),
            Self::Operator(origin) => origin.clone(),
        }
    }

    /// Or a key that leaked could outlive its own revocation.
    pub(crate) fn check_may_change_credentials(&self) -> Result<(), Error> {
        match self {
            Self::Remote(caller, _) => match caller.credential {
                Credential::Login => Ok(()),
                Credential::ApiKey(_) => Err(Error::KeyForCredentials),
            },
            Self::Operator(_) => Ok(()),
        }
    }

    fn condition(&self, loses_an_administrator: bool) -> WriteCondition {
        match self {
            Self::Remote(..) if loses_an_administrator => WriteCondition::AnAdministratorRemains,
            _ => WriteCondition::None,
        }
    }
}

/// `false` if the write should be tried again.
fn was_written(outcome: Result<(), WriteError>) -> Result<bool, Error> {
    match outcome {
        Ok(()) => Ok(true),
        Err(WriteError::Stale) => Ok(false),
        Err(WriteError::LastAdministrator) => Err(Error::LastAdministrator),
        Err(WriteError::Store(error)) => Err(error.into()),
    }
}
