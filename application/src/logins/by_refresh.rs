//! Use case: exchange a refresh token for a new access token and a new refresh token.

use std::sync::Arc;
use std::time::Duration;

use axle_domain::ports::{Clock, LoginRepository, SecretSource};
use axle_domain::{EventKind, Grant, Token};

use super::{Grants, LiveLogins};
use crate::{Client, Error, Policy, Ports, uninterrupted};

/// Refreshing a login.
#[derive(Clone)]
pub struct Refresh {
    logins: Arc<dyn LoginRepository>,
    secrets: Arc<dyn SecretSource>,
    clock: Arc<dyn Clock>,
    live: LiveLogins,
    grants: Grants,
    grace: Duration,
}

impl Refresh {
    pub(crate) fn new(ports: &Ports, policy: &Policy, live: LiveLogins, grants: Grants) -> Self {
        let (logins, secrets, clock) =
            (ports.logins.clone(), ports.secrets.clone(), ports.clock.clone());
        Self { logins, secrets, clock, live, grants, grace: policy.refresh_grace }
    }

    /// A token used again after the grace period has been copied, so its whole login ends.
    pub async fn run(&self, token: Token, client: Client) -> Result<Grant, Error> {
        uninterrupted(self.clone().rotate(token, client)).await
    }

    async fn rotate(self, token: Token, client: Client) -> Result<Grant, Error> {
        let now = self.clock.now();
        let digest = self.secrets.digest(token.expose());
        let record = self.logins.find_refresh(&digest).await?;
        let record = record.filter(|record| now < record.expires_at).ok_or(Error::BadToken)?;
        let (login, caller) = self.live.find(record.login).await?.ok_or(Error::BadToken)?;

        // Rotating comes last: a failure before it leaves the token unused and safe to retry.
        let token = self.grants.access_token(caller.clone(), now).await?;
        let (renewal, next) = self.grants.renewal(login.id, now);
        let rotated = self.logins.rotate(&digest, &next, self.grants.last_expiry(now, true), now);
        let first_use = rotated.await?.ok_or(Error::BadToken)?;
        if now.since(first_use) > self.grace {
            self.live.end(&login, &caller, EventKind::REFRESH_REUSED, &client.anonymous()).await?;
            return Err(Error::BadToken);
        }
        Ok(Grant { token, renewal: Some(renewal) })
    }
}
