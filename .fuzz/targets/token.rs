//! Token parsing never panics, and accepts nothing but the tokens that were issued.
//!
//! An input is tried as a token, and as an edit to a genuine one. Edits are made to the decoded
//! parts, so that they get past base64 and the look-up of the key.
#![no_main]

use std::sync::{Arc, LazyLock};

use axle_domain::ports::{KeyFactory, KeyRepository, StoreError, TokenIssuer};
use axle_domain::{AccountId, Caller, Claims, Email, Key, KeyId, LoginId, Roles, Timestamp, Token};
use axle_token::{JweIssuer, JwtIssuer, KeyRing, SealingKeyFactory};
use base64::prelude::{BASE64_URL_SAFE_NO_PAD as BASE64URL, Engine};
use futures_executor::block_on;

struct OneKey(Key);

#[async_trait::async_trait]
impl KeyRepository for OneKey {
    async fn list(&self) -> Result<Vec<Key>, StoreError> {
        Ok(vec![self.0.clone()])
    }

    async fn insert_first(&self, _: &Key) -> Result<bool, StoreError> {
        unreachable!("verifying writes nothing")
    }

    async fn rotate(&self, _: &Key) -> Result<(), StoreError> {
        unreachable!("verifying writes nothing")
    }

    async fn replace_material(&self, _: &Key) -> Result<(), StoreError> {
        unreachable!("verifying writes nothing")
    }

    async fn remove_retired(&self, _: &KeyId) -> Result<bool, StoreError> {
        unreachable!("verifying writes nothing")
    }
}

/// Each issuer, and a token of its own.
static FORMATS: LazyLock<[(Arc<dyn TokenIssuer>, String); 2]> = LazyLock::new(|| {
    let (factory, now) = (SealingKeyFactory::default(), Timestamp::from_seconds(0));
    let keys = KeyRing::new(Arc::new(OneKey(factory.create(now).unwrap())), Arc::new(factory));
    let jwt = Arc::new(JwtIssuer::new(Arc::new(keys), "axle".into(), "axle".into()));
    let caller = Caller {
        id: AccountId(Default::default()),
        email: Email::parse("ada@example.org").unwrap(),
        roles: Roles::default(),
        login: LoginId(Default::default()),
    };
    let claims = Claims { caller, issued_at: now, expires_at: now };
    [jwt.clone() as Arc<dyn TokenIssuer>, Arc::new(JweIssuer(jwt))].map(|issuer| {
        let token = block_on(issuer.issue(&claims)).unwrap().expose().to_owned();
        (issuer, token)
    })
});

fn edited(token: &str, [part, at, length]: [u8; 3], insert: &[u8]) -> String {
    let mut parts: Vec<_> = token.split('.').map(|it| BASE64URL.decode(it).unwrap()).collect();
    let count = parts.len();
    let part = &mut parts[usize::from(part) % count];
    let start = usize::from(at).min(part.len());
    let end = (start + usize::from(length)).min(part.len());
    part.splice(start..end, insert.iter().copied());
    parts.iter().map(|part| BASE64URL.encode(part)).collect::<Vec<_>>().join(".")
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    for (issuer, genuine) in &*FORMATS {
        let edit = input.split_first_chunk().map(|(place, insert)| edited(genuine, *place, insert));
        for token in edit.into_iter().chain([String::from_utf8_lossy(input).into_owned()]) {
            let verified = block_on(issuer.verify(&Token::new(token.clone()))).unwrap();
            assert_eq!(verified.is_some(), token == *genuine, "{token}");
        }
    }
});
