//! Hashes passwords with Argon2id, off the async threads.
//!
//! Axle's own hashes are bare PHC strings, of the password in Unicode form NFKC. Imported ones
//! keep a `{label}`, and are checked against the password as typed, as their makers did.

use std::sync::Arc;

use argon2::{Algorithm, Block, Params, Version};
use async_trait::async_trait;
use axle_domain::ports::{Adopted, HashScheme, PasswordChecker, StoreError, Verdict};
use axle_domain::{Password, PasswordHash};
use base64::prelude::{BASE64_STANDARD_NO_PAD, Engine};
use parking_lot::Mutex;
use unicode_normalization::UnicodeNormalization;

use crate::label::Labelled;
use crate::noop::same;
use crate::scheme::{Argon2Hash, Scheme};

const SALT_BYTES: usize = 16;
const HASH_BYTES: usize = 32;

/// The checker for production.
pub struct Argon2idChecker(Arc<Hasher>);

struct Hasher {
    params: Params,
    /// Work areas to use again. An allocator would keep one for every thread that ever hashed;
    /// this keeps as many as have been in use at once.
    idle_memory: Mutex<Vec<Vec<Block>>>,
}

impl Argon2idChecker {
    pub fn new(memory_kib: u32, iterations: u32, parallelism: u32) -> Result<Self, argon2::Error> {
        let params = Params::new(memory_kib, iterations, parallelism, Some(HASH_BYTES))?;
        Ok(Self(Arc::new(Hasher { params, idle_memory: Mutex::default() })))
    }

    async fn off_thread<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Hasher) -> Result<T, StoreError> + Send + 'static,
    ) -> Result<T, StoreError> {
        let hasher = self.0.clone();
        tokio::task::spawn_blocking(move || work(&hasher)).await.map_err(StoreError::new)?
    }
}

#[async_trait]
impl PasswordChecker for Argon2idChecker {
    async fn hash(&self, password: &Password) -> Result<PasswordHash, StoreError> {
        let password = password.clone();
        self.off_thread(move |hasher| hasher.hash(&password)).await
    }

    async fn verify(
        &self,
        password: &Password,
        hash: Option<&PasswordHash>,
    ) -> Result<Verdict, StoreError> {
        let (password, hash) = (password.clone(), hash.cloned());
        self.off_thread(move |hasher| hasher.verify(&password, hash.as_ref())).await
    }

    fn adopt(&self, stored: &PasswordHash) -> Result<Adopted, String> {
        if let Scheme::Plain(plain) = Scheme::parse(stored.expose())? {
            return Password::parse(plain.to_owned())
                .map(Adopted::Plain)
                .map_err(|e| e.to_string());
        }
        let labelled = Labelled::of(stored.expose()).ok_or("the password has no scheme")?;
        Ok(Adopted::Hash(PasswordHash::new(format!(
            "{{{}}}{}",
            labelled.id,
            labelled.value.trim()
        ))))
    }

    fn scheme_of(&self, stored: &PasswordHash) -> Option<HashScheme> {
        Labelled::of(stored.expose()).map(|labelled| labelled.scheme())
    }
}

impl Hasher {
    fn hash(&self, password: &Password) -> Result<PasswordHash, StoreError> {
        let mut recipe = self.recipe();
        aws_lc_rs::rand::fill(&mut recipe.salt).map_err(StoreError::new)?;
        let hash = BASE64_STANDARD_NO_PAD.encode(self.derive(password, &recipe)?);
        let salt = BASE64_STANDARD_NO_PAD.encode(&recipe.salt);
        let (m, t, p) = (self.params.m_cost(), self.params.t_cost(), self.params.p_cost());
        Ok(PasswordHash::new(format!("$argon2id$v=19$m={m},t={t},p={p}${salt}${hash}")))
    }

    fn verify(
        &self,
        password: &Password,
        stored: Option<&PasswordHash>,
    ) -> Result<Verdict, StoreError> {
        let stored = stored.map_or("", PasswordHash::expose);
        if let Some(own) = Argon2Hash::parse(stored) {
            let current = own.algorithm == Algorithm::Argon2id && own.params == self.params;
            return Ok(match same(&self.derive(password, &own)?, &own.hash) {
                true if current => Verdict::Right,
                true => Verdict::RightButOutdated,
                false => Verdict::Wrong,
            });
        }
        let scheme = Scheme::parse(stored).ok();
        if scheme.as_ref().is_some_and(|scheme| scheme.matches(password.expose().as_bytes())) {
            // bcrypt has not checked what follows its 72 bytes, so a typo there must not be stored.
            let is_unsure =
                matches!(scheme, Some(Scheme::Bcrypt(_))) && password.expose().len() >= 72;
            return Ok(if is_unsure { Verdict::Right } else { Verdict::RightButOutdated });
        }
        if matches!(scheme, None | Some(Scheme::Plain(_) | Scheme::Digest(_))) {
            // Nothing slow has run yet, and a quick refusal would tell a client why.
            std::hint::black_box(self.derive(password, &self.recipe())?);
        }
        Ok(Verdict::Wrong)
    }

    /// The current costs, with a blank salt and hash.
    fn recipe(&self) -> Argon2Hash {
        Argon2Hash {
            algorithm: Algorithm::Argon2id,
            version: Version::V0x13,
            params: self.params.clone(),
            salt: vec![0; SALT_BYTES],
            hash: vec![0; HASH_BYTES],
        }
    }

    fn derive(&self, password: &Password, like: &Argon2Hash) -> Result<Vec<u8>, StoreError> {
        let password: String = password.expose().nfkc().collect();
        let mut memory = self.idle_memory.lock().pop().unwrap_or_default();
        let blocks = like.params.block_count();
        memory.try_reserve_exact(blocks.saturating_sub(memory.len())).map_err(StoreError::new)?;
        memory.resize(blocks, Block::default());

        let mut hash = vec![0; like.hash.len()];
        like.hasher()
            .hash_password_into_with_memory(password.as_bytes(), &like.salt, &mut hash, &mut memory)
            .map_err(StoreError::new)?;
        self.idle_memory.lock().push(memory);
        Ok(hash)
    }
}
