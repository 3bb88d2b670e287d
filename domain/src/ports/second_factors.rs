//! The ports for second factors.

use async_trait::async_trait;

use super::StoreError;
use crate::{AccountId, Code, Email, SecondFactor, StoredSecret, Token};

/// Stores the second factors of accounts.
#[async_trait]
pub trait SecondFactorRepository: Send + Sync {
    async fn find(&self, account: AccountId) -> Result<Option<SecondFactor>, StoreError>;

    /// Returns up to `limit` second factors whose secret is sealed, or is not, as `is_sealed` says.
    async fn sample(&self, is_sealed: bool, limit: u32) -> Result<Vec<SecondFactor>, StoreError>;

    /// Stores a second factor. Returns `false` if the account already has one.
    async fn insert(&self, factor: &SecondFactor) -> Result<bool, StoreError>;

    /// Overwrites a second factor and increments its version. Returns `false`, and changes nothing,
    /// unless the stored version is `factor.version`.
    async fn update(&self, factor: &SecondFactor) -> Result<bool, StoreError>;
}

/// Generates TOTP secrets and recovery codes, and verifies TOTP codes.
pub trait CodeScheme: Send + Sync {
    fn enrol(&self, name: &Email) -> Result<Enrolment, StoreError>;

    /// Returns another system's secret in the form that is stored, or `None` if it is not valid.
    fn adopt(&self, secret: &Token) -> Option<Token>;

    /// Returns whether `code` is the secret's code for this time step, comparing in constant time.
    fn is_code_of(&self, secret: &Token, step: u64, code: &Code) -> Result<bool, StoreError>;

    /// Generates a recovery code that is too long to be found from its digest by brute force.
    fn recovery_code(&self) -> Token;
}

/// A new TOTP secret, in the three forms that authenticator apps accept. No form contains `&`, `<`
/// or `>`.
#[derive(Debug)]
pub struct Enrolment {
    pub secret: Token,
    pub uri: Token,
    /// A QR code of `uri` with the parameter `issuer` added, as a `data:` URL.
    pub qr: Token,
}

/// Encrypts ("seals") a secret for storage, if a key secret is configured. The ciphertext is bound
/// to one account.
pub trait Sealer: Send + Sync {
    fn seal(&self, secret: &str, account: AccountId) -> Result<StoredSecret, StoreError>;

    fn unseal(&self, stored: &StoredSecret, account: AccountId) -> Result<Token, StoreError>;
}
