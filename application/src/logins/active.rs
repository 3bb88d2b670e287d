//! Finds the logins that are still valid, and ends them.

use std::sync::Arc;

use axle_domain::ports::{
    AccountFactsRepository, CredentialRepository, ImportedIds, LoginDetailsRepository,
    LoginRepository, SecretSource,
};
use axle_domain::{
    Account, AccountId, ApiKey, Caller, Credential, EventKind, Login, LoginId, Origin, Principal,
    RefreshChain, Role, Timestamp, Token,
};

use crate::Error;
use crate::audit::{AuditLog, naming_key};
use crate::identity::Links;
use crate::second_factor::SecondFactorPolicy;
use crate::token_cache::TokenCache;

#[derive(Clone)]
pub(crate) struct ActiveLogins {
    pub(crate) logins: Arc<dyn LoginRepository>,
    pub(crate) details: Arc<dyn LoginDetailsRepository>,
    pub(crate) accounts: Arc<dyn CredentialRepository>,
    pub(crate) imported_ids: Arc<dyn ImportedIds>,
    pub(crate) facts: Arc<dyn AccountFactsRepository>,
    pub(crate) links: Links,
    pub(crate) secrets: Arc<dyn SecretSource>,
    pub(crate) factor_policy: SecondFactorPolicy,
    pub(crate) cache: Arc<TokenCache>,
    pub(crate) audit: AuditLog,
}

impl ActiveLogins {
    /// Returns the login and its caller, unless the login has been ended. It does not check expiry.
    pub(crate) async fn find(&self, id: LoginId) -> Result<Option<(Login, Caller)>, Error> {
        let Some((login, account)) = self.find_with_account(id).await? else { return Ok(None) };
        Ok(login.caller(self.factor_policy.apply(account).await?).map(|caller| (login, caller)))
    }

    /// Like [`find`](Self::find), but returns the whole principal.
    pub(crate) async fn find_principal(
        &self,
        id: LoginId,
    ) -> Result<Option<(Login, Principal)>, Error> {
        let Some((login, account)) = self.find_with_account(id).await? else { return Ok(None) };
        let held = account.roles.clone();
        let Some(caller) = login.caller(self.factor_policy.apply(account).await?) else {
            return Ok(None);
        };
        let withheld = held.names().filter(|name| !caller.roles.contains(name));
        let withheld_roles = withheld.map(Role::parse).collect::<Result<_, _>>()?;
        let principal = self.principal(caller, Credential::Login).await?;
        Ok(Some((login, Principal { withheld_roles, ..principal })))
    }

    async fn find_with_account(&self, id: LoginId) -> Result<Option<(Login, Account)>, Error> {
        let Some(login) = self.logins.find(id).await? else { return Ok(None) };
        let Some(account) = self.accounts.find_by_id(login.account).await? else { return Ok(None) };
        if self.links.lacks_its_directory(&account).await? {
            return Ok(None);
        }
        Ok(Some((login, account)))
    }

    /// Records an account's last login. A failure is only logged, because the login has succeeded.
    pub(crate) async fn record_login(&self, account: AccountId, at: Timestamp) {
        if let Err(error) = self.facts.record_login(account, at).await {
            tracing::warn!(cause = error.to_string(), "cannot record the time of a login");
        }
    }

    /// Builds the principal for a caller, which includes the id that its account was imported with.
    pub(crate) async fn principal(
        &self,
        caller: Caller,
        credential: Credential,
    ) -> Result<Principal, Error> {
        let imported_id = self.imported_ids.find(&[caller.id]).await?.remove(&caller.id);
        let must_enrol = match credential {
            Credential::Login => self.factor_policy.must_enrol(caller.id).await?,
            // A key stands for a program, which has no second factor.
            Credential::ApiKey(_) => false,
            // The provider answers for its users' second factors.
            Credential::Provider(_) => false,
        };
        Ok(Principal { caller, imported_id, credential, must_enrol, withheld_roles: Vec::new() })
    }

    /// Returns the login that a refresh token was issued for, even if the token's own record has
    /// been purged.
    pub(crate) async fn find_by_refresh_token(
        &self,
        token: &Token,
    ) -> Result<Option<LoginId>, Error> {
        let digest = self.secrets.digest(token.expose());
        if let Some(record) = self.logins.find_refresh(&digest).await? {
            return Ok(Some(record.login));
        }
        let family = RefreshChain::read(token).map(|(family, _)| self.secrets.digest(family));
        for candidate in family.iter().chain([&digest]) {
            if let Some(details) = self.details.find_by_chain_digest(candidate).await? {
                return Ok(Some(details.login));
            }
        }
        Ok(None)
    }

    /// Ends a login, and audits that as an event of the kind `reason`. `key` is the API key
    /// that asked for it, if one did.
    pub(crate) async fn end(
        &self,
        login: &Login,
        caller: &Caller,
        reason: EventKind,
        origin: &Origin,
        key: Option<&ApiKey>,
    ) -> Result<(), Error> {
        let ended = self.logins.end(login).await;
        // The cache is invalidated after a failure too, because the login may have been deleted.
        self.cache.invalidate_account(login.account);
        ended?;
        self.audit
            .record_best_effort(reason, origin, Some(&caller.email), naming_key("", key))
            .await;
        Ok(())
    }
}
