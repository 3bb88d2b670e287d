//! The port for logins, their refresh tokens, and news of revocations.

use async_trait::async_trait;

use super::StoreError;
use crate::{AccountId, Digest, Login, LoginId, RefreshRecord, Timestamp};

/// Where logins are kept, and how servers learn that what they have cached is out of date.
#[async_trait]
pub trait LoginRepository: Send + Sync {
    /// Stores both or neither.
    async fn insert(
        &self,
        login: &Login,
        refresh: Option<&RefreshRecord>,
    ) -> Result<(), StoreError>;

    async fn find(&self, id: LoginId) -> Result<Option<Login>, StoreError>;

    /// Deletes the login and announces its account, both or neither.
    async fn end(&self, login: &Login) -> Result<(), StoreError>;

    /// Finds used tokens too.
    async fn find_refresh(&self, digest: &Digest) -> Result<Option<RefreshRecord>, StoreError>;

    /// In one step: marks the token `used` as used at `now` unless it already is, stores `next`,
    /// and keeps the login until at least `keep_until`.
    ///
    /// Returns when `used` was first used, or `None`, having stored nothing, if it or its login
    /// is gone.
    async fn rotate(
        &self,
        used: &Digest,
        next: &RefreshRecord,
        keep_until: Timestamp,
        now: Timestamp,
    ) -> Result<Option<Timestamp>, StoreError>;

    /// Tells every server that this account, or one of its logins, has changed.
    async fn announce(&self, account: AccountId) -> Result<(), StoreError>;

    /// What has been announced since `cursor`, and the cursor to ask with next.
    ///
    /// No announcement is ever skipped: without a cursor, or with one too old to follow, the
    /// answer is [`Changes::Unknown`].
    async fn changes(&self, cursor: Option<Cursor>) -> Result<(Changes, Cursor), StoreError>;

    /// Deletes the logins and refresh tokens that expired before this time.
    async fn purge(&self, before: Timestamp) -> Result<(), StoreError>;
}

/// A place in the order of announcements.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Cursor(pub i64);

/// Whose tokens need another look.
#[derive(Debug, PartialEq, Eq)]
pub enum Changes {
    Accounts(Vec<AccountId>),
    /// Anyone's.
    Unknown,
}
