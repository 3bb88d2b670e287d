//! Withholds roles from the logins of an account that has no second factor.

use std::sync::Arc;

use axle_domain::ports::SecondFactorRepository;
use axle_domain::{Account, Role};

use crate::Error;

#[derive(Clone)]
pub(crate) struct SecondFactorPolicy {
    pub(crate) factors: Arc<dyn SecondFactorRepository>,
    pub(crate) roles: Arc<[Role]>,
}

impl SecondFactorPolicy {
    /// The account as its logins see it. The result must not be stored.
    pub(crate) async fn apply(&self, mut account: Account) -> Result<Account, Error> {
        if self.roles.iter().any(|role| account.roles.contains(role.as_str()))
            && !self.factors.find(account.id).await?.is_some_and(|factor| factor.is_confirmed)
        {
            account.roles = account.roles.retaining(|role| !self.roles.contains(role));
        }
        Ok(account)
    }
}
