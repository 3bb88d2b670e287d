//! The ports for access reviews.

use std::collections::HashMap;

use async_trait::async_trait;

use super::{AccountQuery, StoreError};
use crate::{Account, AccountFacts, AccountFilter, AccountId, Roles, Timestamp};

/// Records last logins, and reads the facts of many accounts at once.
#[async_trait]
pub trait AccountFactsRepository: Send + Sync {
    /// Returns the facts of these accounts. An account with only default facts may be left out.
    async fn find(
        &self,
        accounts: &[AccountId],
    ) -> Result<HashMap<AccountId, AccountFacts>, StoreError>;

    /// Stores the time of a login, unless a later one is stored.
    async fn record_login(&self, account: AccountId, at: Timestamp) -> Result<(), StoreError>;

    /// Deletes the last login of an account that has been removed.
    async fn forget(&self, account: AccountId) -> Result<(), StoreError>;
}

/// Filters accounts where they are stored. Without it, every account is read to find those that
/// match.
#[async_trait]
pub trait AccountIndex: Send + Sync {
    /// Returns one page of the accounts that match, ordered by the bytes of the email.
    async fn list(
        &self,
        filter: &AccountFilter,
        page: &AccountQuery,
    ) -> Result<Vec<Account>, StoreError>;

    /// Returns the number of accounts that match and whose email contains `search`.
    async fn count(&self, filter: &AccountFilter, search: &str) -> Result<u64, StoreError>;

    /// Returns each combination of roles that is held, with the number of accounts that hold it.
    async fn count_by_roles(&self) -> Result<Vec<(Roles, u64)>, StoreError>;
}
