//! Use case: decide who may call an operation. Every inbound adapter uses this check.

use std::sync::Arc;

use axle_domain::{Access, Credential, Principal, Role, Roles};

use super::{
    ACCOUNT_SERVICE, ADMIN_SERVICE, Catalog, CatalogOperation, CatalogService, LOGIN_SERVICE,
};
use crate::Error;

/// The operations of the account service that a login may call before its required enrolment.
const ENROLMENT_OPERATIONS: [&str; 4] = ["doWhoAmI", "doShowTotp", "doBeginTotp", "doConfirmTotp"];

/// An operation together with a caller who may call it. Only [`Catalog::admit`] creates one.
#[non_exhaustive]
pub struct Admitted<'a, T> {
    pub operation: &'a T,
    /// The caller, which is `None` only in the login service.
    pub caller: Option<Arc<Principal>>,
}

/// Describes who may call an operation of this service, for people to read.
pub fn who_may_call(service: &str, access: &Access) -> String {
    if access.needs_a_role() {
        access.to_string()
    } else if service == LOGIN_SERVICE {
        "anonymous".to_owned()
    } else {
        "any account".to_owned()
    }
}

impl<T> Catalog<T> {
    /// Checks that the caller may call the operation, and counts the call against its rate limits.
    pub fn admit(
        &self,
        service: &str,
        operation: &str,
        caller: Option<Arc<Principal>>,
    ) -> Result<Admitted<'_, T>, Error> {
        let found = self.permit(service, operation, caller.as_deref())?;
        if let Some(caller) = &caller {
            if let Some(group) = separate_count(caller, service, operation) {
                self.limits.take_apart(caller.id, &found.quotas, group)?;
            } else {
                self.limits.take(caller.id, &found.quotas)?;
            }
        }
        Ok(Admitted { operation: &found.operation, caller })
    }

    /// Checks that the caller may call the operation, without counting a call.
    pub fn permit(
        &self,
        service: &str,
        operation: &str,
        caller: Option<&Principal>,
    ) -> Result<&CatalogOperation<T>, Error> {
        if caller.is_none() && service != LOGIN_SERVICE {
            return Err(Error::NoToken);
        }
        if let Some(caller) = caller {
            check_scope(caller, service, operation)?;
        }
        let found = self.operation(service, operation)?;
        if !found.access.admits(caller.map(|caller| &caller.roles)) {
            return Err(refusal(&found.access, caller));
        }
        Ok(found)
    }
}

impl<T> CatalogService<T> {
    /// Checks that the caller may call at least one operation of this service, whose name is
    /// `name`. A caller who may not can be refused before the request's body is read.
    pub fn permit_any(&self, name: &str, caller: &Principal) -> Result<(), Error> {
        let mut out_of_scope = Ok(());
        let mut unmet: Vec<&Access> = Vec::new();
        for (operation, entry) in &self.operations {
            if let Err(refusal) = check_scope(caller, name, operation) {
                out_of_scope = Err(refusal);
            } else if entry.access.admits(Some(&caller.roles)) {
                return Ok(());
            } else if !unmet.contains(&&entry.access) {
                unmet.push(&entry.access);
            }
        }
        if let Some(access) = unmet.iter().find(|access| needs_only_enrolment(access, caller)) {
            return Err(Error::RoleNeedsSecondFactor((*access).clone()));
        }
        match unmet[..] {
            // If the service has no operations, the request is answered like any unknown one.
            [] => out_of_scope,
            [access] => Err(refusal(access, Some(caller))),
            _ => {
                let needs: Vec<_> = unmet.iter().map(ToString::to_string).collect();
                Err(with_hint_for_key(Error::ServiceForbidden(needs.join("; ")), caller))
            }
        }
    }
}

fn refusal(access: &Access, caller: Option<&Principal>) -> Error {
    match caller {
        Some(caller) if needs_only_enrolment(access, caller) => {
            Error::RoleNeedsSecondFactor(access.clone())
        }
        Some(caller) => with_hint_for_key(Error::Forbidden(access.clone()), caller),
        None => Error::Forbidden(access.clone()),
    }
}

/// Tells the holder of an API key that the account's role is not enough.
fn with_hint_for_key(refusal: Error, caller: &Principal) -> Error {
    match caller.credential {
        Credential::Login | Credential::Provider(_) => refusal,
        Credential::ApiKey(_) => Error::KeyLacksRole(Box::new(refusal)),
    }
}

/// Returns whether a refused caller would be admitted after enrolling a second factor.
fn needs_only_enrolment(access: &Access, caller: &Principal) -> bool {
    let names = caller.roles.names().chain(caller.withheld_roles.iter().map(Role::as_str));
    Roles::parse(names).is_ok_and(|roles| access.admits(Some(&roles)))
}

/// Refuses an operation that lies outside what the credential was issued for.
fn check_scope(caller: &Principal, service: &str, operation: &str) -> Result<(), Error> {
    let is_for_enrolment =
        || service == ACCOUNT_SERVICE && ENROLMENT_OPERATIONS.contains(&operation);
    match &caller.credential {
        Credential::Login if caller.must_enrol && !is_for_enrolment() => Err(Error::MustEnrol),
        Credential::Login | Credential::Provider(_) => Ok(()),
        Credential::ApiKey(key) if key.may_call(service, operation) => Ok(()),
        Credential::ApiKey(_) => Err(Error::KeyConfined),
    }
}

/// Returns the name of the call's group, if that group has rate-limit counters of its own. A runaway
/// API key, or a page that polls, could otherwise use up the calls that are needed to revoke a key.
fn separate_count(caller: &Principal, service: &str, operation: &str) -> Option<&'static str> {
    let is_person = match caller.credential {
        Credential::Login | Credential::Provider(_) => true,
        Credential::ApiKey(_) => false,
    };
    if !is_person || ![ACCOUNT_SERVICE, ADMIN_SERVICE].contains(&service) {
        return None;
    }
    Some(match operation {
        "doRevokeApiKey" | "doEndLogin" | "doLogoutEverywhere" => "revocation",
        "doShowActivity" | "doListServices" => "monitoring",
        _ => "management",
    })
}
