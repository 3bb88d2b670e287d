//! Who asks for a change to an account, and the rules that depend on who it is.

use std::sync::Arc;

use axle_domain::ports::WriteCondition;
use axle_domain::{ApiKey, Origin, Principal, Roles};

use crate::key_permissions::{self, Action};
use crate::{Client, Error};

/// The actor on whose authority a change is made.
#[derive(Clone, Debug)]
pub enum Authority {
    /// A caller of a built-in service. Its credential and roles are checked again before a write.
    Remote(Arc<Principal>, Client),
    /// The program that embeds Axle, acting for a caller. The program decides what the caller may
    /// do, so the caller's roles are not checked.
    Delegated(Arc<Principal>, Client),
    /// An operator with direct access to the database, or the embedding program acting for itself.
    Operator(Origin),
}

impl Authority {
    /// Returns the authority for a change to the caller's own account, which requires no role.
    pub(crate) fn for_own_account(caller: &Principal, client: Client) -> Self {
        let mut owner = caller.clone();
        owner.caller.roles = Roles::default();
        Self::Remote(Arc::new(owner), client)
    }

    /// Returns the actor as the audit trail records it.
    pub fn origin(&self) -> Origin {
        match self {
            Self::Remote(caller, client) | Self::Delegated(caller, client) => {
                client.acting_as(&caller.email)
            }
            Self::Operator(origin) => origin.clone(),
        }
    }

    /// Checks that the actor's kind of credential allows the action.
    pub fn check(&self, action: Action<'_>) -> Result<(), Error> {
        match self.api_key() {
            Some(_) => key_permissions::check(action),
            None => Ok(()),
        }
    }

    /// Returns the API key that the actor presented, if it presented one.
    pub(crate) fn api_key(&self) -> Option<&ApiKey> {
        match self {
            Self::Remote(caller, _) | Self::Delegated(caller, _) => caller.api_key(),
            Self::Operator(_) => None,
        }
    }

    /// Returns the condition for a write. A remote caller may not remove the last administrator,
    /// because no remote caller could then appoint another. The other actors always can.
    pub(crate) fn write_condition(&self, removes_an_administrator: bool) -> WriteCondition {
        match self {
            Self::Remote(..) if removes_an_administrator => WriteCondition::AnAdministratorRemains,
            Self::Remote(..) | Self::Delegated(..) | Self::Operator(_) => WriteCondition::None,
        }
    }
}
