//! The parsed form of a stored key: one P-256 pair for signing and another for encrypting.

use aws_lc_rs::agreement::{ECDH_P256, PrivateKey, PublicKey};
use axle_domain::KeyId;
use base64::prelude::{BASE64_URL_SAFE_NO_PAD as BASE64URL, Engine};
use jsonwebtoken::{DecodingKey, EncodingKey};
use serde::{Deserialize, Serialize};

const COORDINATE_BYTES: usize = 32;
/// The first byte of a point in SEC 1's uncompressed form.
const UNCOMPRESSED: u8 = 4;

pub(crate) struct KeyPairs {
    pub(crate) id: KeyId,
    pub(crate) signing: EncodingKey,
    pub(crate) verifying: DecodingKey,
    pub(crate) verifying_jwk: PublicJwk,
    pub(crate) decrypting: PrivateKey,
    pub(crate) encrypting: PublicKey,
}

/// A public P-256 key as a JWK (RFC 7518, section 6.2.1).
#[derive(Clone, Deserialize, Serialize)]
pub(crate) struct PublicJwk {
    kty: String,
    crv: String,
    x: String,
    y: String,
}

impl KeyPairs {
    /// Parses two private keys from PKCS #8 documents. Returns `None` if either is invalid.
    pub(crate) fn new(id: KeyId, signing: &[u8], decrypting: &[u8]) -> Option<Self> {
        let open = |der| {
            let private = PrivateKey::from_private_key_der(&ECDH_P256, der).ok()?;
            Some((private.compute_public_key().ok()?, private))
        };
        let (verifying, _) = open(signing)?;
        let (encrypting, decrypting) = open(decrypting)?;
        Some(Self {
            id,
            signing: EncodingKey::from_ec_der(signing),
            verifying: DecodingKey::from_ec_der(verifying.as_ref()),
            verifying_jwk: PublicJwk::new(&verifying)?,
            decrypting,
            encrypting,
        })
    }
}

impl PublicJwk {
    pub(crate) fn new(key: &PublicKey) -> Option<Self> {
        let (x, y) =
            key.as_ref().strip_prefix(&[UNCOMPRESSED])?.split_at_checked(COORDINATE_BYTES)?;
        Some(Self {
            kty: "EC".to_owned(),
            crv: "P-256".to_owned(),
            x: BASE64URL.encode(x),
            y: BASE64URL.encode(y),
        })
    }

    /// Returns the point in uncompressed form. It does not check that the point is on the curve.
    pub(crate) fn point(&self) -> Option<Vec<u8>> {
        let decode =
            |text| BASE64URL.decode(text).ok().filter(|bytes| bytes.len() == COORDINATE_BYTES);
        let point = [vec![UNCOMPRESSED], decode(&self.x)?, decode(&self.y)?].concat();
        (self.kty == "EC" && self.crv == "P-256").then_some(point)
    }
}
