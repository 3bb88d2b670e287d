//! The ports that store logins and their refresh tokens, and that publish revocations.

use async_trait::async_trait;

use super::StoreError;
use crate::{AccountId, Digest, Login, LoginDetails, LoginId, RefreshRecord, Timestamp};

/// Stores logins, and provides the change feed from which servers learn that their cached tokens
/// are stale.
#[doc(alias("SessionStore", "SessionRepository"))]
#[async_trait]
pub trait LoginRepository: Send + Sync {
    /// Atomically stores a login and its refresh token, if it has one.
    async fn insert(
        &self,
        login: &Login,
        refresh: Option<&RefreshRecord>,
    ) -> Result<(), StoreError>;

    async fn find(&self, id: LoginId) -> Result<Option<Login>, StoreError>;

    /// Atomically deletes the login and [announces](Self::announce) a change to its account.
    #[doc(alias = "revoke")]
    async fn end(&self, login: &Login) -> Result<(), StoreError>;

    /// Finds a refresh token by its digest, even if the token has been used.
    async fn find_refresh(&self, digest: &Digest) -> Result<Option<RefreshRecord>, StoreError>;

    /// Atomically marks the token `used` as used at `now` unless it already is, stores `next`, and
    /// keeps the login until at least `keep_until`.
    ///
    /// Returns the time at which `used` was first used. If that token or its login no longer
    /// exists, it stores nothing and returns `None`.
    async fn rotate(
        &self,
        used: &Digest,
        next: &RefreshRecord,
        keep_until: Timestamp,
        now: Timestamp,
    ) -> Result<Option<Timestamp>, StoreError>;

    /// Appends to the change feed, which tells every server that this account or one of its logins
    /// has changed.
    #[doc(alias("publish", "invalidate"))]
    async fn announce(&self, account: AccountId) -> Result<(), StoreError>;

    /// Returns the changes announced since `cursor`, and the cursor for the next call.
    ///
    /// No announcement is ever skipped. If there is no cursor, or the feed no longer reaches back
    /// to it, the result is [`Changes::Unknown`].
    async fn changes(&self, cursor: Option<Cursor>) -> Result<(Changes, Cursor), StoreError>;

    /// Deletes the logins and refresh tokens that expired before this time.
    async fn purge(&self, before: Timestamp) -> Result<(), StoreError>;

    /// Returns up to `limit` logins of an account, latest expiry first. The default implementation
    /// returns `None`, and Axle then lists only the logins whose start or refresh it has recorded
    /// itself.
    async fn logins_of_account(
        &self,
        _account: AccountId,
        _limit: u32,
    ) -> Result<Option<Vec<Login>>, StoreError> {
        Ok(None)
    }

    /// Deletes every login, makes every server's next call of [`changes`](Self::changes) return
    /// [`Changes::Unknown`], and returns `true`. The default implementation returns `false`, and
    /// Axle then ends each account's logins in turn.
    async fn end_every_login(&self) -> Result<bool, StoreError> {
        Ok(false)
    }
}

/// Stores the details of logins. Details may remain after their login has ended, until they expire.
#[async_trait]
pub trait LoginDetailsRepository: Send + Sync {
    /// Stores the details if their version is one above the stored version, or is 0 and nothing is
    /// stored yet. Returns whether it stored them.
    async fn save(&self, details: &LoginDetails) -> Result<bool, StoreError>;

    async fn find(&self, login: LoginId) -> Result<Option<LoginDetails>, StoreError>;

    /// Finds the details whose refresh chain has this digest as its `family` or as its `adopted`
    /// token.
    async fn find_by_chain_digest(&self, mark: &Digest)
    -> Result<Option<LoginDetails>, StoreError>;

    /// Returns the ids of up to `limit` logins of an account, latest expiry first.
    async fn ids_of(&self, account: AccountId, limit: u32) -> Result<Vec<LoginId>, StoreError>;

    /// Deletes the details that expired before this time.
    async fn purge(&self, before: Timestamp) -> Result<(), StoreError>;
}

/// A position in the change feed.
#[doc(alias = "Offset")]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Cursor(pub i64);

/// The accounts whose cached tokens must be checked again.
#[doc(alias = "Invalidations")]
#[derive(Debug, PartialEq, Eq)]
pub enum Changes {
    /// These accounts, or their logins, have changed.
    Accounts(Vec<AccountId>),
    /// Any account may have changed.
    Unknown,
}
