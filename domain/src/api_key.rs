//! API keys, with which a program calls on behalf of an account.

use std::fmt;

use uuid::Uuid;

use crate::{Account, AccountId, Caller, Digest, LoginId, Roles, Timestamp};

/// Identifies an API key. The id is not a secret.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ApiKeyId(pub Uuid);

/// The stored record of an API key. It holds the key's digest, never the key itself.
#[derive(Clone, Debug)]
pub struct ApiKey {
    pub id: ApiKeyId,
    pub account: AccountId,
    pub name: String,
    pub digest: Digest,
    /// The roles chosen when the key was created. Each applies only while the account holds it.
    pub roles: Roles,
    /// The services and operations that the key may call. An empty list allows all of them.
    pub only: Vec<Target>,
    pub created_at: Timestamp,
    pub expires_at: Option<Timestamp>,
    pub last_used_at: Option<Timestamp>,
}

/// One entry of a key's scope: a whole service, or one of its operations.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Target {
    pub service: String,
    pub operation: Option<String>,
}

impl ApiKey {
    pub fn has_expired(&self, now: Timestamp) -> bool {
        self.expires_at.is_some_and(|end| end <= now)
    }

    /// Returns the caller that this key authenticates, or `None` if the key has expired or the
    /// account is disabled or is not the key's owner. The key's id serves as the login id.
    pub fn caller(&self, account: Account, now: Timestamp) -> Option<Caller> {
        if !account.enabled || account.id != self.account || self.has_expired(now) {
            return None;
        }
        Some(Caller {
            id: account.id,
            email: account.email,
            roles: account.roles.retaining(|role| self.roles.contains(role.as_str())),
            login: LoginId(self.id.0),
        })
    }

    pub fn may_call(&self, service: &str, operation: &str) -> bool {
        let covers = |target: &Target| {
            target.service == service
                && target.operation.as_ref().is_none_or(|name| name == operation)
        };
        self.only.is_empty() || self.only.iter().any(covers)
    }
}

/// Parses `SERVICE` or `SERVICE/OPERATION`.
impl From<&str> for Target {
    fn from(text: &str) -> Self {
        match text.split_once('/') {
            Some((service, operation)) => {
                Self { service: service.to_owned(), operation: Some(operation.to_owned()) }
            }
            None => Self { service: text.to_owned(), operation: None },
        }
    }
}

impl fmt::Display for Target {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.service)?;
        if let Some(operation) = &self.operation {
            write!(f, "/{operation}")?;
        }
        Ok(())
    }
}
