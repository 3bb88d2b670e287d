//! What a program may do with accounts.

use axle_application::accounts::{AccountChange, Administration, Authority};
use axle_application::{Client, Error};
use axle_domain::{Account, AccountId, Email, NewPassword, Origin, Roles};
use axle_gateway::{Call, Fault, IntoFault};
use uuid::Uuid;

/// Axle's accounts. No role is checked here: the program decides who may do what.
#[derive(Clone)]
pub struct Accounts {
    pub(crate) administration: Administration,
    pub(crate) origin: Origin,
    pub(crate) is_for_a_key: bool,
}

/// An account, without its secrets.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct AccountSummary {
    /// Keep data under this: an email can pass to someone else.
    pub id: Uuid,
    /// In lower case.
    pub email: String,
    /// In alphabetical order.
    pub roles: Vec<String>,
    /// Whether it may log in.
    pub enabled: bool,
}

/// Why nothing was done. As a fault it is what `adminService` would answer.
#[derive(Debug, thiserror::Error)]
#[error(transparent)]
pub struct AccountError(Error);

impl Accounts {
    /// The same accounts, with this caller as the actor in the audit trail instead of `server`.
    /// If the call was made with an API key, no account can be created.
    #[must_use]
    pub fn on_behalf_of<S>(&self, call: &Call<S>) -> Self {
        let client = Client { address: call.address(), request_id: call.request_id() };
        Self {
            origin: client.origin(call.email()),
            is_for_a_key: call.api_key_id().is_some(),
            ..self.clone()
        }
    }

    /// The account with this email, in any case of letters.
    pub async fn find(&self, email: &str) -> Result<Option<AccountSummary>, AccountError> {
        let Ok(email) = Email::parse_name(email) else { return Ok(None) };
        match self.administration.find(&email).await {
            Err(Error::NoSuchAccount(_)) => Ok(None),
            found => found.map(|account| Some(summary(account))).map_err(AccountError),
        }
    }

    /// The account with this id.
    pub async fn find_by_id(&self, id: Uuid) -> Result<Option<AccountSummary>, AccountError> {
        Ok(self.administration.find_by_id(AccountId(id)).await.map_err(AccountError)?.map(summary))
    }

    /// Creates an account with `ROLE_USER` and these roles.
    pub async fn create(
        &self,
        email: &str,
        password: &str,
        roles: &[&str],
    ) -> Result<AccountSummary, AccountError> {
        let create = async {
            if self.is_for_a_key {
                return Err(Error::KeyForCredentials);
            }
            let (email, roles) = (Email::parse_name(email)?, Roles::parse(roles)?);
            let password = NewPassword::parse(password.to_owned())?;
            self.administration.create(email, Some(password), roles, self.authority()).await
        };
        create.await.map(summary).map_err(AccountError)
    }

    /// Ends every login of the account with this email.
    pub async fn end_logins(&self, email: &str) -> Result<(), AccountError> {
        let change = AccountChange { end_logins: true, ..AccountChange::default() };
        let end = async {
            self.administration.update(Email::parse_name(email)?, change, self.authority()).await
        };
        end.await.map(drop).map_err(AccountError)
    }

    /// Says that an account has been changed or removed in a table that Axle reads but did not
    /// write. Every node then heeds the change within a second, not within five minutes.
    pub async fn changed(&self, id: Uuid) -> Result<(), AccountError> {
        self.administration.announce(AccountId(id)).await.map_err(AccountError)
    }

    fn authority(&self) -> Authority {
        Authority::Operator(self.origin.clone())
    }
}

impl AccountError {
    /// Whether an account with that email exists already.
    pub fn is_email_taken(&self) -> bool {
        matches!(self.0, Error::EmailTaken(_))
    }
}

impl IntoFault for AccountError {
    fn into_fault(self) -> Fault {
        self.0.into_fault()
    }
}

fn summary(account: Account) -> AccountSummary {
    AccountSummary {
        id: account.id.0,
        email: account.email.to_string(),
        roles: account.roles.names().map(str::to_owned).collect(),
        enabled: account.enabled,
    }
}
