//! A key with which a program calls as an account.

use std::fmt;

use uuid::Uuid;

use crate::{Account, AccountId, Caller, Digest, LoginId, Roles, Timestamp};

/// Identifies an API key. It is no secret.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ApiKeyId(pub Uuid);

/// What is kept of an API key.
#[derive(Clone, Debug)]
pub struct ApiKey {
    pub id: ApiKeyId,
    pub account: AccountId,
    pub name: String,
    pub digest: Digest,
    /// As chosen. Each counts only while the account holds it.
    pub roles: Roles,
    /// What it may call. Empty if it is not confined.
    pub only: Vec<Target>,
    pub created_at: Timestamp,
    pub expires_at: Option<Timestamp>,
    pub last_used_at: Option<Timestamp>,
}

/// A whole service, or one of its operations.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Target {
    pub service: String,
    pub operation: Option<String>,
}

impl ApiKey {
    pub fn has_expired(&self, now: Timestamp) -> bool {
        self.expires_at.is_some_and(|end| end <= now)
    }

    /// Who calls with this key, unless it has stopped. The key's id stands in for a login's.
    pub fn caller(&self, account: Account, now: Timestamp) -> Option<Caller> {
        (account.enabled && account.id == self.account && !self.has_expired(now)).then(|| Caller {
            id: account.id,
            email: account.email,
            roles: account.roles.retaining(|role| self.roles.contains(role.as_str())),
            login: LoginId(self.id.0),
        })
    }

    pub fn may_call(&self, service: &str, operation: &str) -> bool {
        let covers = |target: &Target| {
            target.service == service && target.operation.as_ref().is_none_or(|it| it == operation)
        };
        self.only.is_empty() || self.only.iter().any(covers)
    }
}

/// Reads `SERVICE` or `SERVICE/OPERATION`.
impl From<&str> for Target {
    fn from(text: &str) -> Self {
        let (service, operation) = text.split_once('/').map_or((text, None), |(a, b)| (a, Some(b)));
        Self { service: service.to_owned(), operation: operation.map(str::to_owned) }
    }
}

impl fmt::Display for Target {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.service)?;
        self.operation.as_ref().map_or(Ok(()), |operation| write!(f, "/{operation}"))
    }
}
