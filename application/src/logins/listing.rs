//! Use cases: see an account's logins, and end one of them.

use std::net::IpAddr;
use std::sync::Arc;

use axle_domain::ports::{Clock, CredentialRepository, LoginDetailsRepository, LoginRepository};
use axle_domain::{Account, AccountId, Email, EventKind, Login, LoginId, Timestamp};

use super::ActiveLogins;
use crate::{Action, Authority, Error, run_to_completion};

/// The most logins that are listed. A program that logs in for every call can have far more.
const MAX_LISTED: u32 = 1000;

/// Lists and ends the logins of one account.
#[derive(Clone)]
pub struct LoginList {
    pub(crate) accounts: Arc<dyn CredentialRepository>,
    pub(crate) logins: Arc<dyn LoginRepository>,
    pub(crate) details: Arc<dyn LoginDetailsRepository>,
    pub(crate) clock: Arc<dyn Clock>,
    pub(crate) active: ActiveLogins,
}

/// An active login. A field is `None` if its value was never recorded.
pub struct LoginSummary {
    pub id: LoginId,
    pub began_at: Option<Timestamp>,
    pub refreshed_at: Option<Timestamp>,
    pub address: Option<IpAddr>,
    pub expires_at: Timestamp,
}

impl LoginList {
    /// Returns the account's active logins, newest first.
    pub async fn of(&self, email: &Email) -> Result<Vec<LoginSummary>, Error> {
        let account =
            self.accounts.find(email).await?.ok_or_else(|| Error::NoSuchAccount(email.clone()))?;
        let now = self.clock.now();
        let mut listed = Vec::new();
        for login in self.stored(account.id).await? {
            if account.honours(&login) && now < login.expires_at {
                let details = self.details.find(login.id).await?;
                listed.push(LoginSummary {
                    id: login.id,
                    began_at: details.as_ref().and_then(|details| details.began_at),
                    refreshed_at: details.as_ref().and_then(|details| details.refreshed_at),
                    address: details.map(|details| details.address),
                    expires_at: login.expires_at,
                });
            }
        }
        listed.sort_by_key(|login| std::cmp::Reverse(login.began_at));
        Ok(listed)
    }

    /// Returns `false` only if the account certainly has no active login.
    pub(crate) async fn may_have_any(&self, account: &Account) -> Result<bool, Error> {
        let (logins, now) = (self.stored(account.id).await?, self.clock.now());
        Ok(logins.len() >= MAX_LISTED as usize
            || logins.iter().any(|login| account.honours(login) && now < login.expires_at))
    }

    /// Ends one login. Another account's login is treated as if it did not exist.
    pub async fn end(&self, email: Email, id: LoginId, by: Authority) -> Result<(), Error> {
        by.check(Action::EndLogins)?;
        let active = self.active.clone();
        run_to_completion(async move {
            let found = active.find(id).await?.filter(|(_, owner)| owner.email == email);
            let (login, owner) = found.ok_or(Error::NoSuchLogin)?;
            active.end(&login, &owner, EventKind::LOGOUT, &by.origin(), by.api_key()).await
        })
        .await
    }

    async fn stored(&self, account: AccountId) -> Result<Vec<Login>, Error> {
        if let Some(logins) = self.logins.logins_of_account(account, MAX_LISTED).await? {
            return Ok(logins);
        }
        let mut logins = Vec::new();
        for id in self.details.ids_of(account, MAX_LISTED).await? {
            logins.extend(self.logins.find(id).await?);
        }
        Ok(logins)
    }
}
