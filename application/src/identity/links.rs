//! Reads the links of accounts, for the rules that depend on them.

use std::sync::Arc;

use axle_domain::ports::{CredentialRepository, LinkRepository};
use axle_domain::{Account, ExternalId, Link, ProviderToken, Source};

use crate::Error;

#[derive(Clone)]
pub(crate) struct Links {
    pub(crate) repository: Arc<dyn LinkRepository>,
    pub(crate) accounts: Arc<dyn CredentialRepository>,
    /// Whether a directory is configured.
    pub(crate) has_directory: bool,
}

impl Links {
    /// Returns the account's links. An account with a password has none, and costs no query.
    pub(crate) async fn of(&self, account: &Account) -> Result<Vec<Link>, Error> {
        if account.password_hash.is_set() {
            return Ok(Vec::new());
        }
        Ok(self.repository.of_account(account.id).await?)
    }

    pub(crate) async fn to_directory(&self, account: &Account) -> Result<Option<Link>, Error> {
        Ok(self.of(account).await?.into_iter().find(|link| link.identity.source == Source::Ldap))
    }

    /// Returns whether the account belongs to a directory that is no longer configured. Nothing
    /// would notice that its owner had left, so its logins and API keys do not work.
    pub(crate) async fn lacks_its_directory(&self, account: &Account) -> Result<bool, Error> {
        Ok(!self.has_directory && self.to_directory(account).await?.is_some())
    }

    /// Refuses an API key for an account that only the provider knows. Axle cannot ask a provider
    /// whether someone has left.
    pub(crate) async fn check_may_hold_keys(&self, account: &Account) -> Result<(), Error> {
        match &self.of(account).await?[..] {
            [only] if only.identity.source == Source::Oidc => {
                Err(Error::Conflict("an account of the identity provider cannot hold API keys"))
            }
            _ => Ok(()),
        }
    }

    /// Returns the link of an identity and its account, if both exist.
    pub(crate) async fn find(
        &self,
        identity: &ExternalId,
    ) -> Result<Option<(Link, Account)>, Error> {
        let Some(link) = self.repository.find(identity).await? else { return Ok(None) };
        Ok(self.accounts.find_by_id(link.account).await?.map(|account| (link, account)))
    }

    /// Returns the account of a provider's token, or `None` if it has none yet. Fails if the account
    /// no longer accepts the token.
    pub(crate) async fn account_of(&self, token: &ProviderToken) -> Result<Option<Account>, Error> {
        let Some(link) = self.repository.find(&token.identity).await? else { return Ok(None) };
        let account = self.accounts.find_by_id(link.account).await?;
        let name = account.as_ref().map_or("a removed account", |it| it.email.as_str());
        let refused = |reason| Err(Error::ProviderTokenRefused(format!("{name} {reason}")));
        if account.as_ref().is_some_and(|it| !it.enabled) {
            return refused("is disabled");
        }
        if link.has_revoked(token) {
            return refused("was logged out after the token was issued, or the token has no `iat`");
        }
        Ok(account)
    }
}
