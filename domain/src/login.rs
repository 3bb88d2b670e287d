//! A login, which other systems call a session, and the tokens that belong to it.

use std::net::IpAddr;
use std::time::Duration;

use uuid::Uuid;

use crate::{Account, AccountId, Caller, Digest, RefreshChain, Timestamp, Token};

/// Identifies a login. It is the `sid` claim of a JWT.
#[doc(alias("SessionId", "sid"))]
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct LoginId(pub Uuid);

/// A session: the stored record of one successful login. Its tokens work only while it exists.
#[doc(alias = "Session")]
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Login {
    pub id: LoginId,
    pub account: AccountId,
    /// The account's generation when the password was checked.
    pub generation: i64,
    /// The time at which the login's last token expires.
    pub expires_at: Timestamp,
}

/// The metadata and the refresh state of a [`Login`]. Early releases did not store this record. A
/// login that began under one gets its details at its next refresh, without `began_at`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct LoginDetails {
    pub login: LoginId,
    pub account: AccountId,
    pub began_at: Option<Timestamp>,
    /// The time from which the login's age is measured.
    pub first_seen_at: Timestamp,
    pub refreshed_at: Option<Timestamp>,
    /// The client's address at the login or at its latest refresh.
    pub address: IpAddr,
    pub expires_at: Timestamp,
    pub chain: RefreshChain,
    /// The number of writes so far. Optimistic locking uses it to order concurrent refreshes.
    pub version: i64,
}

/// The stored record of a refresh token. It holds the token's digest, never the token itself.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct RefreshRecord {
    pub digest: Digest,
    pub login: LoginId,
    pub expires_at: Timestamp,
}

/// The claims to put into a new access token.
#[derive(Clone, Debug)]
pub struct Claims {
    pub caller: Caller,
    pub issued_at: Timestamp,
    pub expires_at: Timestamp,
}

/// The tokens that a client gets for a login or a refresh.
#[doc(alias = "TokenResponse")]
#[derive(Debug)]
pub struct Grant {
    pub token: Token,
    pub renewal: Option<Renewal>,
    /// The number of unused recovery codes, if this login has just used one.
    pub recovery_codes_left: Option<usize>,
}

/// A refresh token, and the remaining lifetime of the access token that it was issued with.
#[derive(Debug)]
pub struct Renewal {
    pub refresh_token: Token,
    pub expires_in: Duration,
}

impl Login {
    /// Creates a login with a new id, in the account's current generation.
    pub fn begin(account: &Account, expires_at: Timestamp) -> Self {
        Self {
            id: LoginId(Uuid::new_v4()),
            account: account.id,
            generation: account.generation,
            expires_at,
        }
    }

    /// Returns the caller that this login authenticates, or `None` if the login is no longer valid
    /// for the account.
    pub fn caller(&self, account: Account) -> Option<Caller> {
        account.honours(self).then_some(Caller {
            id: account.id,
            email: account.email,
            roles: account.roles,
            login: self.id,
        })
    }
}
