//! Lets a program find, create and log out accounts.

use axle_application::accounts::{AccountChange, Administration};
use axle_application::{Action, Authority, Error};
use axle_domain::{Account, AccountId, Email, NewPassword, Roles};
use axle_gateway::{Call, Fault, IntoFault};
use uuid::Uuid;

/// A handle to Axle's accounts. Its methods check no role, so the program must decide who may do
/// what.
#[derive(Clone)]
pub struct Accounts {
    pub(crate) administration: Administration,
    pub(crate) authority: Authority,
}

/// An account, without its secrets.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct AccountSummary {
    /// The account's id. Store a user's data under it, because an email can later belong to someone
    /// else.
    pub id: Uuid,
    /// The email or plain name, in lower case.
    pub email: String,
    /// The roles, in alphabetical order.
    pub roles: Vec<String>,
    /// Whether the account may log in.
    pub enabled: bool,
}

/// The error of an operation on accounts, which has then changed nothing. It converts to the fault
/// that `adminService` would return.
#[derive(Debug, thiserror::Error)]
#[error(transparent)]
pub struct AccountError(Error);

impl Accounts {
    /// Returns a handle that records this caller as the actor in the audit trail, instead of
    /// `server`. If the call was made with an API key, the handle cannot create accounts.
    #[must_use]
    pub fn on_behalf_of<S>(&self, call: &Call<S>) -> Self {
        Self { administration: self.administration.clone(), authority: call.into() }
    }

    /// Finds the account with this email, ignoring case.
    pub async fn find(&self, email: &str) -> Result<Option<AccountSummary>, AccountError> {
        let Ok(email) = Email::parse_name(email) else { return Ok(None) };
        match self.administration.find(&email).await {
            Err(Error::NoSuchAccount(_)) => Ok(None),
            found => found.map(|account| Some(summary(account))).map_err(AccountError),
        }
    }

    /// Finds the account with this id.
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
            // A caller who may not create accounts is told so even if the input is invalid too.
            self.authority.check(Action::CreateAccount)?;
            let email = Email::parse_name(email)?;
            let roles = Roles::parse(roles)?;
            let password = NewPassword::parse(password.to_owned())?;
            self.administration.create(email, Some(password), roles, self.authority.clone()).await
        };
        create.await.map(summary).map_err(AccountError)
    }

    /// Ends every login of the account with this email.
    pub async fn end_logins(&self, email: &str) -> Result<(), AccountError> {
        let change = AccountChange { end_logins: true, ..AccountChange::default() };
        let end = async {
            self.administration
                .update(Email::parse_name(email)?, change, self.authority.clone())
                .await
        };
        end.await.map(drop).map_err(AccountError)
    }

    /// Tells Axle that something else has changed or removed an account in a table that Axle reads.
    /// Every node then applies the change within a second, instead of within five minutes.
    pub async fn changed(&self, id: Uuid) -> Result<(), AccountError> {
        self.administration.announce(AccountId(id)).await.map_err(AccountError)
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
