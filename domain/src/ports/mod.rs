//! What the use cases need from the outside world.

mod accounts;
mod api_keys;
mod audit;
mod keys;
mod logins;
mod observer;
mod passwords;
mod second_factors;
mod throttle;
mod tokens;

use std::borrow::Cow;
use std::error::Error;
use std::time::Duration;

pub use accounts::{
    AccountQuery, CredentialRepository, ImportedIds, InsertError, WriteCondition, WriteError,
};
pub use api_keys::ApiKeyRepository;
pub use audit::{AuditQuery, AuditTrail, EventSearch};
pub use keys::{KeyFactory, KeyRepository};
pub use logins::{Changes, Cursor, LoginDetailsRepository, LoginRepository};
pub use observer::{FinishedCall, Observer};
pub use passwords::{Adopted, CommonPasswords, HashScheme, PasswordChecker, Verdict};
pub use second_factors::{CodeScheme, Enrolment, Sealer, SecondFactorRepository};
pub use throttle::ThrottleRepository;
pub use tokens::{BackendTokenIssuer, OpaqueTokenRepository, SecretSource, TokenIssuer, Verified};

use crate::{AccountId, Quota, Timestamp};

/// An adapter could not do its work. Clients get 503; the cause is for the log alone.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct StoreError(Box<dyn Error + Send + Sync>);

impl StoreError {
    /// `cause` must not contain a secret.
    pub fn new(cause: impl Into<Box<dyn Error + Send + Sync>>) -> Self {
        Self(cause.into())
    }
}

/// Defuses text on its way to a client. It is applied once to every string of a reply or fault.
pub trait OutputEncoder: Send + Sync {
    fn encode<'a>(&self, text: &'a str) -> Cow<'a, str>;

    /// Whether it never changes printable ASCII that has no `&`, `<` or `>`. An encoder that says
    /// so may not be shown such strings, which makes large replies several times cheaper.
    fn keeps_plain_text(&self) -> bool {
        false
    }
}

/// Tries whether the database takes writes, which a standby or a full disk does not.
#[async_trait::async_trait]
pub trait WriteProbe: Send + Sync {
    async fn try_a_write(&self) -> Result<(), StoreError>;
}

/// Counts calls on this node, in bounded memory.
pub trait CallCounter: Send + Sync {
    /// Counts one call, or says how long the account must wait.
    fn take(&self, account: AccountId, quota: &Quota) -> Result<(), Duration>;
}

/// The only source of time.
pub trait Clock: Send + Sync {
    /// The time of day, which may jump.
    fn now(&self) -> Timestamp;

    /// The time since some fixed moment, which never jumps. Spans are measured with it.
    fn uptime(&self) -> Duration;
}
