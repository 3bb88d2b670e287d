//! What an access review asks about accounts.

use crate::{Account, Role, Source, Timestamp};

/// What Axle stores about an account besides the [`Account`] itself.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct AccountFacts {
    /// When the account last logged in, refreshed a login or got a token from the provider.
    pub last_login_at: Option<Timestamp>,
    pub has_totp: bool,
    /// The systems that the account is linked to. A local account has none.
    pub sources: Vec<Source>,
}

/// The conditions that a listed account must meet. The default matches every account.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct AccountFilter {
    pub role: Option<Role>,
    pub enabled: Option<bool>,
    pub has_totp: Option<bool>,
    /// An account that has never logged in matches any time.
    pub last_login_before: Option<Timestamp>,
}

impl AccountFilter {
    pub fn matches(&self, account: &Account, facts: &AccountFacts) -> bool {
        let is_idle_since = |time| facts.last_login_at.is_none_or(|last| last < time);
        self.role.as_ref().is_none_or(|role| account.roles.contains(role.as_str()))
            && self.enabled.is_none_or(|enabled| enabled == account.enabled)
            && self.has_totp.is_none_or(|has_totp| has_totp == facts.has_totp)
            && self.last_login_before.is_none_or(is_idle_since)
    }
}
