//! The port for hashing and checking passwords.

use async_trait::async_trait;

use super::StoreError;
use crate::{Password, PasswordHash};

/// Hashes and verifies passwords, without blocking the async runtime's threads.
///
/// The use cases limit how many calls run at once.
#[doc(alias("PasswordHasher", "PasswordEncoder"))]
#[async_trait]
pub trait PasswordChecker: Send + Sync {
    async fn hash(&self, password: &Password) -> Result<PasswordHash, StoreError>;

    /// Checks a password against a hash. A hash of an unknown scheme matches no password.
    ///
    /// If `hash` is `None`, it must do the same work and return [`Verdict::Wrong`], because the
    /// response time would otherwise reveal who has an account.
    async fn verify(
        &self,
        password: &Password,
        hash: Option<&PasswordHash>,
    ) -> Result<Verdict, StoreError>;

    /// Imports a password value that another system stored. An error gives the reason, and must not
    /// quote the value.
    #[doc(alias = "import")]
    fn adopt(&self, _stored: &PasswordHash) -> Result<Adopted, String> {
        Err("this password checker cannot import hashes".to_owned())
    }

    /// Returns the scheme that a stored value claims, by its `{label}` or its format, even if the
    /// value is malformed.
    fn scheme_of(&self, _stored: &PasswordHash) -> Option<HashScheme> {
        None
    }
}

/// A password hashing scheme, such as bcrypt.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct HashScheme {
    pub name: &'static str,
    /// Whether an attacker who has a copy of a hash can test guesses cheaply.
    pub is_weak: bool,
}

/// A list of the most common passwords, which attackers try first.
pub trait CommonPasswords: Send + Sync {
    fn contains(&self, password: &Password) -> bool;
}

/// The result of verifying a password.
#[doc(alias = "PasswordVerificationResult")]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// The password matches.
    Right,
    /// The password matches, but the hash has another scheme or other costs than a new one would.
    #[doc(alias = "NeedsRehash")]
    RightButOutdated,
    /// The password does not match.
    Wrong,
}

/// A password value imported from another system.
#[doc(alias = "ImportedPassword")]
#[derive(Debug)]
pub enum Adopted {
    /// A hash that [`PasswordChecker::verify`] understands.
    Hash(PasswordHash),
    /// A plain-text password, which still has to be hashed.
    Plain(Password),
}
