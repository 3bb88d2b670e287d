//! Tokens signed with ES256.

use std::sync::Arc;

use async_trait::async_trait;
use axle_domain::ports::{StoreError, TokenIssuer, Verified};
use axle_domain::{Claims, LoginId, Timestamp, Token};
use jsonwebtoken::{Algorithm, Header, Validation};
use serde::Deserialize;
use serde_json::json;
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
struct Trusted {
    sid: Uuid,
    exp: i64,
}

impl JwtIssuer {
    pub fn new(keys: Arc<KeyRing>, issuer: String, audience: String) -> Self {
        let mut validation = Validation::new(Algorithm::ES256);
        validation.set_issuer(&[&issuer]);
        validation.set_audience(&[&audience]);
        validation.set_required_spec_claims(&["iss", "aud", "exp"]);
        // The library would read the system's clock and allow a minute's grace.
        validation.validate_exp = false;
        Self { keys, issuer, audience, validation }
    }

    pub(crate) fn sign(&self, claims: &Claims, key: &KeyPairs) -> Result<String, StoreError> {
        let mut header = Header::new(Algorithm::ES256);
        header.kid = Some(key.id.0.clone());
        let Claims { caller, issued_at, expires_at } = claims;
        let payload = json!({
            "iss": self.issuer,
            "aud": self.audience,
            "sub": caller.id.0,
            "iat": issued_at.seconds(),
            "exp": expires_at.seconds(),
            "jti": Uuid::new_v4(),
            "sid": caller.login.0,
            "email": caller.email.as_str(),
            "roles": caller.roles.names().collect::<Vec<_>>(),
        });
        jsonwebtoken::encode(&header, &payload, &key.signing).map_err(StoreError::new)
    }
}

#[async_trait]
impl TokenIssuer for JwtIssuer {
    async fn issue(&self, claims: &Claims) -> Result<Token, StoreError> {
        self.sign(claims, &*self.keys.active().await?).map(Token::new)
    }

    async fn verify(&self, token: &Token) -> Result<Option<Verified>, StoreError> {
        let token = token.expose();
        let header = jsonwebtoken::decode_header(token).ok();
        let id =
            header.filter(|header| header.alg == Algorithm::ES256).and_then(|header| header.kid);
        let Some(id) = id else { return Ok(None) };
        let Some(key) = self.keys.find(&id).await? else { return Ok(None) };
        let decoded = jsonwebtoken::decode::<Trusted>(token, &key.verifying, &self.validation);
        Ok(decoded.ok().map(|jwt| Verified {
            login: LoginId(jwt.claims.sid),
            expires_at: Timestamp::from_seconds(jwt.claims.exp),
        }))
    }
}
