//! Finds the logins that still speak for their accounts, and ends them.

use std::sync::Arc;

use axle_domain::ports::{CredentialRepository, LoginRepository};
use axle_domain::{AccountId, Caller, EventKind, Login, LoginId, Origin};

use crate::assembly::Shared;
use crate::audit::AuditLog;
use crate::tokens::TokenCache;
use crate::{Error, Ports};

#[derive(Clone)]
pub(crate) struct LiveLogins {
    logins: Arc<dyn LoginRepository>,
    accounts: Arc<dyn CredentialRepository>,
    cache: Arc<TokenCache>,
    audit: AuditLog,
}

impl LiveLogins {
    pub(crate) fn new(ports: &Ports, shared: &Shared) -> Self {
        let (cache, audit) = (shared.cache.clone(), shared.audit.clone());
        Self { logins: ports.logins.clone(), accounts: ports.accounts.clone(), cache, audit }
    }

    /// The login and who calls under it, unless it has ended.
    pub(crate) async fn find(&self, id: LoginId) -> Result<Option<(Login, Caller)>, Error> {
        let Some(login) = self.logins.find(id).await? else { return Ok(None) };
        let account = self.accounts.find_by_id(login.account).await?;
        Ok(account.and_then(|account| login.caller(account)).map(|caller| (login, caller)))
    }

    pub(crate) async fn announce(&self, account: AccountId) -> Result<(), Error> {
        self.logins.announce(account).await?;
        self.cache.doubt(account);
        Ok(())
    }

    pub(crate) async fn end(
        &self,
        login: &Login,
        caller: &Caller,
        why: EventKind,
        origin: &Origin,
    ) -> Result<(), Error> {
        self.logins.end(login).await?;
        self.cache.doubt(login.account);
        self.audit.note(why, origin, Some(&caller.email), "").await;
        Ok(())
    }
}
