//! Use cases: sign on to the console through the identity provider.
//!
//! The browser keeps the state of a sign-on, and then the provider's tokens. Axle stores nothing, so
//! each step may reach a different server.

use std::sync::Arc;
use std::time::Duration;

use axle_domain::Token;
use axle_domain::ports::{
    PendingSignOn, ProviderError, ProviderGrant, SecretSource, SignOnProvider,
};

use super::ProviderTokens;
use crate::Error;
use crate::heartbeat::DatabaseHeartbeat;

/// Runs the authorization code flow for a browser.
#[derive(Clone)]
pub struct SignOn {
    pub(crate) provider: Arc<dyn SignOnProvider>,
    pub(crate) tokens: Arc<ProviderTokens>,
    pub(crate) secrets: Arc<dyn SecretSource>,
    pub(crate) heartbeat: DatabaseHeartbeat,
}

/// The provider's tokens, of which Axle has accepted the access token.
pub struct SignedOn {
    pub grant: ProviderGrant,
    pub expires_in: Duration,
}

impl SignOn {
    pub async fn begin(&self, redirect_uri: &str) -> Result<PendingSignOn, Error> {
        self.provider.begin(redirect_uri).await.map_err(convert)
    }

    pub async fn finish(
        &self,
        code: &Token,
        verifier: &Token,
        redirect_uri: &str,
    ) -> Result<SignedOn, Error> {
        self.heartbeat.check()?;
        self.accept(self.provider.redeem(code, verifier, redirect_uri).await.map_err(convert)?)
            .await
    }

    pub async fn refresh(&self, refresh_token: &Token) -> Result<SignedOn, Error> {
        self.heartbeat.check()?;
        self.accept(self.provider.refresh(refresh_token).await.map_err(convert)?).await
    }

    /// Returns the URL that ends the user's session at the provider, if it has one.
    pub async fn logout_url(&self, redirect_uri: &str) -> Result<Option<String>, Error> {
        self.provider.logout_url(redirect_uri).await.map_err(convert)
    }

    /// Hands out the tokens only if the access token would work.
    async fn accept(&self, grant: ProviderGrant) -> Result<SignedOn, Error> {
        let claims = self.tokens.verify(&grant.access_token).await?;
        let expires_in = claims.expires_at.since(self.tokens.clock.now());
        self.tokens.principal(claims, &self.secrets.digest(grant.access_token.expose())).await?;
        Ok(SignedOn { grant, expires_in })
    }
}

fn convert(error: ProviderError) -> Error {
    match error {
        ProviderError::Refused(reason) => Error::SignOnRefused(reason),
        ProviderError::Unavailable(cause) => Error::ProviderUnavailable(cause),
    }
}
