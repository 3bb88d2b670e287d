//! Issues and verifies JWTs that are signed with ES256.

use std::sync::Arc;

use async_trait::async_trait;
use axle_domain::ports::{BackendTokenIssuer, StoreError, TokenIssuer, Verified};
use axle_domain::{Claims, LoginId, Timestamp, Token};
use jsonwebtoken::{Algorithm, Header, Validation};
use serde::Deserialize;
use serde::de::IgnoredAny;
use serde_json::{Value, json};
use uuid::Uuid;

use crate::KeyRing;
use crate::key_pair::KeyPairs;

/// Issues JWTs that anyone can verify from the published keys.
pub struct JwtIssuer {
    pub(crate) keys: Arc<KeyRing>,
    issuer: String,
    audience: String,
    validation: Validation,
}

/// The claims that Axle itself relies on. The email and roles come from the account instead.
#[derive(Deserialize)]
struct TrustedClaims {
    sid: Uuid,
    exp: i64,
    /// Present only in tokens issued for a backend, which Axle must not accept. Checking the
    /// audience is not enough, because a service's name could equal Axle's own audience.
    act: Option<IgnoredAny>,
}

impl JwtIssuer {
    pub fn new(keys: Arc<KeyRing>, issuer: String, audience: String) -> Self {
        let mut validation = Validation::new(Algorithm::ES256);
        validation.set_issuer(&[&issuer]);
        validation.set_audience(&[&audience]);
        validation.set_required_spec_claims(&["iss", "aud", "exp"]);
        // The caller checks the expiry. The library would use the system clock instead of the
        // injected one, and would allow a minute of leeway.
        validation.validate_exp = false;
        Self { keys, issuer, audience, validation }
    }

    pub(crate) fn sign(&self, claims: &Claims, key: &KeyPairs) -> Result<String, StoreError> {
        sign(&self.payload(&self.audience, claims), key)
    }

    fn payload(&self, audience: &str, claims: &Claims) -> Value {
        let Claims { caller, issued_at, expires_at } = claims;
        json!({
            "iss": self.issuer,
            "aud": audience,
            "sub": caller.id.0,
            "iat": issued_at.seconds(),
            "exp": expires_at.seconds(),
            "jti": Uuid::new_v4(),
            "sid": caller.login.0,
            "email": caller.email.as_str(),
            "roles": caller.roles.names().collect::<Vec<_>>(),
        })
    }
}

#[async_trait]
impl TokenIssuer for JwtIssuer {
    async fn issue(&self, claims: &Claims) -> Result<Token, StoreError> {
        self.sign(claims, &*self.keys.active().await?).map(Token::new)
    }

    async fn verify(&self, token: &Token) -> Result<Option<Verified>, StoreError> {
        let token = token.expose();
        let Ok(header) = jsonwebtoken::decode_header(token) else { return Ok(None) };
        if header.alg != Algorithm::ES256 {
            return Ok(None);
        }
        let Some(key_id) = header.kid else { return Ok(None) };
        let Some(key) = self.keys.find(&key_id).await? else { return Ok(None) };
        let decoded =
            jsonwebtoken::decode::<TrustedClaims>(token, &key.verifying, &self.validation);
        let Ok(jwt) = decoded else { return Ok(None) };
        if jwt.claims.act.is_some() {
            return Ok(None);
        }
        Ok(Some(Verified {
            login: LoginId(jwt.claims.sid),
            expires_at: Timestamp::from_seconds(jwt.claims.exp),
        }))
    }
}

#[async_trait]
impl BackendTokenIssuer for JwtIssuer {
    async fn issue_for(&self, service: &str, claims: &Claims) -> Result<Token, StoreError> {
        let mut payload = self.payload(service, claims);
        // RFC 8693, section 4.1: Axle acts for the subject.
        payload["act"] = json!({ "sub": self.issuer });
        sign(&payload, &*self.keys.active().await?).map(Token::new)
    }
}

fn sign(payload: &Value, key: &KeyPairs) -> Result<String, StoreError> {
    let mut header = Header::new(Algorithm::ES256);
    header.kid = Some(key.id.0.clone());
    jsonwebtoken::encode(&header, payload, &key.signing).map_err(StoreError::new)
}
