//! Who asks for a change to an account, and the rules that depend on who it is.

use std::sync::Arc;

use axle_domain::ports::WriteCondition;
use axle_domain::{Credential, Origin, Principal, Roles};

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

    /// API keys may not create or change credentials: a leaked key could otherwise outlive its
    /// revocation.
    pub fn check_may_change_credentials(&self) -> Result<(), Error> {
        match self {
            Self::Remote(caller, _) | Self::Delegated(caller, _) => match caller.credential {
                Credential::Login => Ok(()),
                Credential::ApiKey(_) => Err(Error::KeyForCredentials),
            },
            Self::Operator(_) => Ok(()),
        }
    }

    /// Returns the condition for a write. A remote caller may not remove the last administrator,
    /// because no remote caller could then appoint another. The other actors always can.
    pub(super) fn write_condition(&self, removes_an_administrator: bool) -> WriteCondition {
        match self {
            Self::Remote(..) if removes_an_administrator => WriteCondition::AnAdministratorRemains,
            Self::Remote(..) | Self::Delegated(..) | Self::Operator(_) => WriteCondition::None,
        }
    }
}
