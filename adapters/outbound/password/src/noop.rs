//! Keeps passwords in plain text, as the Axis2 guide does.

use async_trait::async_trait;
use axle_domain::ports::{Adopted, PasswordChecker, StoreError, Verdict};
use axle_domain::{Password, PasswordHash};

use crate::compare::constant_time_eq;

/// Marks a stored value as plain text, so that a hash is never compared as if it were.
pub(crate) const PREFIX: &str = "{noop}";

/// A password checker that stores plain text. It is for demonstrations only.
pub struct NoopChecker;

#[async_trait]
impl PasswordChecker for NoopChecker {
    async fn hash(&self, password: &Password) -> Result<PasswordHash, StoreError> {
        Ok(PasswordHash::new(format!("{PREFIX}{}", password.expose())))
    }

    async fn verify(
        &self,
        password: &Password,
        hash: Option<&PasswordHash>,
    ) -> Result<Verdict, StoreError> {
        let stored = hash.and_then(|hash| hash.expose().strip_prefix(PREFIX));
        let is_match = stored.is_some_and(|stored| {
            constant_time_eq(stored.as_bytes(), password.expose().as_bytes())
        });
        Ok(if is_match { Verdict::Right } else { Verdict::Wrong })
    }

    fn adopt(&self, _: &PasswordHash) -> Result<Adopted, String> {
        Err("importing needs password.hasher = \"argon2\"".to_owned())
    }
}
