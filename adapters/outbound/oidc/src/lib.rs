//! Verifies the access tokens of an OpenID Connect provider, and signs browsers on through it.

mod claims;
mod client;
mod discovery;
mod keys;
mod sign_on;

use std::sync::Arc;

use async_trait::async_trait;
use axle_domain::ports::{CheckStep, IdentityProvider, ProviderError, StoreError};
use axle_domain::{ProviderToken, Timestamp, Token};
pub use claims::{ClaimRules, claim_pointers};
use discovery::Discovery;
use serde::Deserialize;
pub use sign_on::{CodeFlow, Registration};

/// The settings of a provider.
pub struct Config {
    pub rules: ClaimRules,
    /// The address of the provider's metadata, if it is not below the issuer.
    pub discovery_url: Option<String>,
    /// The contents of `ca_file`.
    pub trusted: Option<Vec<u8>>,
}

/// A provider. It connects only when it is first used.
pub struct OidcProvider {
    rules: ClaimRules,
    discovery: Arc<Discovery>,
}

impl OidcProvider {
    pub fn new(Config { rules, discovery_url, trusted }: Config) -> Result<Self, String> {
        rules.validate()?;
        let discovery = Discovery::new(&rules.issuer, discovery_url, trusted.as_deref())?;
        Ok(Self { rules, discovery: Arc::new(discovery) })
    }
}

#[async_trait]
impl IdentityProvider for OidcProvider {
    fn issuer(&self) -> &str {
        &self.rules.issuer
    }

    fn claimed_issuer(&self, token: &Token) -> Option<String> {
        #[derive(Deserialize)]
        struct Issuer {
            iss: String,
        }
        let claims: Issuer =
            jsonwebtoken::dangerous::insecure_decode_claims(token.expose()).ok()?;
        Some(claims.iss)
    }

    async fn verify(&self, token: &Token, now: Timestamp) -> Result<ProviderToken, ProviderError> {
        let header = keys::read_header(token).map_err(ProviderError::Refused)?;
        let mut published = self.discovery.current().await.map_err(unavailable)?;
        if !published.keys.iter().any(|key| key.fits(&header)) {
            // A provider signs with a new key as soon as it has published it.
            published = self.discovery.fetch().await.map_err(unavailable)?;
        }
        let claims = keys::verify(token, &header, &published.keys);
        claims
            .and_then(|claims| self.rules.read(&header, &claims, now))
            .map_err(ProviderError::Refused)
    }

    async fn refresh_keys(&self) -> Result<(), StoreError> {
        self.discovery.fetch().await.map(drop).map_err(StoreError::new)
    }

    fn keys_version(&self) -> u64 {
        self.discovery.keys_version()
    }

    async fn diagnose(&self) -> Vec<CheckStep> {
        let published = match self.discovery.fetch().await {
            Ok(published) => published,
            Err(problem) => return vec![CheckStep::new("connection", Err(problem))],
        };
        let url = &self.discovery.url;
        let certificate = if url.starts_with("https") {
            "trusted"
        } else {
            "none, because the URL is on loopback"
        };
        let mut steps = vec![
            CheckStep::new("connection", Ok(url.clone())),
            CheckStep::new("certificate", Ok(certificate.to_owned())),
            CheckStep::new("issuer", Ok(published.metadata.issuer.clone())),
        ];
        steps.extend(
            published.keys.iter().map(|key| CheckStep::new("signing key", Ok(key.to_string()))),
        );
        if published.keys.is_empty() {
            let problem = format!(
                "{} lists no RSA, EC or EdDSA key for signatures",
                published.metadata.jwks_uri
            );
            steps.push(CheckStep::new("signing key", Err(problem)));
        }
        steps
    }
}

fn unavailable(problem: String) -> ProviderError {
    ProviderError::Unavailable(StoreError::new(problem))
}
