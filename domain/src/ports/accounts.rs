//! The ports that store accounts.

use std::collections::HashMap;

use async_trait::async_trait;

use super::StoreError;
use crate::{Account, AccountId, Email};

/// Stores accounts and their password hashes.
#[doc(alias("UserRepository", "AccountRepository"))]
#[async_trait]
pub trait CredentialRepository: Send + Sync {
    async fn find(&self, email: &Email) -> Result<Option<Account>, StoreError>;

    async fn find_by_id(&self, id: AccountId) -> Result<Option<Account>, StoreError>;

    /// Returns those of `emails` that belong to an account.
    async fn taken(&self, emails: &[Email]) -> Result<Vec<Email>, StoreError>;

    /// Returns one page of accounts, ordered by the bytes of the email.
    async fn list(&self, query: &AccountQuery) -> Result<Vec<Account>, StoreError>;

    /// Returns the number of accounts whose email contains `search`.
    async fn count(&self, search: &str) -> Result<u64, StoreError>;

    /// Stores all of the accounts or none of them. Fails with [`InsertError::EmailTaken`] if an
    /// email is in use.
    async fn insert(&self, accounts: &[Account]) -> Result<(), InsertError>;

    /// Overwrites the account and increments its version.
    ///
    /// Fails with [`WriteError::Stale`] unless the stored version is `account.version`.
    async fn update(&self, account: &Account, condition: WriteCondition) -> Result<(), WriteError>;

    /// Deletes the account, on the same conditions as [`update`](Self::update).
    async fn remove(&self, account: &Account, condition: WriteCondition) -> Result<(), WriteError>;
}

/// Finds the ids that imported accounts had in their original user tables.
#[async_trait]
pub trait ImportedIds: Send + Sync {
    async fn find(&self, accounts: &[AccountId]) -> Result<HashMap<AccountId, String>, StoreError>;

    /// Deletes what an import has recorded about these accounts.
    async fn forget(&self, accounts: &[AccountId]) -> Result<(), StoreError>;
}

/// A condition that must hold after a write, regardless of concurrent writes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum WriteCondition {
    None,
    /// At least one account must be an enabled administrator. Otherwise the write fails with
    /// [`WriteError::LastAdministrator`].
    AnAdministratorRemains,
}

/// The filter and the page for a list of accounts.
#[derive(Clone, Debug, Default)]
pub struct AccountQuery {
    /// Text that the email must contain. It has no wildcards, and an empty text matches every
    /// account.
    pub search: String,
    /// If set, only emails that sort after this one are listed.
    pub after: Option<Email>,
    pub offset: u64,
    pub limit: u32,
}

/// The reason why no account was inserted.
#[derive(Debug, thiserror::Error)]
pub enum InsertError {
    #[error("the email is in use")]
    EmailTaken,
    #[error(transparent)]
    Store(#[from] StoreError),
}

/// The reason why an account was not updated or removed.
#[derive(Debug, thiserror::Error)]
pub enum WriteError {
    #[error("the account has changed since it was read")]
    Stale,
    #[error("no enabled administrator would remain")]
    LastAdministrator,
    #[error(transparent)]
    Store(#[from] StoreError),
}
