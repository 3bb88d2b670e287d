//! Hashes passwords with Argon2id, on blocking threads so that the async runtime is not stalled.
//!
//! Axle's own hashes are PHC strings without a label, computed from the password in Unicode form
//! NFKC. Imported hashes keep a `{label}` and are checked against the password as it was typed,
//! because the systems that made them did not normalise it.

use std::sync::Arc;

use argon2::{Algorithm, Block, Params, Version};
use async_trait::async_trait;
use axle_domain::ports::{Adopted, HashScheme, PasswordChecker, StoreError, Verdict};
use axle_domain::{Password, PasswordHash};
use base64::prelude::{BASE64_STANDARD_NO_PAD, Engine};
use parking_lot::Mutex;
use unicode_normalization::UnicodeNormalization;

use crate::compare::constant_time_eq;
use crate::label::Labelled;
use crate::scheme::{Argon2Hash, Scheme};

const SALT_BYTES: usize = 16;
const HASH_BYTES: usize = 32;

/// The password checker for production.
pub struct Argon2idChecker(Arc<Hasher>);

struct Hasher {
    params: Params,
    /// A pool of Argon2 memory buffers. The allocator would retain a buffer for every thread that
    /// ever hashed, whereas the pool holds only as many as have been in use at once.
    buffer_pool: Mutex<Vec<Vec<Block>>>,
}

impl Argon2idChecker {
    pub fn new(memory_kib: u32, iterations: u32, parallelism: u32) -> Result<Self, argon2::Error> {
        let params = Params::new(memory_kib, iterations, parallelism, Some(HASH_BYTES))?;
        Ok(Self(Arc::new(Hasher { params, buffer_pool: Mutex::default() })))
    }

    async fn run_blocking<T: Send + 'static>(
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
        self.run_blocking(move |hasher| hasher.hash(&password)).await
    }

    async fn verify(
        &self,
        password: &Password,
        hash: Option<&PasswordHash>,
    ) -> Result<Verdict, StoreError> {
        let password = password.clone();
        let hash = hash.cloned();
        self.run_blocking(move |hasher| hasher.verify(&password, hash.as_ref())).await
    }

    fn adopt(&self, stored: &PasswordHash) -> Result<Adopted, String> {
        if let Scheme::Plain(plain) = Scheme::parse(stored.expose())? {
            return Password::parse(plain.to_owned())
                .map(Adopted::Plain)
                .map_err(|error| error.to_string());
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
        let mut template = self.template();
        aws_lc_rs::rand::fill(&mut template.salt).map_err(StoreError::new)?;
        let hash = BASE64_STANDARD_NO_PAD.encode(self.derive(password, &template)?);
        let salt = BASE64_STANDARD_NO_PAD.encode(&template.salt);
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
            let is_current = own.algorithm == Algorithm::Argon2id && own.params == self.params;
            if !constant_time_eq(&self.derive(password, &own)?, &own.hash) {
                return Ok(Verdict::Wrong);
            }
            return Ok(if is_current { Verdict::Right } else { Verdict::RightButOutdated });
        }
        let scheme = Scheme::parse(stored).ok();
        if scheme.as_ref().is_some_and(|scheme| scheme.matches(password.expose().as_bytes())) {
            // bcrypt ignores everything after 72 bytes. Such a password is not rehashed, because
            // that could store a typo in the part that was not checked.
            let may_be_truncated =
                matches!(scheme, Some(Scheme::Bcrypt(_))) && password.expose().len() >= 72;
            return Ok(if may_be_truncated { Verdict::Right } else { Verdict::RightButOutdated });
        }
        if matches!(scheme, None | Some(Scheme::Plain(_) | Scheme::Digest(_) | Scheme::Recipe(_))) {
            // No slow hash has run yet, so this runs a dummy one. A fast refusal would tell the
            // client that the account is missing or has a weak hash.
            std::hint::black_box(self.derive(password, &self.template())?);
        }
        Ok(Verdict::Wrong)
    }

    /// Returns a hash with the configured parameters, and with zeros for its salt and its output.
    fn template(&self) -> Argon2Hash {
        Argon2Hash {
            algorithm: Algorithm::Argon2id,
            version: Version::V0x13,
            params: self.params.clone(),
            salt: vec![0; SALT_BYTES],
            hash: vec![0; HASH_BYTES],
        }
    }

    /// Hashes the normalised password with the algorithm, parameters and salt of `template`.
    fn derive(&self, password: &Password, template: &Argon2Hash) -> Result<Vec<u8>, StoreError> {
        let password: String = password.expose().nfkc().collect();
        let mut memory = self.buffer_pool.lock().pop().unwrap_or_default();
        let blocks = template.params.block_count();
        memory.try_reserve_exact(blocks.saturating_sub(memory.len())).map_err(StoreError::new)?;
        memory.resize(blocks, Block::default());

        let mut hash = vec![0; template.hash.len()];
        template
            .hasher()
            .hash_password_into_with_memory(
                password.as_bytes(),
                &template.salt,
                &mut hash,
                &mut memory,
            )
            .map_err(StoreError::new)?;
        self.buffer_pool.lock().push(memory);
        Ok(hash)
    }
}
