//! Opaque tokens, which are random letters and digits and carry no claims.

use std::sync::Arc;

use async_trait::async_trait;
use aws_lc_rs::digest::{SHA256, digest};
use axle_domain::ports::{OpaqueTokenRepository, SecretSource, StoreError, TokenIssuer, Verified};
use axle_domain::{Claims, Digest, Token};
use rand::distr::{Alphanumeric, SampleString};

use crate::api_key;

/// The length of an access token. It matches the Axis2 sample's tokens and gives 119 random bits.
const ACCESS_CHARS: usize = 20;
/// The length of a refresh token, which gives 256 random bits.
const REFRESH_CHARS: usize = 43;

/// Issues 20-character tokens, and stores their digests.
pub struct OpaqueIssuer(pub Arc<dyn OpaqueTokenRepository>);

/// Generates secrets with a random generator that the operating system seeds, and digests them with
/// SHA-256. A fast hash is enough, because the secrets are too long to guess.
pub struct SystemSecrets;

#[async_trait]
impl TokenIssuer for OpaqueIssuer {
    async fn issue(&self, claims: &Claims) -> Result<Token, StoreError> {
        let token = random(ACCESS_CHARS);
        let record = Verified { login: claims.caller.login, expires_at: claims.expires_at };
        self.0.insert(&SystemSecrets.digest(token.expose()), record).await?;
        Ok(token)
    }

    async fn verify(&self, token: &Token) -> Result<Option<Verified>, StoreError> {
        let token = token.expose();
        if token.len() != ACCESS_CHARS || !token.bytes().all(|byte| byte.is_ascii_alphanumeric()) {
            return Ok(None);
        }
        self.0.find(&SystemSecrets.digest(token)).await
    }
}

impl SecretSource for SystemSecrets {
    fn refresh_token(&self) -> Token {
        random(REFRESH_CHARS)
    }

    fn api_key(&self) -> Token {
        Token::new(api_key::with_checksum(random(api_key::RANDOM_CHARS).expose()))
    }

    fn is_api_key(&self, text: &str) -> bool {
        api_key::is_well_formed(text)
    }

    fn has_api_key_prefix(&self, text: &str) -> bool {
        text.starts_with(api_key::PREFIX)
    }

    fn digest(&self, token: &str) -> Digest {
        let mut bytes = [0; 32];
        bytes.copy_from_slice(digest(&SHA256, token.as_bytes()).as_ref());
        Digest(bytes)
    }
}

fn random(chars: usize) -> Token {
    Token::new(Alphanumeric.sample_string(&mut rand::rng(), chars))
}
