//! The authenticated caller of an operation.

use std::ops::Deref;
use std::sync::Arc;

use crate::{ApiKey, Caller, ProviderToken, Role};

/// An authenticated [`Caller`], together with the credential that it presented.
#[derive(Clone, Debug)]
pub struct Principal {
    pub caller: Caller,
    /// The account's id in the table that it was imported from.
    pub imported_id: Option<String>,
    pub credential: Credential,
    /// Whether the caller may do nothing but enrol a second factor.
    pub must_enrol: bool,
    /// The account's roles that this login gets only after a second factor has been enrolled.
    pub withheld_roles: Vec<Role>,
}

/// The kind of credential that a caller presented.
///
/// Match it without a wildcard arm, so that a new kind does not compile until every rule has
/// decided what that kind may do.
#[derive(Clone, Debug)]
pub enum Credential {
    /// An access token that was issued at a login or a refresh.
    Login,
    /// An API key, with its stored record.
    ApiKey(ApiKey),
    /// An access token of the identity provider, with its claims.
    Provider(Arc<ProviderToken>),
}

impl Principal {
    /// Returns the API key that the caller presented, if it presented one.
    pub fn api_key(&self) -> Option<&ApiKey> {
        match &self.credential {
            Credential::Login | Credential::Provider(_) => None,
            Credential::ApiKey(key) => Some(key),
        }
    }
}

impl Deref for Principal {
    type Target = Caller;

    fn deref(&self) -> &Caller {
        &self.caller
    }
}
