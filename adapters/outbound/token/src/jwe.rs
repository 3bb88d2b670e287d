//! A signed JWT nested in a compact JWE (RFC 7516), so that its holder cannot read it.
//!
//! The only algorithms are ECDH-ES on P-256 and A256GCM (RFC 7518, sections 4.6 and 5.3). This
//! module only lays out the bytes as the RFCs specify. All cryptographic primitives come from
//! aws-lc.

use std::sync::Arc;

use async_trait::async_trait;
use aws_lc_rs::aead::{AES_256_GCM, Aad, LessSafeKey, Nonce, UnboundKey};
use aws_lc_rs::agreement::{ECDH_P256, PrivateKey, UnparsedPublicKey, agree};
use aws_lc_rs::error::Unspecified;
use aws_lc_rs::kdf::{SskdfDigestAlgorithmId, get_sskdf_digest_algorithm, sskdf_digest};
use axle_domain::ports::{StoreError, TokenIssuer, Verified};
use axle_domain::{Claims, Token};
use base64::prelude::{BASE64_URL_SAFE_NO_PAD as BASE64URL, Engine};
use serde::{Deserialize, Serialize};

use crate::JwtIssuer;
use crate::key_factory::random_nonce;
use crate::key_pair::{KeyPairs, PublicJwk};

const ALG: &str = "ECDH-ES";
const ENC: &str = "A256GCM";
const CTY: &str = "JWT";

/// Encrypts what a [`JwtIssuer`] signs.
pub struct JweIssuer(pub Arc<JwtIssuer>);

/// The JWE protected header. A header with any other member, such as `zip` or `crit`, is refused.
#[derive(Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
struct Header {
    alg: String,
    enc: String,
    cty: String,
    kid: String,
    epk: PublicJwk,
}

/// The parts of a compact JWE. The encrypted key is omitted, because direct key agreement leaves it
/// empty.
struct Parts<'a> {
    protected: &'a str,
    header: Header,
    nonce: Nonce,
    ciphertext_and_tag: Vec<u8>,
}

#[async_trait]
impl TokenIssuer for JweIssuer {
    async fn issue(&self, claims: &Claims) -> Result<Token, StoreError> {
        let key = self.0.keys.active().await?;
        encrypt(self.0.sign(claims, &key)?, &key).map(Token::new).map_err(StoreError::new)
    }

    async fn verify(&self, token: &Token) -> Result<Option<Verified>, StoreError> {
        let Some(parts) = Parts::split(token.expose()) else { return Ok(None) };
        let Some(key) = self.0.keys.find(&parts.header.kid).await? else { return Ok(None) };
        match parts.decrypt(&key) {
            // Anyone with the public key can encrypt, so the inner signature must be verified too.
            Some(signed) => self.0.verify(&signed).await,
            None => Ok(None),
        }
    }
}

fn encrypt(signed: String, key: &KeyPairs) -> Result<String, Unspecified> {
    let ephemeral = PrivateKey::generate(&ECDH_P256)?;
    let epk = PublicJwk::new(&ephemeral.compute_public_key()?).ok_or(Unspecified)?;
    let header =
        Header { alg: ALG.into(), enc: ENC.into(), cty: CTY.into(), kid: key.id.0.clone(), epk };
    let protected = BASE64URL.encode(serde_json::to_vec(&header).map_err(|_| Unspecified)?);

    let nonce = random_nonce()?;
    let mut text = signed.into_bytes();
    let tag = content_key(&ephemeral, key.encrypting.as_ref())?.seal_in_place_separate_tag(
        Nonce::assume_unique_for_key(nonce),
        Aad::from(&protected),
        &mut text,
    )?;
    let [nonce, text, tag] = [&nonce, &text[..], tag.as_ref()].map(|part| BASE64URL.encode(part));
    Ok(format!("{protected}..{nonce}.{text}.{tag}"))
}

impl<'a> Parts<'a> {
    fn split(token: &'a str) -> Option<Self> {
        let [protected, "", nonce, text, tag] = token.splitn(6, '.').collect::<Vec<_>>()[..] else {
            return None;
        };
        let decode = |part| BASE64URL.decode(part).ok();
        let header: Header = serde_json::from_slice(&decode(protected)?).ok()?;
        let nonce = Nonce::try_assume_unique_for_key(&decode(nonce)?).ok()?;
        let tag = decode(tag).filter(|tag| tag.len() == AES_256_GCM.tag_len())?;
        let ciphertext_and_tag = [decode(text)?, tag].concat();
        let is_supported = header.alg == ALG && header.enc == ENC && header.cty == CTY;
        is_supported.then_some(Self { protected, header, nonce, ciphertext_and_tag })
    }

    fn decrypt(mut self, key: &KeyPairs) -> Option<Token> {
        let key = content_key(&key.decrypting, &self.header.epk.point()?).ok()?;
        let text =
            key.open_in_place(self.nonce, Aad::from(self.protected), &mut self.ciphertext_and_tag);
        Some(Token::new(str::from_utf8(text.ok()?).ok()?.to_owned()))
    }
}

fn content_key(private: &PrivateKey, peer: &[u8]) -> Result<LessSafeKey, Unspecified> {
    let key: [u8; 32] = derive(private, peer, [ENC, "", ""])?;
    Ok(LessSafeKey::new(UnboundKey::new(&AES_256_GCM, &key)?))
}

/// Derives a key with ECDH and then the Concat KDF. `names` holds the names of the algorithm and of
/// the two parties.
///
/// `agree` refuses a point that is not on the curve, which would otherwise leak the private key.
fn derive<const BYTES: usize>(
    private: &PrivateKey,
    peer: &[u8],
    names: [&str; 3],
) -> Result<[u8; BYTES], Unspecified> {
    let mut info = Vec::new();
    for name in names {
        info.extend((name.len() as u32).to_be_bytes());
        info.extend(name.as_bytes());
    }
    info.extend((BYTES as u32 * 8).to_be_bytes());

    let sha256 = get_sskdf_digest_algorithm(SskdfDigestAlgorithmId::Sha256).ok_or(Unspecified)?;
    agree(private, UnparsedPublicKey::new(&ECDH_P256, peer), Unspecified, |shared| {
        let mut key = [0; BYTES];
        sskdf_digest(sha256, shared, &info, &mut key).map(|()| key)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Bob's private key and Alice's ephemeral public key in RFC 7518, appendix C.
    fn appendix_c() -> (PrivateKey, Vec<u8>) {
        let bob = BASE64URL.decode("VEmDZpDXXK8p8N0Cndsxs924q6nS1RXFASRl6BfUqdw").unwrap();
        let alice: PublicJwk = serde_json::from_value(serde_json::json!({
            "kty": "EC",
            "crv": "P-256",
            "x": "gI0GAILBdu7T53akrFmMyGcsF3n5dO7MmwNBHKW5SV0",
            "y": "SLW_xSffzlPWrHEVI30DHM_4egVwt3NQqeUD7nMFpps",
        }))
        .unwrap();
        (PrivateKey::from_private_key(&ECDH_P256, &bob).unwrap(), alice.point().unwrap())
    }

    #[test]
    fn the_key_derivation_matches_rfc_7518_appendix_c() {
        let (bob, alice) = appendix_c();
        let key: [u8; 16] = derive(&bob, &alice, ["A128GCM", "Alice", "Bob"]).unwrap();
        assert_eq!(BASE64URL.encode(key), "VqqN6vgjbSBcIijNcacQGg");
    }

    #[test]
    fn a_point_off_the_curve_is_refused_before_it_meets_the_private_key() {
        let (bob, mut alice) = appendix_c();
        alice[64] ^= 1;
        assert!(content_key(&bob, &alice).is_err());
        alice[1..].fill(0);
        assert!(content_key(&bob, &alice).is_err());
    }
}
