//! Use cases: end the login that a token belongs to, or everyone's.

use std::sync::Arc;

use axle_domain::ports::{
    AccountQuery, CredentialRepository, LinkRepository, LoginRepository, SecretSource, TokenIssuer,
};
use axle_domain::{Account, EventKind, Origin, Token};

use super::ActiveLogins;
use crate::accounts::{AccountEditor, Edit};
use crate::audit::AuditLog;
use crate::identity::ProviderTokens;
use crate::{Authority, Client, Error, run_to_completion};

/// Ends the login that a token belongs to.
#[derive(Clone)]
pub struct LogOut {
    pub(crate) tokens: Arc<dyn TokenIssuer>,
    pub(crate) secrets: Arc<dyn SecretSource>,
    pub(crate) active: ActiveLogins,
    pub(crate) provider: Option<Arc<ProviderTokens>>,
}

/// Ends every login of every account.
#[derive(Clone)]
pub struct LogOutEveryone {
    pub(crate) logins: Arc<dyn LoginRepository>,
    pub(crate) accounts: Arc<dyn CredentialRepository>,
    pub(crate) links: Arc<dyn LinkRepository>,
    pub(crate) editor: AccountEditor,
    pub(crate) audit: AuditLog,
}

impl LogOut {
    /// Ends the logins that these access or refresh tokens belong to, expired or not.
    pub async fn run(&self, tokens: Vec<Token>, client: Client) -> Result<(), Error> {
        if tokens.iter().any(|token| self.secrets.is_api_key(token.expose())) {
            return Err(Error::BadRequest(
                "an API key cannot be logged out and is still valid; revoke it instead",
            ));
        }
        if self.provider.as_ref().is_some_and(|it| tokens.iter().any(|token| it.has_issued(token)))
        {
            return Err(Error::BadRequest(
                "the identity provider's token cannot be logged out here and is still valid; \
                 call accountService.doLogoutEverywhere instead",
            ));
        }
        let this = self.clone();
        run_to_completion(async move {
            for token in &tokens {
                this.end(token, client).await?;
            }
            Ok(())
        })
        .await
    }

    async fn end(&self, token: &Token, client: Client) -> Result<(), Error> {
        let id = match self.tokens.verify(token).await? {
            Some(verified) => Some(verified.login),
            None => self.active.find_by_refresh_token(token).await?,
        };
        let Some(id) = id else { return Ok(()) };
        let Some((login, caller)) = self.active.find(id).await? else { return Ok(()) };
        let origin = client.acting_as(&caller.email);
        self.active.end(&login, &caller, EventKind::LOGOUT, &origin, None).await
    }
}

impl LogOutEveryone {
    pub async fn run(&self, origin: Origin) -> Result<(), Error> {
        self.links.revoke_all_tokens(self.audit.clock.now()).await?;
        if !self.logins.end_every_login().await? {
            self.end_for_each_account(&Authority::Operator(origin.clone())).await?;
        }
        self.audit.record_best_effort(EventKind::LOGOUT, &origin, None, "everyone").await;
        Ok(())
    }

    /// Ends the logins account by account, for a repository that cannot end them all at once.
    async fn end_for_each_account(&self, by: &Authority) -> Result<(), Error> {
        let end = |account: &mut Account| {
            account.end_logins(None);
            Ok(Edit::default())
        };
        let mut query = AccountQuery { limit: 1000, ..AccountQuery::default() };
        loop {
            let page = self.accounts.list(&query).await?;
            let Some(last) = page.last() else { return Ok(()) };
            query.after = Some(last.email.clone());
            for account in page {
                match self.editor.edit(&account.email, by, end).await {
                    Ok(_) | Err(Error::NoSuchAccount(_)) => {}
                    Err(error) => return Err(error),
                }
            }
        }
    }
}
