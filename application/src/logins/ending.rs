//! Use case: end the login that a token belongs to.

use std::sync::Arc;

use axle_domain::ports::{LoginRepository, SecretSource, TokenIssuer};
use axle_domain::{EventKind, Token};

use super::LiveLogins;
use crate::{Client, Error, Ports, uninterrupted};

/// Logging out.
#[derive(Clone)]
pub struct LogOut {
    logins: Arc<dyn LoginRepository>,
    tokens: Arc<dyn TokenIssuer>,
    secrets: Arc<dyn SecretSource>,
    live: LiveLogins,
}

impl LogOut {
    pub(crate) fn new(ports: &Ports, live: LiveLogins) -> Self {
        Self {
            logins: ports.logins.clone(),
            tokens: ports.tokens.clone(),
            secrets: ports.secrets.clone(),
            live,
        }
    }

    /// Ends the login that an access or refresh token belongs to, if any.
    pub async fn run(&self, token: Token, client: Client) -> Result<(), Error> {
        let this = self.clone();
        uninterrupted(async move { this.end(&token, client).await }).await
    }

    async fn end(&self, token: &Token, client: Client) -> Result<(), Error> {
        let id = match self.tokens.verify(token).await? {
            Some(verified) => Some(verified.login),
            None => {
                let digest = self.secrets.digest(token.expose());
                self.logins.find_refresh(&digest).await?.map(|record| record.login)
            }
        };
        let Some(id) = id else { return Ok(()) };
        let Some((login, caller)) = self.live.find(id).await? else { return Ok(()) };
        self.live.end(&login, &caller, EventKind::LOGOUT, &client.acting_as(&caller.email)).await
    }
}
