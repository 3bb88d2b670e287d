//! Accounts, and the authenticated caller.

use uuid::Uuid;

use crate::{Email, Login, LoginId, PasswordHash, Role, Roles, Timestamp};

/// Identifies an account permanently. A new account that reuses an email gets a new id.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct AccountId(pub Uuid);

/// A user who may log in.
#[doc(alias = "User")]
#[derive(Clone, Debug)]
pub struct Account {
    pub id: AccountId,
    pub email: Email,
    pub password_hash: PasswordHash,
    pub roles: Roles,
    pub enabled: bool,
    pub created_at: Timestamp,
    /// The generation that a login must have to be valid. Incrementing it ends every login in one
    /// write, including a login whose password check is still running.
    #[doc(alias = "security_stamp")]
    pub generation: i64,
    /// The one login that stays valid after the latest change of generation.
    pub spared_login: Option<LoginId>,
    /// The number of writes so far. Optimistic locking uses it, so that two concurrent changes
    /// cannot overwrite each other.
    pub version: i64,
}

/// The account and the login that a valid token authenticates.
#[doc(alias("Identity", "Subject"))]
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
    /// Creates an enabled account with a new id.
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

    /// Returns whether this login's tokens are still valid for the account.
    #[doc(alias = "accepts")]
    pub fn honours(&self, login: &Login) -> bool {
        self.enabled
            && login.account == self.id
            && (login.generation == self.generation || self.spared_login == Some(login.id))
    }

    /// Ends every login of the account, apart from `except`.
    #[doc(alias = "revoke_sessions")]
    pub fn end_logins(&mut self, except: Option<LoginId>) {
        self.generation += 1;
        self.spared_login = except;
    }

    /// Enables or disables the account. Disabling ends its logins, so that enabling it again does
    /// not restore them.
    pub fn set_enabled(&mut self, enabled: bool) {
        if !enabled {
            self.end_logins(None);
        }
        self.enabled = enabled;
    }
}
