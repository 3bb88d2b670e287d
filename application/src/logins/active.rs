//! Finds the logins that still speak for their accounts, and ends them.

use std::sync::Arc;

use axle_domain::ports::{
    CredentialRepository, ImportedIds, LoginDetailsRepository, LoginRepository, SecretSource,
};
use axle_domain::{
    AccountId, Caller, Credential, EventKind, Login, LoginId, Origin, Principal, RefreshChain,
    Token,
};

use crate::Error;
use crate::audit::AuditLog;
use crate::second_factor::SecondFactorPolicy;
use crate::token_cache::TokenCache;

#[derive(Clone)]
pub(crate) struct ActiveLogins {
    pub(crate) logins: Arc<dyn LoginRepository>,
    pub(crate) details: Arc<dyn LoginDetailsRepository>,
    pub(crate) accounts: Arc<dyn CredentialRepository>,
    pub(crate) imported_ids: Arc<dyn ImportedIds>,
    pub(crate) secrets: Arc<dyn SecretSource>,
    pub(crate) factor_policy: SecondFactorPolicy,
    pub(crate) cache: Arc<TokenCache>,
    pub(crate) audit: AuditLog,
}

impl ActiveLogins {
    /// The login and who calls under it, unless it has ended.
    pub(crate) async fn find(&self, id: LoginId) -> Result<Option<(Login, Caller)>, Error> {
        let Some(login) = self.logins.find(id).await? else { return Ok(None) };
        let Some(account) = self.accounts.find_by_id(login.account).await? else { return Ok(None) };
        Ok(login.caller(self.factor_policy.apply(account).await?).map(|caller| (login, caller)))
    }

    pub(crate) async fn principal(
        &self,
        caller: Caller,
        credential: Credential,
    ) -> Result<Principal, Error> {
        let imported_id = self.imported_ids.find(&[caller.id]).await?.remove(&caller.id);
        Ok(Principal { caller, imported_id, credential })
    }

    /// The login that a refresh token was made for, even if the token's own record is long gone.
    pub(crate) async fn find_by_refresh_token(
        &self,
        token: &Token,
    ) -> Result<Option<LoginId>, Error> {
        let digest = self.secrets.digest(token.expose());
        if let Some(record) = self.logins.find_refresh(&digest).await? {
            return Ok(Some(record.login));
        }
        let family = RefreshChain::read(token).map(|(family, _)| self.secrets.digest(family));
        for mark in family.iter().chain([&digest]) {
            if let Some(details) = self.details.find_by_mark(mark).await? {
                return Ok(Some(details.login));
            }
        }
        Ok(None)
    }

    pub(crate) async fn announce(&self, account: AccountId) -> Result<(), Error> {
        self.logins.announce(account).await?;
        self.cache.invalidate_account(account);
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
        self.cache.invalidate_account(login.account);
        self.audit.record_best_effort(why, origin, Some(&caller.email), "").await;
        Ok(())
    }
}
