//! The ports for importing another system's accounts.

use std::collections::HashSet;
use std::fmt::Display;

use async_trait::async_trait;

use super::{InsertError, StoreError};
use crate::{Account, AccountId, ImportRow, Password, PasswordHash, SecondFactor};

/// Stores imports, and remembers which imported accounts have never logged in.
#[async_trait]
pub trait ImportRepository: Send + Sync {
    /// Stores all of the batch or none of it, and calls `on_stored` with each number of accounts
    /// written. Fails with [`InsertError::EmailTaken`] if a name is in use, or if a replaced account
    /// has changed.
    async fn store(
        &self,
        batch: &ImportBatch,
        on_stored: &(dyn Fn(usize) + Sync),
    ) -> Result<(), InsertError>;

    /// Returns the imported accounts that have never logged in.
    async fn unused(&self) -> Result<HashSet<AccountId>, StoreError>;

    /// Records that an account has logged in. It writes nothing for an account that is not unused.
    async fn mark_used(&self, account: AccountId) -> Result<(), StoreError>;
}

/// Everything that one import stores.
#[derive(Default)]
pub struct ImportBatch {
    /// The accounts that are deleted first, together with everything that was imported for them.
    pub replaced: Vec<Account>,
    pub accounts: Vec<Account>,
    /// The ids of the new accounts, even if those are stored elsewhere.
    pub new_ids: Vec<AccountId>,
    /// The ids that the accounts had in their original table.
    pub old_ids: Vec<(AccountId, String)>,
    pub second_factors: Vec<SecondFactor>,
}

/// Works out how a table's bare digests were computed. A bare digest is the output of a hash function
/// such as MD5, with no label that says what went into it.
pub trait DigestRecipes: Send + Sync {
    fn is_bare_digest(&self, stored: &PasswordHash) -> bool;

    /// Returns the recipe that turns this password into the row's digest.
    fn find(&self, row: &ImportRow, password: &Password) -> Option<Box<dyn DigestRecipe>>;
}

/// One way to compute a digest from a password, a name and a salt.
pub trait DigestRecipe: Display + Send + Sync {
    /// Returns the row's digest as a labelled hash that holds everything needed to verify it.
    fn label(&self, row: &ImportRow) -> Result<PasswordHash, &'static str>;
}
