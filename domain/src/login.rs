//! A login, and the tokens that belong to it.

use std::net::IpAddr;
use std::time::Duration;

use uuid::Uuid;

use crate::{Account, AccountId, Caller, Digest, RefreshChain, Timestamp, Token};

/// Identifies a login. It is a JWT's `sid`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct LoginId(pub Uuid);

/// The stored record of one successful login. Without it, none of its tokens work.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Login {
    pub id: LoginId,
    pub account: AccountId,
    /// The account's generation when the password was checked.
    pub generation: i64,
    /// When its last token runs out.
    pub expires_at: Timestamp,
}

/// What is known of a login besides its [`Login`]. One that an earlier release began has none
/// until it is refreshed, and no beginning even then.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct LoginDetails {
    pub login: LoginId,
    pub account: AccountId,
    pub began_at: Option<Timestamp>,
    /// Its age counts from here.
    pub first_seen_at: Timestamp,
    pub refreshed_at: Option<Timestamp>,
    /// Where it began or was last refreshed.
    pub address: IpAddr,
    pub expires_at: Timestamp,
    pub chain: RefreshChain,
    /// Counts writes, so that of two refreshes at once, one sees the other.
    pub version: i64,
}

/// What is kept of a refresh token.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct RefreshRecord {
    pub digest: Digest,
    pub login: LoginId,
    pub expires_at: Timestamp,
}

/// What an access token is asked to say.
#[derive(Clone, Debug)]
pub struct Claims {
    pub caller: Caller,
    pub issued_at: Timestamp,
    pub expires_at: Timestamp,
}

/// What a client gets for a login or a refresh.
#[derive(Debug)]
pub struct Grant {
    pub token: Token,
    pub renewal: Option<Renewal>,
}

/// The means to get the next access token, and when to.
#[derive(Debug)]
pub struct Renewal {
    pub refresh_token: Token,
    pub expires_in: Duration,
}

impl Login {
    pub fn begin(account: &Account, expires_at: Timestamp) -> Self {
        Self {
            id: LoginId(Uuid::new_v4()),
            account: account.id,
            generation: account.generation,
            expires_at,
        }
    }

    /// Who calls under this login, unless the account has ended it.
    pub fn caller(&self, account: Account) -> Option<Caller> {
        account.honours(self).then_some(Caller {
            id: account.id,
            email: account.email,
            roles: account.roles,
            login: self.id,
        })
    }
}
