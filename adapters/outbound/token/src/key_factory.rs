//! Generates key material, and seals (encrypts) and opens it for storage.
//!
//! Unsealed material is `plain:SIGNING.DECRYPTING`, which holds two PKCS #8 documents in base64url.
//! Sealed material is `sealed:` followed by the base64url of a nonce and the unsealed text
//! encrypted with AES-256-GCM. The key's id is the associated data, so that sealed keys cannot be
//! swapped. A second factor's secret is sealed in the same way, with its account's id as the
//! associated data.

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
    sealing_key: Option<LessSafeKey>,
}

/// The secret is too short to resist guessing.
#[derive(Debug, thiserror::Error)]
#[error("the secret needs at least {MIN_SECRET_BYTES} bytes; try `openssl rand -base64 32`")]
pub struct ShortSecret;

impl SealingKeyFactory {
    /// Creates a factory that seals with `secret`. White space around the secret is ignored,
    /// because editors add and change line endings.
    pub fn sealing_with(secret: &[u8]) -> Result<Self, ShortSecret> {
        let secret = secret.trim_ascii();
        if secret.len() < MIN_SECRET_BYTES {
            return Err(ShortSecret);
        }
        let root = Salt::new(HKDF_SHA256, b"axle").extract(secret);
        let key = root.expand(&[b"key sealing"], &AES_256_GCM).map_err(|_| ShortSecret)?;
        Ok(Self { sealing_key: Some(LessSafeKey::new(UnboundKey::from(key))) })
    }

    pub(crate) fn open(&self, key: &Key) -> Result<KeyPairs, StoreError> {
        let unsealed;
        let mut material = key.material.expose_secret();
        if let Some(sealed) = material.strip_prefix(SEALED) {
            let sealing_key = self.sealing_key.as_ref().ok_or_else(|| {
                StoreError::new("the keys are sealed; set token.key_secret_file to their secret")
            })?;
            unsealed = unseal(sealing_key, &key.id.0, sealed).ok_or_else(|| {
                StoreError::new(
                    "token.key_secret_file does not hold the secret that sealed the keys",
                )
            })?;
            material = unsealed.expose_secret();
        }
        let pairs = || {
            let (signing, decrypting) = material.strip_prefix(PLAIN)?.split_once('.')?;
            let signing = BASE64URL.decode(signing).ok()?;
            let decrypting = BASE64URL.decode(decrypting).ok()?;
            KeyPairs::new(key.id.clone(), &signing, &decrypting)
        };
        pairs().ok_or_else(|| StoreError::new(format!("the key {} is damaged", key.id)))
    }

    /// Returns a sealed copy of the key, or `None` if there is no secret or the key is already
    /// sealed.
    fn sealed(&self, key: &Key) -> Result<Option<Key>, Unspecified> {
        let material = key.material.expose_secret();
        let Some(sealing_key) = &self.sealing_key else { return Ok(None) };
        if !material.starts_with(PLAIN) {
            return Ok(None);
        }
        let material = format!("{SEALED}{}", seal_text(sealing_key, &key.id.0, material)?);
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
        let text = match &self.sealing_key {
            Some(sealing_key) => {
                seal_text(sealing_key, &account.0.to_string(), secret).map_err(StoreError::new)?
            }
            None => secret.to_owned(),
        };
        Ok(StoredSecret { text: Token::new(text), is_sealed: self.sealing_key.is_some() })
    }

    fn unseal(&self, stored: &StoredSecret, account: AccountId) -> Result<Token, StoreError> {
        if !stored.is_sealed {
            return Ok(stored.text.clone());
        }
        let open = |sealing_key| unseal(sealing_key, &account.0.to_string(), stored.text.expose());
        let secret = self.sealing_key.as_ref().and_then(open).ok_or_else(|| {
            StoreError::new("token.key_secret_file does not hold the secret that sealed the second factors in axle_second_factors")
        })?;
        Ok(Token::new(secret.expose_secret().to_owned()))
    }
}

pub(crate) fn random_nonce() -> Result<[u8; NONCE_LEN], Unspecified> {
    let mut nonce = [0; NONCE_LEN];
    aws_lc_rs::rand::fill(&mut nonce)?;
    Ok(nonce)
}

fn seal_text(sealing_key: &LessSafeKey, id: &str, text: &str) -> Result<String, Unspecified> {
    let nonce = random_nonce()?;
    let mut bytes = text.as_bytes().to_vec();
    sealing_key.seal_in_place_append_tag(
        Nonce::assume_unique_for_key(nonce),
        Aad::from(id),
        &mut bytes,
    )?;
    Ok(BASE64URL.encode([&nonce, &bytes[..]].concat()))
}

fn unseal(sealing_key: &LessSafeKey, id: &str, sealed: &str) -> Option<SecretString> {
    let mut bytes = BASE64URL.decode(sealed).ok()?;
    let (nonce, text) = bytes.split_first_chunk_mut::<NONCE_LEN>()?;
    let plain =
        sealing_key.open_in_place(Nonce::assume_unique_for_key(*nonce), Aad::from(id), text);
    Some(str::from_utf8(plain.ok()?).ok()?.into())
}
