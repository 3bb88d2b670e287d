//! Use cases: create, list, change and remove accounts.

use std::sync::Arc;

use axle_domain::ports::{AccountQuery, Guard, InsertError, WriteError};
use axle_domain::{Account, Email, EventKind, NewPassword, Origin, PasswordHash, Role, Roles};

use crate::{Context, Error};

/// How many accounts a page holds unless asked otherwise.
const DEFAULT_PAGE: u32 = 50;

/// How many accounts a page holds at most.
const MAX_PAGE: u32 = 2000;

/// How often a change is tried when other writes keep overtaking it.
const TRIES: usize = 32;

/// Administration of accounts.
#[derive(Clone)]
pub struct Accounts(pub(crate) Arc<Context>);

/// On whose authority a change is made.
#[derive(Clone, Debug)]
pub enum Authority {
    /// Someone who depends on the API, and so may not leave it without an administrator.
    Remote(Origin),
    /// Someone at the command line, who can always appoint another.
    Operator(Origin),
}

/// What to change. The default changes nothing.
#[derive(Debug, Default)]
pub struct AccountChange {
    /// A new password also ends the account's logins.
    pub password: Option<NewPassword>,
    pub roles: Option<Roles>,
    pub grant: Option<Role>,
    pub revoke: Option<Role>,
    pub enabled: Option<bool>,
    pub end_logins: bool,
}

/// One page of accounts and its place among all that match.
#[derive(Debug)]
pub struct Listing {
    pub accounts: Vec<Account>,
    pub offset: u64,
    pub limit: u32,
    pub total: u64,
}

impl Accounts {
    pub async fn create(
        &self,
        email: Email,
        password: NewPassword,
        roles: Roles,
        by: Authority,
    ) -> Result<Account, Error> {
        let hash = self.hash(password).await?;
        let create = async move |context: Arc<Context>| {
            let account = Account::new(email, hash, roles, context.ports.clock.now());
            match context.ports.accounts.insert(std::slice::from_ref(&account)).await {
                Ok(()) => {}
                Err(InsertError::EmailTaken) => return Err(Error::EmailTaken(account.email)),
                Err(InsertError::Store(error)) => return Err(error.into()),
            }
            let detail = format!("roles {}", account.roles);
            context
                .note(EventKind::ACCOUNT_CREATED, by.origin(), Some(&account.email), detail)
                .await;
            Ok(account)
        };
        self.0.finish(create).await
    }

    pub async fn find(&self, email: &Email) -> Result<Account, Error> {
        self.0.account(email).await
    }

    pub async fn list(
        &self,
        search: &str,
        offset: Option<i64>,
        limit: Option<i64>,
    ) -> Result<Listing, Error> {
        let offset = u64::try_from(offset.unwrap_or(0))
            .map_err(|_| Error::BadPage("the offset cannot be negative"))?;
        let limit = match limit {
            None => DEFAULT_PAGE,
            Some(..1) => return Err(Error::BadPage("the limit must be at least 1")),
            Some(limit) => u32::try_from(limit).unwrap_or(MAX_PAGE).min(MAX_PAGE),
        };
        let search = Email::fold(search);
        if !Email::could_contain(&search) {
            return Ok(Listing { accounts: Vec::new(), offset, limit, total: 0 });
        }
        let total = self.0.ports.accounts.count(&search).await?;
        let query = AccountQuery { search, after: None, offset, limit };
        Ok(Listing { accounts: self.0.ports.accounts.list(&query).await?, offset, limit, total })
    }

    /// The next page of all accounts. Unlike an offset, this costs the same on every page.
    pub async fn after(&self, email: Option<&Email>) -> Result<Vec<Account>, Error> {
        let query = AccountQuery { after: email.cloned(), limit: MAX_PAGE, ..Default::default() };
        Ok(self.0.ports.accounts.list(&query).await?)
    }

    pub async fn are_none(&self) -> Result<bool, Error> {
        let first = AccountQuery { limit: 1, ..Default::default() };
        Ok(self.0.ports.accounts.list(&first).await?.is_empty())
    }

    pub async fn update(
        &self,
        email: Email,
        mut change: AccountChange,
        by: Authority,
    ) -> Result<Account, Error> {
        let hash = match change.password.take() {
            Some(password) => Some(self.hash(password).await?),
            None => None,
        };
        let update = async move |context: Arc<Context>| {
            let edit = |account: &mut Account| change.apply(account, hash.as_ref());
            let account = context.edit_account(&email, &by, edit).await?;
            let detail = change.describe(&account, hash.is_some());
            context.note(EventKind::ACCOUNT_UPDATED, by.origin(), Some(&email), detail).await;
            Ok(account)
        };
        self.0.finish(update).await
    }

    pub async fn remove(&self, email: Email, by: Authority) -> Result<(), Error> {
        let remove = async move |context: Arc<Context>| {
            for _ in 0..TRIES {
                let account = context.account(&email).await?;
                let guard = by.guard(account.is_enabled_administrator());
                if written(context.ports.accounts.remove(&account, guard).await)? {
                    context.cache.doubt(account.id);
                    context.note(EventKind::ACCOUNT_REMOVED, by.origin(), Some(&email), "").await;
                    return Ok(context.ports.throttle.clear_familiar(&email).await?);
                }
            }
            Err(Error::Contended)
        };
        self.0.finish(remove).await
    }

    /// Forgets the failed guesses at this account.
    pub async fn unlock(&self, email: &Email, by: Authority) -> Result<(), Error> {
        self.0.account(email).await?;
        self.0.ports.throttle.clear_failures(email).await?;
        self.0.note(EventKind::ACCOUNT_UNLOCKED, by.origin(), Some(email), "").await;
        Ok(())
    }

    async fn hash(&self, password: NewPassword) -> Result<PasswordHash, Error> {
        let slot = self.0.hashing.join()?.turn().await?;
        let hash = async move |context: Arc<Context>| {
            let _slot = slot;
            Ok(context.ports.passwords.hash(&password.into()).await?)
        };
        self.0.finish(hash).await
    }
}

impl Listing {
    pub fn has_more(&self) -> bool {
        self.offset.saturating_add(self.accounts.len() as u64) < self.total
    }
}

impl Context {
    /// Reads, edits and writes an account, starting over if another write came between.
    pub(crate) async fn edit_account(
        &self,
        email: &Email,
        by: &Authority,
        edit: impl Fn(&mut Account) -> Result<(), Error>,
    ) -> Result<Account, Error> {
        for _ in 0..TRIES {
            let mut account = self.account(email).await?;
            let was_administrator = account.is_enabled_administrator();
            edit(&mut account)?;
            let guard = by.guard(was_administrator && !account.is_enabled_administrator());
            if written(self.ports.accounts.update(&account, guard).await)? {
                self.cache.doubt(account.id);
                return Ok(account);
            }
        }
        Err(Error::Contended)
    }

    async fn account(&self, email: &Email) -> Result<Account, Error> {
        self.ports.accounts.find(email).await?.ok_or_else(|| Error::NoSuchAccount(email.clone()))
    }
}

impl Authority {
    fn origin(&self) -> &Origin {
        let (Self::Remote(origin) | Self::Operator(origin)) = self;
        origin
    }

    fn guard(&self, loses_an_administrator: bool) -> Guard {
        match self {
            Self::Remote(_) if loses_an_administrator => Guard::AnAdministratorRemains,
            _ => Guard::None,
        }
    }
}

impl AccountChange {
    fn apply(&self, account: &mut Account, hash: Option<&PasswordHash>) -> Result<(), Error> {
        if let Some(hash) = hash {
            account.password_hash = hash.clone();
        }
        if hash.is_some() || self.end_logins {
            account.end_logins(None);
        }
        if let Some(roles) = &self.roles {
            account.roles = roles.clone();
        }
        if let Some(role) = &self.grant {
            account.roles.grant(role.clone())?;
        }
        if let Some(role) = &self.revoke {
            account.roles.revoke(role)?;
        }
        if let Some(enabled) = self.enabled {
            account.set_enabled(enabled);
        }
        Ok(())
    }

    fn describe(&self, account: &Account, new_password: bool) -> String {
        let new_roles = self.roles.is_some() || self.grant.is_some() || self.revoke.is_some();
        let parts = [
            new_password.then(|| "password set".to_owned()),
            new_roles.then(|| format!("roles {}", account.roles)),
            self.enabled.map(|enabled| if enabled { "enabled" } else { "disabled" }.to_owned()),
            self.end_logins.then(|| "logins ended".to_owned()),
        ];
        parts.into_iter().flatten().collect::<Vec<_>>().join("; ")
    }
}

/// `false` if the write should be tried again.
fn written(outcome: Result<(), WriteError>) -> Result<bool, Error> {
    match outcome {
        Ok(()) => Ok(true),
        Err(WriteError::Stale) => Ok(false),
        Err(WriteError::LastAdministrator) => Err(Error::LastAdministrator),
        Err(WriteError::Store(error)) => Err(error.into()),
    }
}
