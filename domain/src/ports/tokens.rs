//! The ports for making and recognising tokens.

use async_trait::async_trait;

use super::StoreError;
use crate::{Claims, Digest, LoginId, Timestamp, Token};

/// Makes access tokens, and recognises those that it made.
#[async_trait]
pub trait TokenIssuer: Send + Sync {
    /// The login in `claims` is already stored.
    async fn issue(&self, claims: &Claims) -> Result<Token, StoreError>;

    /// `None` unless the token is genuine. Expiry and revocation are for the use cases to judge,
    /// and they cache the answer.
    async fn verify(&self, token: &Token) -> Result<Option<Verified>, StoreError>;

    /// Catches up with other servers; called several times a second. The number changes whenever
    /// a token that was genuine may have stopped being so, as when a key is revoked.
    async fn sync(&self) -> Result<u64, StoreError> {
        Ok(0)
    }

    /// The JSON Web Key Set with which others can verify the tokens.
    async fn jwks(&self) -> Result<String, StoreError> {
        Ok(r#"{"keys":[]}"#.to_owned())
    }
}

/// What a genuine token vouches for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Verified {
    pub login: LoginId,
    pub expires_at: Timestamp,
}

/// Randomness and hashing for tokens.
pub trait SecretSource: Send + Sync {
    fn refresh_token(&self) -> Token;

    fn api_key(&self) -> Token;

    /// Whether the text has an API key's form and checksum.
    fn is_api_key(&self, text: &str) -> bool;

    /// Collision-resistant and one-way.
    fn digest(&self, token: &str) -> Digest;
}

/// Where the digests of opaque access tokens are kept.
#[async_trait]
pub trait OpaqueTokenRepository: Send + Sync {
    async fn insert(&self, digest: &Digest, token: Verified) -> Result<(), StoreError>;

    async fn find(&self, digest: &Digest) -> Result<Option<Verified>, StoreError>;

    /// Deletes the tokens that expired before this time.
    async fn purge(&self, before: Timestamp) -> Result<(), StoreError>;

    /// An expired token can still log out, so `purge` is given a time long ago. This may delete
    /// sooner those that expired before this time and whose login is over.
    async fn purge_spent(&self, _before: Timestamp) -> Result<(), StoreError> {
        Ok(())
    }
}

/// Makes the tokens with which Axle tells a backend who is calling.
#[async_trait]
pub trait BackendTokenIssuer: Send + Sync {
    /// The published keys verify the token, and no [`TokenIssuer`] accepts it.
    async fn issue_for(&self, service: &str, claims: &Claims) -> Result<Token, StoreError>;
}
