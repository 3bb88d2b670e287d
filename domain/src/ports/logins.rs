//! The port for logins, their refresh tokens, and news of revocations.

use async_trait::async_trait;

use super::StoreError;
use crate::{AccountId, Digest, Login, LoginDetails, LoginId, RefreshRecord, Timestamp};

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

    /// Up to `limit` logins of an account, those that expire last first. With the default, `None`,
    /// only the logins whose beginning or refresh Axle has noted are listed.
    async fn logins_of_account(
        &self,
        _account: AccountId,
        _limit: u32,
    ) -> Result<Option<Vec<Login>>, StoreError> {
        Ok(None)
    }

    /// Deletes every login, and makes every server's next [`changes`](Self::changes) unknown. With
    /// the default, `false`, each account's logins are ended in turn instead.
    async fn end_every_login(&self) -> Result<bool, StoreError> {
        Ok(false)
    }
}

/// Where the details of logins are kept. They may outlive their login, until they expire.
#[async_trait]
pub trait LoginDetailsRepository: Send + Sync {
    /// Stores them if their version is one above that stored, or is 0 and none is. Says whether
    /// it did.
    async fn save(&self, details: &LoginDetails) -> Result<bool, StoreError>;

    async fn find(&self, login: LoginId) -> Result<Option<LoginDetails>, StoreError>;

    /// Those whose chain has this digest as its family or as its adopted token.
    async fn find_by_mark(&self, mark: &Digest) -> Result<Option<LoginDetails>, StoreError>;

    /// Those that expire last first.
    async fn ids_of(&self, account: AccountId, limit: u32) -> Result<Vec<LoginId>, StoreError>;

    /// Deletes those that expired before this time.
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
