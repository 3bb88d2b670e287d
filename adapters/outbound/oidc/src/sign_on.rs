//! The authorization code flow (RFC 6749, section 4.1) with PKCE (RFC 7636).

use std::sync::Arc;

use async_trait::async_trait;
use aws_lc_rs::digest::{SHA256, digest};
use axle_domain::ports::{
    PendingSignOn, ProviderError, ProviderGrant, SecretSource, SignOnProvider,
};
use axle_domain::{Password, Token};
use axle_upstream::SingleRequest;
use base64::prelude::{BASE64_STANDARD, BASE64_URL_SAFE_NO_PAD, Engine};
use http::{HeaderValue, StatusCode};
use serde::Deserialize;
use tokio::sync::Semaphore;
use url::form_urlencoded;

use crate::client::secure_url;
use crate::discovery::{Discovery, Metadata};
use crate::{OidcProvider, unavailable};

/// Anonymous clients can cause requests for tokens, so only this many run at once.
const MAX_REQUESTS: usize = 16;

/// The client as which the provider knows the console.
pub struct Registration {
    pub client_id: String,
    pub client_secret: Option<Password>,
    pub scopes: Vec<String>,
}

pub struct CodeFlow {
    discovery: Arc<Discovery>,
    registration: Registration,
    secrets: Arc<dyn SecretSource>,
    permits: Semaphore,
}

#[derive(Default, Deserialize)]
struct TokenResponse {
    access_token: Option<String>,
    refresh_token: Option<String>,
    error: Option<String>,
    error_description: Option<String>,
}

impl CodeFlow {
    pub fn new(
        provider: &OidcProvider,
        registration: Registration,
        secrets: Arc<dyn SecretSource>,
    ) -> Self {
        let discovery = provider.discovery.clone();
        Self { discovery, registration, secrets, permits: Semaphore::new(MAX_REQUESTS) }
    }

    /// Returns one of the provider's endpoints with these parameters added.
    async fn endpoint(
        &self,
        choose: fn(&Metadata) -> &Option<String>,
        parameters: &[(&str, &str)],
    ) -> Result<Option<String>, ProviderError> {
        let published = self.discovery.current().await.map_err(unavailable)?;
        let Some(endpoint) = choose(&published.metadata) else { return Ok(None) };
        let mut url = secure_url(endpoint).map_err(unavailable)?;
        if !parameters.is_empty() {
            url.query_pairs_mut().extend_pairs(parameters);
        }
        Ok(Some(url.into()))
    }

    async fn request_tokens(
        &self,
        parameters: &[(&str, &str)],
    ) -> Result<ProviderGrant, ProviderError> {
        let _permit = self
            .permits
            .try_acquire()
            .map_err(|_| unavailable("too many sign-ons are in progress".to_owned()))?;
        let url = self.endpoint(|it| &it.token_endpoint, &[]).await?.ok_or_else(no_code_flow)?;
        let form = form_urlencoded::Serializer::new(String::new())
            .extend_pairs(parameters)
            .append_pair("client_id", &self.registration.client_id)
            .finish();
        let request =
            SingleRequest { url: &url, authorization: self.authorization(), form: Some(form) };
        let (status, body) = self.discovery.client.send(request).await.map_err(unavailable)?;
        match serde_json::from_slice(&body).unwrap_or_default() {
            TokenResponse { access_token: Some(token), refresh_token, .. }
                if status == StatusCode::OK =>
            {
                Ok(ProviderGrant {
                    access_token: Token::new(token),
                    refresh_token: refresh_token.map(Token::new),
                })
            }
            TokenResponse { error: Some(error), error_description, .. }
                if status.is_client_error() =>
            {
                let description =
                    error_description.map(|text| format!(" ({text})")).unwrap_or_default();
                Err(ProviderError::Refused(format!("the provider answered {error}{description}")))
            }
            _ => Err(unavailable(format!("{url} answered {status} without a token"))),
        }
    }

    /// Returns the header for `client_secret_basic`, whose two parts are URL-encoded first.
    fn authorization(&self) -> Option<HeaderValue> {
        let encode =
            |text: &str| form_urlencoded::byte_serialize(text.as_bytes()).collect::<String>();
        let secret = self.registration.client_secret.as_ref()?;
        let pair = format!("{}:{}", encode(&self.registration.client_id), encode(secret.expose()));
        let mut header =
            HeaderValue::try_from(format!("Basic {}", BASE64_STANDARD.encode(pair))).ok()?;
        header.set_sensitive(true);
        Some(header)
    }
}

#[async_trait]
impl SignOnProvider for CodeFlow {
    async fn begin(&self, redirect_uri: &str) -> Result<PendingSignOn, ProviderError> {
        let (state, verifier) = (self.secrets.refresh_token(), self.secrets.refresh_token());
        let challenge =
            BASE64_URL_SAFE_NO_PAD.encode(digest(&SHA256, verifier.expose().as_bytes()));
        let others =
            self.registration.scopes.iter().map(String::as_str).filter(|it| *it != "openid");
        let scope = ["openid"].into_iter().chain(others).collect::<Vec<_>>().join(" ");
        let parameters = [
            ("response_type", "code"),
            ("client_id", &self.registration.client_id),
            ("redirect_uri", redirect_uri),
            ("scope", &scope),
            ("state", state.expose()),
            ("code_challenge", &challenge),
            ("code_challenge_method", "S256"),
        ];
        let url = self.endpoint(|it| &it.authorization_endpoint, &parameters).await?;
        Ok(PendingSignOn { url: url.ok_or_else(no_code_flow)?, state, verifier })
    }

    async fn redeem(
        &self,
        code: &Token,
        verifier: &Token,
        redirect_uri: &str,
    ) -> Result<ProviderGrant, ProviderError> {
        self.request_tokens(&[
            ("grant_type", "authorization_code"),
            ("code", code.expose()),
            ("code_verifier", verifier.expose()),
            ("redirect_uri", redirect_uri),
        ])
        .await
    }

    async fn refresh(&self, refresh_token: &Token) -> Result<ProviderGrant, ProviderError> {
        self.request_tokens(&[
            ("grant_type", "refresh_token"),
            ("refresh_token", refresh_token.expose()),
        ])
        .await
    }

    async fn logout_url(&self, redirect_uri: &str) -> Result<Option<String>, ProviderError> {
        let parameters = [
            ("client_id", &*self.registration.client_id),
            ("post_logout_redirect_uri", redirect_uri),
        ];
        self.endpoint(|it| &it.end_session_endpoint, &parameters).await
    }
}

fn no_code_flow() -> ProviderError {
    unavailable(
        "the provider's metadata has no endpoints for the authorization code flow".to_owned(),
    )
}
