//! Makes, seals and opens the material of a stored key.
//!
//! In the clear it is `plain:SIGNING.DECRYPTING`, two PKCS #8 documents in base64url. Sealed, it
//! is `sealed:` and the base64url of a nonce and that text under AES-256-GCM. The key's id is the
//! associated data, so that sealed keys cannot be swapped. The secret of a second factor is sealed
//! alike, under its account's id.

use aws_lc_rs::aead::{AES_256_GCM, Aad, LessSafeKey, NONCE_LEN, Nonce, UnboundKey};
use aws_lc_rs::agreement::{ECDH_P256, PrivateKey};
use aws_lc_rs::encoding::{AsDer, Pkcs8V1Der};
use aws_lc_rs::error::Unspecified;
use aws_lc_rs::hkdf::{HKDF_SHA256, Salt};
use axle_domain::ports::{KeyFactory, Sealer, StoreError};
use axle_domain::{AccountId, Key, KeyId, KeyState, StoredSecret, Timestamp, Token};
use base64::prelude::{BASE64_URL_SAFE_NO_PAD as BASE64URL, Engine};
use secrecy::{ExposeSecret, SecretString};
use uuid::Uuid;

use crate::key_pair::KeyPairs;

const PLAIN: &str = "plain:";
const SEALED: &str = "sealed:";
const MIN_SECRET_BYTES: usize = 16;

/// Seals keys with a secret. By default there is none, and keys are stored in the clear.
#[derive(Default)]
pub struct SealingKeyFactory {
    seal: Option<LessSafeKey>,
}

/// The secret is too short to resist guessing.
#[derive(Debug, thiserror::Error)]
#[error("the secret needs at least {MIN_SECRET_BYTES} bytes; try `openssl rand -base64 32`")]
pub struct ShortSecret;

impl SealingKeyFactory {
    /// White space around the secret is ignored, since editors add and change line ends.
    pub fn sealing_with(secret: &[u8]) -> Result<Self, ShortSecret> {
        let secret = Some(secret.trim_ascii()).filter(|secret| secret.len() >= MIN_SECRET_BYTES);
        let root = Salt::new(HKDF_SHA256, b"axle").extract(secret.ok_or(ShortSecret)?);
        let key = root.expand(&[b"key sealing"], &AES_256_GCM).map_err(|_| ShortSecret)?;
        Ok(Self { seal: Some(LessSafeKey::new(UnboundKey::from(key))) })
    }

    pub(crate) fn open(&self, key: &Key) -> Result<KeyPairs, StoreError> {
        let unsealed;
        let mut material = key.material.expose_secret();
        if let Some(sealed) = material.strip_prefix(SEALED) {
            let seal = self.seal.as_ref().ok_or_else(|| {
                StoreError::new("the keys are sealed; set token.key_secret_file to their secret")
            })?;
            unsealed = unseal(seal, &key.id.0, sealed).ok_or_else(|| {
                StoreError::new(
                    "token.key_secret_file does not hold the secret that sealed the keys",
                )
            })?;
            material = unsealed.expose_secret();
        }
        let pairs = || {
            let (signing, decrypting) = material.strip_prefix(PLAIN)?.split_once('.')?;
            let (signing, decrypting) = (BASE64URL.decode(signing), BASE64URL.decode(decrypting));
            KeyPairs::new(key.id.clone(), &signing.ok()?, &decrypting.ok()?)
        };
        pairs().ok_or_else(|| StoreError::new(format!("the key {} is damaged", key.id)))
    }

    /// `None` if there is no secret, or the key is sealed already.
    fn sealed(&self, key: &Key) -> Result<Option<Key>, Unspecified> {
        let material = key.material.expose_secret();
        let Some(seal) = self.seal.as_ref().filter(|_| material.starts_with(PLAIN)) else {
            return Ok(None);
        };
        let material = format!("{SEALED}{}", seal_text(seal, &key.id.0, material)?);
        Ok(Some(Key { material: material.into(), ..key.clone() }))
    }
}

impl KeyFactory for SealingKeyFactory {
    fn create(&self, now: Timestamp) -> Result<Key, StoreError> {
        let generate = || {
            let der: Pkcs8V1Der<'_> = PrivateKey::generate(&ECDH_P256)?.as_der()?;
            Ok::<_, Unspecified>(BASE64URL.encode(der.as_ref()))
        };
        let create = || {
            let key = Key {
                id: KeyId(Uuid::new_v4().simple().to_string()),
                material: format!("{PLAIN}{}.{}", generate()?, generate()?).into(),
                created_at: now,
                state: KeyState::Active,
            };
            Ok::<_, Unspecified>(self.sealed(&key)?.unwrap_or(key))
        };
        create().map_err(StoreError::new)
    }

    fn inspect(&self, key: &Key) -> Result<Option<Key>, StoreError> {
        self.open(key)?;
        self.sealed(key).map_err(StoreError::new)
    }
}

impl Sealer for SealingKeyFactory {
    fn seal(&self, secret: &str, account: AccountId) -> Result<StoredSecret, StoreError> {
        let text = match &self.seal {
            Some(seal) => {
                seal_text(seal, &account.0.to_string(), secret).map_err(StoreError::new)?
            }
            None => secret.to_owned(),
        };
        Ok(StoredSecret { text: Token::new(text), is_sealed: self.seal.is_some() })
    }

    fn unseal(&self, stored: &StoredSecret, account: AccountId) -> Result<Token, StoreError> {
        if !stored.is_sealed {
            return Ok(stored.text.clone());
        }
        let open = |seal| unseal(seal, &account.0.to_string(), stored.text.expose());
        let secret = self.seal.as_ref().and_then(open).ok_or_else(|| {
            StoreError::new("token.key_secret_file does not hold the secret that sealed the second factors in axle_second_factors")
        })?;
        Ok(Token::new(secret.expose_secret().to_owned()))
    }
}

pub(crate) fn random_nonce() -> Result<[u8; NONCE_LEN], Unspecified> {
    let mut nonce = [0; NONCE_LEN];
    aws_lc_rs::rand::fill(&mut nonce).map(|()| nonce)
}

fn seal_text(seal: &LessSafeKey, id: &str, text: &str) -> Result<String, Unspecified> {
    let (nonce, mut bytes) = (random_nonce()?, text.as_bytes().to_vec());
    seal.seal_in_place_append_tag(Nonce::assume_unique_for_key(nonce), Aad::from(id), &mut bytes)?;
    Ok(BASE64URL.encode([&nonce, &bytes[..]].concat()))
}

fn unseal(seal: &LessSafeKey, id: &str, sealed: &str) -> Option<SecretString> {
    let mut bytes = BASE64URL.decode(sealed).ok()?;
    let (nonce, text) = bytes.split_first_chunk_mut::<NONCE_LEN>()?;
    let plain = seal.open_in_place(Nonce::assume_unique_for_key(*nonce), Aad::from(id), text);
    Some(str::from_utf8(plain.ok()?).ok()?.into())
}
