//! The ports to a company's directory and identity provider, and to what Axle stores about them.

use async_trait::async_trait;

use super::StoreError;
use crate::{
    AccountId, Digest, DirectoryEntry, ExternalId, Limit, Link, Password, ProviderToken, Timestamp,
    Token,
};

/// Finds the links of accounts. They are changed through the
/// [`CredentialStore`](super::CredentialStore).
#[async_trait]
pub trait LinkRepository: Send + Sync {
    async fn find(&self, identity: &ExternalId) -> Result<Option<Link>, StoreError>;

    async fn of_account(&self, account: AccountId) -> Result<Vec<Link>, StoreError>;

    /// Returns up to `limit` links to the directory that were last checked before this time, the
    /// oldest first.
    async fn checked_before(&self, time: Timestamp, limit: u32) -> Result<Vec<Link>, StoreError>;

    async fn mark_checked(&self, accounts: &[AccountId], at: Timestamp) -> Result<(), StoreError>;

    /// Sets [`Link::tokens_revoked_at`] in every link.
    async fn revoke_all_tokens(&self, at: Timestamp) -> Result<(), StoreError>;
}

/// Counts the consecutive wrong passwords of each directory entry, across all servers.
#[async_trait]
pub trait DirectoryFailures: Send + Sync {
    /// Atomically counts a failure in advance, or returns `false` if the limit is reached. The count
    /// starts again once the window has passed since the latest failure.
    async fn reserve(&self, key: &Digest, limit: Limit, now: Timestamp)
    -> Result<bool, StoreError>;

    /// Takes back one failure that was counted in advance.
    async fn release(&self, key: &Digest) -> Result<(), StoreError>;

    /// Returns the count and the time of the latest failure.
    async fn find(&self, key: &Digest) -> Result<Option<(u32, Timestamp)>, StoreError>;

    async fn clear(&self, key: &Digest) -> Result<(), StoreError>;

    /// Deletes the counts whose latest failure was before this time.
    async fn purge(&self, before: Timestamp) -> Result<(), StoreError>;
}

/// A directory of people, such as Active Directory. A search that fails returns an error, and never
/// an empty result.
#[async_trait]
pub trait UserDirectory: Send + Sync {
    /// Returns the people who log in by this name. There are several if the name is ambiguous.
    async fn find_by_name(&self, name: &str) -> Result<Vec<DirectoryEntry>, StoreError>;

    async fn find_by_id(&self, id: &ExternalId) -> Result<Option<DirectoryEntry>, StoreError>;

    /// Sends the password to the directory at most once.
    async fn bind(&self, entry: &DirectoryEntry, password: &Password) -> BindOutcome;

    /// Checks the connection and the settings.
    async fn diagnose(&self) -> Vec<CheckStep>;
}

/// The directory's answer to a password.
#[derive(Debug)]
pub enum BindOutcome {
    Accepted,
    /// The directory has refused the login. The reason is for the audit trail only.
    Refused(&'static str),
    /// The password is right, but it has expired or must be changed. The directory has refused the
    /// login without counting a failure.
    PasswordOutdated(&'static str),
    /// The directory has not checked the password.
    NotChecked(StoreError),
    /// No answer came, although the directory may have counted a failure.
    Unknown(StoreError),
}

/// An OpenID Connect provider, whose access tokens Axle accepts.
#[async_trait]
pub trait IdentityProvider: Send + Sync {
    fn issuer(&self) -> &str;

    /// Returns the issuer that a JWT claims, without verifying anything.
    fn claimed_issuer(&self, token: &Token) -> Option<String>;

    async fn verify(&self, token: &Token, now: Timestamp) -> Result<ProviderToken, ProviderError>;

    /// Fetches the provider's keys again.
    async fn refresh_keys(&self) -> Result<(), StoreError>;

    /// Returns a number that changes whenever the provider has withdrawn a key.
    fn keys_version(&self) -> u64;

    /// Checks the connection and the settings.
    async fn diagnose(&self) -> Vec<CheckStep>;
}

/// The provider's side of the authorization code flow with PKCE.
#[async_trait]
pub trait SignOnProvider: Send + Sync {
    async fn begin(&self, redirect_uri: &str) -> Result<PendingSignOn, ProviderError>;

    async fn redeem(
        &self,
        code: &Token,
        verifier: &Token,
        redirect_uri: &str,
    ) -> Result<ProviderGrant, ProviderError>;

    async fn refresh(&self, refresh_token: &Token) -> Result<ProviderGrant, ProviderError>;

    /// Returns the URL that ends the user's session at the provider, if it has one.
    async fn logout_url(&self, redirect_uri: &str) -> Result<Option<String>, ProviderError>;
}

/// A sign-on that has begun. The browser keeps it, so that any server can finish it.
pub struct PendingSignOn {
    /// The provider's page to which the browser goes.
    pub url: String,
    pub state: Token,
    pub verifier: Token,
}

/// The tokens that a provider has issued.
pub struct ProviderGrant {
    pub access_token: Token,
    pub refresh_token: Option<Token>,
}

/// The reason why a provider's token, or a request for one, has failed.
#[derive(Debug)]
pub enum ProviderError {
    /// The text says what was found and what was expected.
    Refused(String),
    Unavailable(StoreError),
}

/// One step of a diagnosis, with what it found.
pub struct CheckStep {
    pub subject: String,
    pub outcome: Result<String, String>,
}

impl CheckStep {
    pub fn new(subject: impl Into<String>, outcome: Result<String, String>) -> Self {
        Self { subject: subject.into(), outcome }
    }
}
