//! The ports: the traits through which the use cases reach the outside world.

mod account_review;
mod accounts;
mod api_keys;
mod audit;
mod credentials;
mod identity;
mod imports;
mod keys;
mod logins;
mod observer;
mod password_links;
mod passwords;
mod second_factors;
mod throttle;
mod tokens;

use std::borrow::Cow;
use std::error::Error;
use std::time::Duration;

pub use account_review::{AccountFactsRepository, AccountIndex};
pub use accounts::{
    AccountQuery, CredentialRepository, ImportedIds, InsertError, WriteCondition, WriteError,
};
pub use api_keys::ApiKeyRepository;
pub use audit::{AuditQuery, AuditTrail, EventSearch};
pub use credentials::{
    AccountWrite, ApiKeyWrite, CredentialChange, CredentialStore, LinkWrite, PasswordLinkWrite,
    Rotation, RotationOutcome, SecondFactorWrite,
};
pub use identity::{
    BindOutcome, CheckStep, DirectoryFailures, IdentityProvider, LinkRepository, PendingSignOn,
    ProviderError, ProviderGrant, SignOnProvider, UserDirectory,
};
pub use imports::{DigestRecipe, DigestRecipes, ImportBatch, ImportRepository};
pub use keys::{KeyFactory, KeyRepository};
pub use logins::{Changes, Cursor, LoginDetailsRepository, LoginRepository};
pub use observer::{FinishedCall, Observer};
pub use password_links::PasswordLinkRepository;
pub use passwords::{Adopted, CommonPasswords, HashScheme, PasswordChecker, Verdict};
pub use second_factors::{CodeScheme, Enrolment, Sealer, SecondFactorRepository};
pub use throttle::ThrottleRepository;
pub use tokens::{BackendTokenIssuer, OpaqueTokenRepository, SecretSource, TokenIssuer, Verified};

use crate::{AccountId, Quota, Timestamp};

/// The failure of an adapter. Clients get 503, and the cause goes only to the log.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct StoreError(Box<dyn Error + Send + Sync>);

impl StoreError {
    /// Wraps a cause, which must not contain a secret because it is logged.
    pub fn new(cause: impl Into<Box<dyn Error + Send + Sync>>) -> Self {
        Self(cause.into())
    }
}

/// Escapes text before it is sent to a client. Axle applies it once to every string of a reply or a
/// fault.
#[doc(alias = "Escaper")]
pub trait OutputEncoder: Send + Sync {
    fn encode<'a>(&self, text: &'a str) -> Cow<'a, str>;

    /// Returns whether the encoder never changes printable ASCII that has no `&`, `<` or `>`. If
    /// so, Axle may skip the encoder for such strings, which makes large replies several times
    /// cheaper.
    fn keeps_plain_text(&self) -> bool {
        false
    }

    /// Returns whether the encoder treats each character by itself, and changes only `&`, `<`, `>`,
    /// noncharacters, and control characters other than tab, LF and CR. If so, Axle may ask it once
    /// for the three replacements and copy all other text, so that text in any language is cheap.
    fn encodes_each_character(&self) -> bool {
        false
    }
}

/// Checks that the database accepts writes. A standby, or a database with a full disk, does not.
#[async_trait::async_trait]
pub trait WriteProbe: Send + Sync {
    async fn try_a_write(&self) -> Result<(), StoreError>;
}

/// The rate limiter, which counts the calls on this node in bounded memory.
#[doc(alias = "RateLimiter")]
pub trait CallCounter: Send + Sync {
    /// Counts one call. If the quota is used up, it returns how long the account must wait instead.
    fn take(&self, account: AccountId, quota: &Quota) -> Result<(), Duration>;
}

/// The only source of time for the use cases.
pub trait Clock: Send + Sync {
    /// Returns the wall-clock time, which may jump.
    fn now(&self) -> Timestamp;

    /// Returns the monotonic time since some fixed moment. Use it to measure durations.
    #[doc(alias = "monotonic")]
    fn uptime(&self) -> Duration;
}
