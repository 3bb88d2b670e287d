//! The port that changes several kinds of credential in one transaction.

use async_trait::async_trait;

use super::{StoreError, WriteCondition, WriteError};
use crate::{
    Account, AccountId, ApiKey, ApiKeyId, Digest, Link, LoginDetails, PasswordLink, RefreshRecord,
    SecondFactor, Timestamp,
};

/// Makes the changes that span several repositories, which must all be in one database.
#[doc(alias("UnitOfWork", "Transaction"))]
#[async_trait]
pub trait CredentialStore: Send + Sync {
    /// Stores the whole change or none of it, and returns the API keys that it revoked. The same
    /// transaction appends the account to the change feed, if the change needs announcing.
    async fn apply(&self, change: &CredentialChange) -> Result<Vec<ApiKey>, WriteError>;

    /// Does the work of [`LoginDetailsRepository::save`](super::LoginDetailsRepository::save) and
    /// [`LoginRepository::rotate`](super::LoginRepository::rotate) in one transaction.
    async fn rotate_refresh_token(
        &self,
        rotation: &Rotation,
        details: &LoginDetails,
    ) -> Result<RotationOutcome, StoreError>;
}

/// One change to the credentials of an account. A part that is `None` stays as it is.
#[derive(Clone, Debug)]
pub struct CredentialChange {
    pub owner: AccountId,
    pub account: Option<AccountWrite>,
    pub api_keys: Option<ApiKeyWrite>,
    pub second_factor: Option<SecondFactorWrite>,
    pub links: Option<LinkWrite>,
    pub password_link: Option<PasswordLinkWrite>,
}

/// What happens to the account itself. Each variant is [stale](WriteError::Stale) unless the stored
/// version is that of its account.
#[derive(Clone, Debug)]
pub enum AccountWrite {
    /// Only checks that the account has not changed since it was read.
    CheckUnchanged(Account),
    Update(Account, WriteCondition),
    Remove(Account, WriteCondition),
}

/// What happens to the account's API keys.
#[derive(Clone, Debug)]
pub enum ApiKeyWrite {
    Insert(ApiKey),
    /// Deletes one key. The change is [stale](WriteError::Stale) if the key does not exist.
    Revoke(ApiKeyId),
    RevokeAll,
}

/// What happens to the account's second factor.
#[derive(Clone, Debug)]
pub enum SecondFactorWrite {
    /// Overwrites it. The change is [stale](WriteError::Stale) unless the versions are equal.
    Update(SecondFactor),
    /// Deletes it. The change is [stale](WriteError::Stale) unless it has this version.
    RemoveVersion(i64),
    /// Deletes it, if there is one.
    Remove,
}

/// What happens to the account's links to a directory and a provider.
#[derive(Clone, Debug)]
pub enum LinkWrite {
    /// Stores a link in place of the account's link to the same source. The change is
    /// [stale](WriteError::Stale) if the identity is linked to another account.
    Put(Link),
    /// Sets [`Link::tokens_revoked_at`].
    RevokeTokens(Timestamp),
    RemoveAll,
    /// Deletes the links, but moves a provider's link that records a revocation to this unused id.
    /// The identity's next account takes that id, so its old tokens stay revoked.
    RemoveKeepingRevocation(AccountId),
}

/// What happens to the account's password link. An account has at most one.
#[derive(Clone, Debug)]
pub enum PasswordLinkWrite {
    /// Stores a link in place of any earlier one.
    Put(PasswordLink),
    /// Deletes the link. The change is [stale](WriteError::Stale) unless the link has this digest.
    Redeem(Digest),
    /// Deletes the link, if there is one.
    Cancel,
}

/// The exchange of one refresh token for the next.
#[derive(Clone, Debug)]
pub struct Rotation {
    pub used: Digest,
    pub next: RefreshRecord,
    /// The login is kept until at least this time.
    pub keep_until: Timestamp,
    pub now: Timestamp,
}

/// The outcome of a [`Rotation`].
#[derive(Clone, Copy, Debug)]
pub enum RotationOutcome {
    /// The next token is stored. The used one was first used at this time.
    Rotated { first_use: Timestamp },
    /// The used token or its login no longer exists.
    LoginEnded,
    /// The login's details have changed since they were read.
    Stale,
}

impl CredentialChange {
    /// Returns a change that only announces the account.
    pub fn of(owner: AccountId) -> Self {
        Self {
            owner,
            account: None,
            api_keys: None,
            second_factor: None,
            links: None,
            password_link: None,
        }
    }

    /// Returns whether the servers must invalidate the account's cached tokens. A new API key and a
    /// new password link are the only changes that affect no token in a cache.
    pub fn needs_announcing(&self) -> bool {
        let adds_a_credential = matches!(
            (&self.api_keys, &self.password_link),
            (Some(ApiKeyWrite::Insert(_)), None) | (None, Some(PasswordLinkWrite::Put(_)))
        );
        let changes_nothing_else =
            matches!(self.account, None | Some(AccountWrite::CheckUnchanged(_)))
                && self.second_factor.is_none()
                && self.links.is_none();
        !(adds_a_credential && changes_nothing_else)
    }
}

/// Converts the result of [`LoginRepository::rotate`](super::LoginRepository::rotate).
impl From<Option<Timestamp>> for RotationOutcome {
    fn from(first_use: Option<Timestamp>) -> Self {
        first_use.map_or(Self::LoginEnded, |first_use| Self::Rotated { first_use })
    }
}
