//! Accounts, and the caller behind a live token.

use uuid::Uuid;

use crate::{Email, Login, LoginId, PasswordHash, Role, Roles, Timestamp};

/// Identifies an account for good: an email that is used again gets a new id.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct AccountId(pub Uuid);

/// Someone who may log in.
#[derive(Clone, Debug)]
pub struct Account {
    pub id: AccountId,
    pub email: Email,
    pub password_hash: PasswordHash,
    pub roles: Roles,
    pub enabled: bool,
    pub created_at: Timestamp,
    /// Logins made in another generation have ended. One write thus ends them all, including one
    /// whose password check is still under way.
    pub generation: i64,
    /// The one login that outlives the latest change of generation.
    pub spared_login: Option<LoginId>,
    /// Counts writes, so that two changes made at once cannot undo each other.
    pub version: i64,
}

/// The account and login that a live token stands for.
#[derive(Clone, Debug)]
pub struct Caller {
    pub id: AccountId,
    pub email: Email,
    pub roles: Roles,
    pub login: LoginId,
}

impl AccountId {
    pub fn random() -> Self {
        Self(Uuid::new_v4())
    }
}

impl Account {
    /// An enabled account with a new id.
    pub fn new(email: Email, password_hash: PasswordHash, roles: Roles, now: Timestamp) -> Self {
        Self {
            id: AccountId::random(),
            email,
            password_hash,
            roles,
            enabled: true,
            created_at: now,
            generation: 0,
            spared_login: None,
            version: 0,
        }
    }

    pub fn is_enabled_administrator(&self) -> bool {
        self.enabled && self.roles.contains(Role::ADMIN.as_str())
    }

    /// Whether tokens of this login still speak for the account.
    pub fn honours(&self, login: &Login) -> bool {
        self.enabled
            && login.account == self.id
            && (login.generation == self.generation || self.spared_login == Some(login.id))
    }

    /// Ends every login, or all but one.
    pub fn end_logins(&mut self, except: Option<LoginId>) {
        self.generation += 1;
        self.spared_login = except;
    }

    /// Disabling ends the logins, so that enabling the account again does not revive them.
    pub fn set_enabled(&mut self, enabled: bool) {
        if !enabled {
            self.end_logins(None);
        }
        self.enabled = enabled;
    }
}
