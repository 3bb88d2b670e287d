//! Keeps passwords in plain text, as the Axis2 guide does.

use async_trait::async_trait;
use aws_lc_rs::constant_time::verify_slices_are_equal;
use axle_domain::ports::{Adopted, PasswordChecker, StoreError, Verdict};
use axle_domain::{Password, PasswordHash};

/// Marks a stored value as plain text, so that a hash is never compared as if it were.
pub(crate) const PREFIX: &str = "{noop}";

/// For demonstrations only.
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
        let right =
            stored.is_some_and(|stored| same(stored.as_bytes(), password.expose().as_bytes()));
        Ok(if right { Verdict::Right } else { Verdict::Wrong })
    }

    fn adopt(&self, _: &PasswordHash) -> Result<Adopted, String> {
        Err("importing needs password.hasher = \"argon2\"".to_owned())
    }
}

pub(crate) fn same(a: &[u8], b: &[u8]) -> bool {
    verify_slices_are_equal(a, b).is_ok()
}
