//! The provider's signing keys, and the check of a token's signature.

use std::fmt;

use axle_domain::Token;
use jsonwebtoken::jwk::{Jwk, KeyOperations, PublicKeyUse};
use jsonwebtoken::{AlgorithmFamily, DecodingKey, Header, Validation};
use serde::Deserialize;
use serde_json::Value;

/// A JSON Web Key Set. Its keys are read one by one, so that an unknown kind hides no other.
#[derive(Deserialize)]
pub(crate) struct KeySet {
    keys: Vec<Value>,
}

/// A public key that may verify signatures.
pub(crate) struct SigningKey {
    jwk: Jwk,
    key: DecodingKey,
}

impl KeySet {
    pub(crate) fn signing_keys(self) -> Vec<SigningKey> {
        self.keys.into_iter().filter_map(SigningKey::read).collect()
    }
}

impl SigningKey {
    fn read(json: Value) -> Option<Self> {
        let jwk: Jwk = serde_json::from_value(json).ok()?;
        let key = DecodingKey::from_jwk(&jwk).ok()?;
        let is_for_signatures =
            matches!(jwk.common.public_key_use, None | Some(PublicKeyUse::Signature))
                && jwk
                    .common
                    .key_operations
                    .as_ref()
                    .is_none_or(|it| it.contains(&KeyOperations::Verify));
        (is_for_signatures && key.family() != AlgorithmFamily::Hmac).then_some(Self { jwk, key })
    }

    /// Returns whether this key may have signed a token with this header.
    pub(crate) fn fits(&self, header: &Header) -> bool {
        let common = &self.jwk.common;
        (header.kid.is_none() || header.kid == common.key_id)
            && self.key.family() == header.alg.family()
            && common
                .key_algorithm
                .is_none_or(|own| own.to_string().parse().ok() == Some(header.alg))
    }
}

impl PartialEq for SigningKey {
    fn eq(&self, other: &Self) -> bool {
        self.jwk == other.jwk
    }
}

impl fmt::Display for SigningKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{} ({:?})",
            self.jwk.common.key_id.as_deref().unwrap_or("without an id"),
            self.key.family()
        )
    }
}

/// Reads a token's header, and refuses one that no key of the provider could verify.
pub(crate) fn read_header(token: &Token) -> Result<Header, String> {
    let header = jsonwebtoken::decode_header(token.expose())
        .or(Err("it is not a JWT with a known signature algorithm"))?;
    if header.alg.family() == AlgorithmFamily::Hmac {
        return Err(format!(
            "it is signed with {:?}, as refresh tokens often are; expected an asymmetric algorithm",
            header.alg
        ));
    }
    if header.crit.is_some() {
        return Err("its header has critical extensions".to_owned());
    }
    Ok(header)
}

/// Returns the claims of a token whose signature is valid. It checks none of them.
pub(crate) fn verify(token: &Token, header: &Header, keys: &[SigningKey]) -> Result<Value, String> {
    let mut signature_only = Validation::new(header.alg);
    signature_only.required_spec_claims.clear();
    signature_only.validate_exp = false;
    signature_only.validate_aud = false;

    let mut problem = None;
    for key in keys.iter().filter(|key| key.fits(header)) {
        match jsonwebtoken::decode(token.expose(), &key.key, &signature_only) {
            Ok(verified) => return Ok(verified.claims),
            Err(error) => problem = Some(format!("the key {key} does not verify it: {error}")),
        }
    }
    Err(problem.unwrap_or_else(|| {
        let id: String = header.kid.iter().flat_map(|id| id.chars()).take(100).collect();
        let known: Vec<_> = keys.iter().map(ToString::to_string).collect();
        format!(
            "it names the key {id:?} for {:?}, and the provider publishes {known:?}",
            header.alg
        )
    }))
}
