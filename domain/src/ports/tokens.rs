//! The ports that issue, verify and store tokens.

use async_trait::async_trait;

use super::StoreError;
use crate::{Claims, Digest, LoginId, Timestamp, Token};

/// Issues access tokens, and verifies the tokens that it issued.
#[async_trait]
pub trait TokenIssuer: Send + Sync {
    /// Issues an access token. The login that `claims` names has already been stored.
    async fn issue(&self, claims: &Claims) -> Result<Token, StoreError>;

    /// Returns `None` unless the token is authentic. The use cases check expiry and revocation, and
    /// cache the result.
    async fn verify(&self, token: &Token) -> Result<Option<Verified>, StoreError>;

    /// Loads the changes that other servers have made. Axle calls it several times a second.
    ///
    /// The returned number changes whenever an authentic token may have become invalid, for example
    /// because its key was revoked.
    async fn sync(&self) -> Result<u64, StoreError> {
        Ok(0)
    }

    /// Returns the JSON Web Key Set with which other services can verify the tokens.
    async fn jwks(&self) -> Result<String, StoreError> {
        Ok(r#"{"keys":[]}"#.to_owned())
    }
}

/// The claims of an authentic token that the use cases need.
#[doc(alias = "VerifiedClaims")]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Verified {
    pub login: LoginId,
    pub expires_at: Timestamp,
}

/// Generates random tokens and computes their digests.
pub trait SecretSource: Send + Sync {
    /// Returns 256 random bits as 43 URL-safe characters, for a refresh token or a password link.
    fn refresh_token(&self) -> Token;

    fn api_key(&self) -> Token;

    /// Returns whether the text has an API key's format and a correct checksum.
    fn is_api_key(&self, text: &str) -> bool;

    /// Returns whether the text begins as an API key does, as a mistyped key would.
    fn has_api_key_prefix(&self, text: &str) -> bool {
        self.is_api_key(text)
    }

    /// Returns a collision-resistant, one-way digest of a token.
    fn digest(&self, token: &str) -> Digest;
}

/// Stores the digests of opaque access tokens.
#[async_trait]
pub trait OpaqueTokenRepository: Send + Sync {
    async fn insert(&self, digest: &Digest, token: Verified) -> Result<(), StoreError>;

    async fn find(&self, digest: &Digest) -> Result<Option<Verified>, StoreError>;

    /// Deletes the tokens that expired before this time.
    async fn purge(&self, before: Timestamp) -> Result<(), StoreError>;

    /// Deletes the tokens that expired before this time and whose login has ended. The default
    /// implementation does nothing.
    ///
    /// An expired token can still log out, so [`purge`](Self::purge) is called with a time long
    /// past. This method frees the space sooner.
    async fn purge_spent(&self, _before: Timestamp) -> Result<(), StoreError> {
        Ok(())
    }
}

/// Issues the tokens with which Axle tells a backend who is calling.
#[async_trait]
pub trait BackendTokenIssuer: Send + Sync {
    /// Issues a token for one service's backend. The published keys verify it, and no
    /// [`TokenIssuer`] accepts it.
    async fn issue_for(&self, service: &str, claims: &Claims) -> Result<Token, StoreError>;
}
