//! Makes revocation reach every server when accounts and logins are kept in different places.

use std::sync::Arc;

use async_trait::async_trait;
use axle_domain::ports::{
    AccountQuery, CredentialRepository, InsertError, LoginRepository, StoreError, WriteCondition,
    WriteError,
};
use axle_domain::{Account, AccountId, Email};

/// Wraps `accounts`, and announces each change through the revocation feed of `logins`.
///
/// An adapter that implements both ports announces changes itself, in the same transaction, and
/// needs no wrapper.
pub struct AnnouncingAccounts {
    pub accounts: Arc<dyn CredentialRepository>,
    pub logins: Arc<dyn LoginRepository>,
}

#[async_trait]
impl CredentialRepository for AnnouncingAccounts {
    async fn find(&self, email: &Email) -> Result<Option<Account>, StoreError> {
        self.accounts.find(email).await
    }

    async fn find_by_id(&self, id: AccountId) -> Result<Option<Account>, StoreError> {
        self.accounts.find_by_id(id).await
    }

    async fn taken(&self, emails: &[Email]) -> Result<Vec<Email>, StoreError> {
        self.accounts.taken(emails).await
    }

    async fn list(&self, query: &AccountQuery) -> Result<Vec<Account>, StoreError> {
        self.accounts.list(query).await
    }

    async fn count(&self, search: &str) -> Result<u64, StoreError> {
        self.accounts.count(search).await
    }

    async fn insert(&self, accounts: &[Account]) -> Result<(), InsertError> {
        self.accounts.insert(accounts).await
    }

    async fn update(&self, account: &Account, condition: WriteCondition) -> Result<(), WriteError> {
        self.accounts.update(account, condition).await?;
        Ok(self.logins.announce(account.id).await?)
    }

    async fn remove(&self, account: &Account, condition: WriteCondition) -> Result<(), WriteError> {
        self.accounts.remove(account, condition).await?;
        Ok(self.logins.announce(account.id).await?)
    }
}
