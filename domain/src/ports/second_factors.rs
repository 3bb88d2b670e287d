//! The ports for second factors.

use async_trait::async_trait;

use super::StoreError;
use crate::{AccountId, Code, Email, SecondFactor, StoredSecret, Token};

/// Where second factors are kept.
#[async_trait]
pub trait SecondFactorRepository: Send + Sync {
    async fn find(&self, account: AccountId) -> Result<Option<SecondFactor>, StoreError>;

    /// Some of those whose secret is sealed, or of those whose secret is not.
    async fn sample(&self, is_sealed: bool, limit: u32) -> Result<Vec<SecondFactor>, StoreError>;

    /// `false` if the account has one already.
    async fn insert(&self, factor: &SecondFactor) -> Result<bool, StoreError>;

    /// Overwrites it and raises its version. `false` unless the stored version is `factor.version`.
    async fn update(&self, factor: &SecondFactor) -> Result<bool, StoreError>;

    /// `false` if there was none.
    async fn remove(&self, account: AccountId) -> Result<bool, StoreError>;
}

/// Makes and checks codes.
pub trait CodeScheme: Send + Sync {
    fn enrol(&self, name: &Email) -> Result<Enrolment, StoreError>;

    /// Takes the same time however much of the code is right.
    fn is_code_of(&self, secret: &Token, step: u64, code: &Code) -> Result<bool, StoreError>;

    /// Too long to be found from its digest.
    fn recovery_code(&self) -> Token;
}

/// A new secret, in the three forms that authenticator apps take. None holds `&`, `<` or `>`.
#[derive(Debug)]
pub struct Enrolment {
    pub secret: Token,
    pub uri: Token,
    /// A `data:` URL.
    pub qr: Token,
}

/// Seals a secret for one account's row, if the operator has given the means.
pub trait Sealer: Send + Sync {
    fn seal(&self, secret: &str, account: AccountId) -> Result<StoredSecret, StoreError>;

    fn unseal(&self, stored: &StoredSecret, account: AccountId) -> Result<Token, StoreError>;
}
