//! Restricts the logins of an account that lacks a required second factor.

use std::sync::Arc;

use axle_domain::ports::SecondFactorRepository;
use axle_domain::{Account, AccountId, Principal, Role};

use crate::Error;

#[derive(Clone)]
pub(crate) struct SecondFactorPolicy {
    pub(crate) factors: Arc<dyn SecondFactorRepository>,
    /// Whether every login requires a second factor.
    pub(crate) is_required: bool,
    /// The roles that require a second factor.
    pub(crate) roles: Arc<[Role]>,
}

impl SecondFactorPolicy {
    /// Returns the account without the roles that it lacks a second factor for. The result is for
    /// logins only, and must not be stored.
    pub(crate) async fn apply(&self, mut account: Account) -> Result<Account, Error> {
        let without_a_factor = account.roles.clone().retaining(|role| !self.is_needed_for(role));
        if without_a_factor != account.roles && !self.has_factor(account.id).await? {
            account.roles = without_a_factor;
        }
        Ok(account)
    }

    pub(crate) fn is_needed_for(&self, role: &Role) -> bool {
        self.is_required || self.roles.contains(role)
    }

    /// Returns whether the caller needs a second factor, for every call or for one of their roles.
    pub(crate) fn applies_to(&self, caller: &Principal) -> bool {
        let is_held = |role: &Role| {
            caller.roles.contains(role.as_str()) || caller.withheld_roles.contains(role)
        };
        self.is_required || self.roles.iter().any(is_held)
    }

    /// Returns whether the account's logins may do nothing but enrol a second factor.
    pub(crate) async fn must_enrol(&self, account: AccountId) -> Result<bool, Error> {
        Ok(self.is_required && !self.has_factor(account).await?)
    }

    async fn has_factor(&self, account: AccountId) -> Result<bool, Error> {
        Ok(self.factors.find(account).await?.is_some_and(|factor| factor.is_confirmed))
    }
}
