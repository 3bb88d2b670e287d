//! Withholds roles from the logins of an account that has no second factor.

use std::sync::Arc;

use axle_domain::ports::SecondFactorRepository;
use axle_domain::{Account, Role};

use crate::Error;

#[derive(Clone)]
pub(crate) struct SecondFactorPolicy {
    pub(crate) factors: Arc<dyn SecondFactorRepository>,
    /// The roles that require a second factor.
    pub(crate) roles: Arc<[Role]>,
}

impl SecondFactorPolicy {
    /// Returns the account without the roles that it lacks a second factor for. The result is for
    /// logins only, and must not be stored.
    pub(crate) async fn apply(&self, mut account: Account) -> Result<Account, Error> {
        if !self.roles.iter().any(|role| account.roles.contains(role.as_str())) {
            return Ok(account);
        }
        let factor = self.factors.find(account.id).await?;
        if !factor.is_some_and(|factor| factor.is_confirmed) {
            account.roles = account.roles.retaining(|role| !self.roles.contains(role));
        }
        Ok(account)
    }
}
