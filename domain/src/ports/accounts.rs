//! The port for accounts.

use std::collections::HashMap;

use async_trait::async_trait;

use super::StoreError;
use crate::{Account, AccountId, Email};

/// Where accounts and their password hashes are kept.
#[async_trait]
pub trait CredentialRepository: Send + Sync {
    async fn find(&self, email: &Email) -> Result<Option<Account>, StoreError>;

    async fn find_by_id(&self, id: AccountId) -> Result<Option<Account>, StoreError>;

    /// Those of `emails` that are in use.
    async fn taken(&self, emails: &[Email]) -> Result<Vec<Email>, StoreError>;

    /// One page, ordered by the bytes of the email.
    async fn list(&self, query: &AccountQuery) -> Result<Vec<Account>, StoreError>;

    /// How many emails contain this text.
    async fn count(&self, search: &str) -> Result<u64, StoreError>;

    /// Stores all of them or none. Fails with [`InsertError::EmailTaken`] if an email is in use.
    async fn insert(&self, accounts: &[Account]) -> Result<(), InsertError>;

    /// Overwrites the account and raises its version by one.
    ///
    /// Fails with [`WriteError::Stale`] unless the stored version is `account.version`.
    async fn update(&self, account: &Account, condition: WriteCondition) -> Result<(), WriteError>;

    /// Deletes the account, on the same conditions as [`update`](Self::update).
    async fn remove(&self, account: &Account, condition: WriteCondition) -> Result<(), WriteError>;
}

/// The ids that accounts had in the tables that they were imported from.
#[async_trait]
pub trait ImportedIds: Send + Sync {
    async fn save(&self, ids: &[(AccountId, String)]) -> Result<(), StoreError>;

    async fn find(&self, accounts: &[AccountId]) -> Result<HashMap<AccountId, String>, StoreError>;

    async fn forget(&self, accounts: &[AccountId]) -> Result<(), StoreError>;
}

/// A condition that must hold after a write, whatever is written at the same time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum WriteCondition {
    None,
    /// Some account is an enabled administrator. Otherwise: [`WriteError::LastAdministrator`].
    AnAdministratorRemains,
}

/// Which accounts to list.
#[derive(Clone, Debug, Default)]
pub struct AccountQuery {
    /// Text that the email contains. It has no wildcards, and if empty it matches all.
    pub search: String,
    /// Only the emails that sort after this one.
    pub after: Option<Email>,
    pub offset: u64,
    pub limit: u32,
}

/// Why nothing was inserted.
#[derive(Debug, thiserror::Error)]
pub enum InsertError {
    #[error("the email is in use")]
    EmailTaken,
    #[error(transparent)]
    Store(#[from] StoreError),
}

/// Why nothing was changed.
#[derive(Debug, thiserror::Error)]
pub enum WriteError {
    #[error("the account has changed since it was read")]
    Stale,
    #[error("no enabled administrator would remain")]
    LastAdministrator,
    #[error(transparent)]
    Store(#[from] StoreError),
}
