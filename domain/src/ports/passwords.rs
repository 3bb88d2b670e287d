//! The port for hashing and checking passwords.

use async_trait::async_trait;

use super::StoreError;
use crate::{Password, PasswordHash};

/// Makes and checks stored passwords, without blocking the async threads.
///
/// The use cases bound how many calls run at once.
#[async_trait]
pub trait PasswordChecker: Send + Sync {
    async fn hash(&self, password: &Password) -> Result<PasswordHash, StoreError>;

    /// Without a hash it does the same work and answers [`Verdict::Wrong`], or the response time
    /// would reveal who has an account. A hash of an unknown scheme matches nothing.
    async fn verify(
        &self,
        password: &Password,
        hash: Option<&PasswordHash>,
    ) -> Result<Verdict, StoreError>;

    /// Takes over a value that another system stored, or says why not, without quoting it.
    fn adopt(&self, _stored: &PasswordHash) -> Result<Adopted, String> {
        Err("this password checker cannot import hashes".to_owned())
    }

    /// The scheme that a stored value claims, by a `{label}` or by its shape, be it sound or not.
    fn scheme_of(&self, _stored: &PasswordHash) -> Option<HashScheme> {
        None
    }
}

/// A way to store passwords.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct HashScheme {
    pub name: &'static str,
    /// Whether guesses at it are cheap for whoever has a copy.
    pub is_weak: bool,
}

/// A list of the passwords that are guessed first.
pub trait CommonPasswords: Send + Sync {
    fn contains(&self, password: &Password) -> bool;
}

/// Whether a password matches.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    Right,
    /// Right, but the hash has another scheme or other costs than a new one would.
    RightButOutdated,
    Wrong,
}

/// What an imported value turned out to be.
#[derive(Debug)]
pub enum Adopted {
    /// A hash that [`PasswordChecker::verify`] understands.
    Hash(PasswordHash),
    /// A password in the clear, still to be hashed.
    Plain(Password),
}
