//! Issues and verifies opaque, JWT and JWE access tokens, and manages the keys for JWT and JWE.

mod api_key;
mod jwe;
mod jwt;
mod key_factory;
mod key_pair;
mod key_ring;
mod opaque;

use std::sync::Arc;

use async_trait::async_trait;
use axle_domain::ports::{StoreError, TokenIssuer, Verified};
use axle_domain::{Claims, Token};
pub use jwe::JweIssuer;
pub use jwt::JwtIssuer;
pub use key_factory::{SealingKeyFactory, ShortSecret};
pub use key_ring::KeyRing;
pub use opaque::{OpaqueIssuer, SystemSecrets};

/// Issues tokens in one format and accepts several, so that changing the format logs nobody out.
pub struct AnyFormat {
    pub issuer: Arc<dyn TokenIssuer>,
    /// The formats to try, in order. Each must reject a token of another format cheaply.
    pub accepted: Vec<Arc<dyn TokenIssuer>>,
    pub keys: Arc<KeyRing>,
}

#[async_trait]
impl TokenIssuer for AnyFormat {
    async fn issue(&self, claims: &Claims) -> Result<Token, StoreError> {
        self.issuer.issue(claims).await
    }

    async fn verify(&self, token: &Token) -> Result<Option<Verified>, StoreError> {
        for format in &self.accepted {
            if let Some(verified) = format.verify(token).await? {
                return Ok(Some(verified));
            }
        }
        Ok(None)
    }

    async fn sync(&self) -> Result<u64, StoreError> {
        self.keys.sync().await
    }

    async fn jwks(&self) -> Result<String, StoreError> {
        self.keys.jwks().await
    }
}
