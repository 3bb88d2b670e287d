//! Use case: find out which roles and scopes the catalog's operations use.

use std::collections::{BTreeMap, BTreeSet};

use axle_domain::{ApiKey, Principal, Role, Roles, Target};

use super::{Catalog, LOGIN_SERVICE};

impl<T> Catalog<T> {
    /// Returns the operations that each role opens, as `SERVICE/OPERATION`. An operation that any
    /// account may call is listed under `ROLE_USER`.
    pub fn operations_by_role(&self) -> BTreeMap<String, Vec<String>> {
        let mut by_role: BTreeMap<_, Vec<_>> = BTreeMap::new();
        for (name, service) in self.iter().filter(|(name, _)| *name != LOGIN_SERVICE) {
            for (operation, entry) in &service.operations {
                let mut roles: BTreeSet<_> = entry.access.roles().map(Role::to_string).collect();
                if roles.is_empty() {
                    roles.insert(Role::USER.to_string());
                }
                for role in roles {
                    by_role.entry(role).or_default().push(format!("{name}/{operation}"));
                }
            }
        }
        by_role
    }

    /// Returns a warning if no operation requires the role, since its name may be misspelt.
    pub fn warn_of_unused_role(&self, role: &Role) -> Option<String> {
        let is_built_in = [Role::USER, Role::ADMIN].contains(role);
        let is_used = is_built_in || self.operations_by_role().contains_key(role.as_str());
        (!is_used).then(|| {
            format!("no operation requires {role}; check its spelling, unless a backend reads it")
        })
    }

    /// Returns a warning for each entry of an API key's scope that gives the key nothing to call.
    pub fn warn_of_unusable_scope(&self, key: &ApiKey) -> Vec<String> {
        key.only.iter().filter_map(|target| self.warn_of_target(target, &key.roles)).collect()
    }

    fn warn_of_target(&self, target: &Target, roles: &Roles) -> Option<String> {
        let mut needs = BTreeSet::new();
        if let Some((_, service)) = self.get(&target.service) {
            for (name, entry) in &service.operations {
                if target.operation.as_ref().is_some_and(|chosen| chosen != name) {
                    continue;
                }
                if entry.access.admits(Some(roles)) {
                    return None;
                }
                needs.insert(entry.access.to_string());
            }
        }
        if needs.is_empty() {
            return Some(format!("no service or operation is named {target}; check its spelling"));
        }
        let needs = Vec::from_iter(needs).join(", or ");
        Some(format!(
            "the key cannot call {target}, which needs {needs}; \
             a key has only the roles that are given to it when it is created"
        ))
    }

    /// Returns the operations that the caller may call with a credential, as `SERVICE/OPERATION`.
    pub fn callable_by(&self, caller: &Principal) -> Vec<String> {
        let mut callable = Vec::new();
        for (name, service) in self.iter().filter(|(name, _)| *name != LOGIN_SERVICE) {
            for operation in service.operations.keys() {
                if self.permit(name, operation, Some(caller)).is_ok() {
                    callable.push(format!("{name}/{operation}"));
                }
            }
        }
        callable
    }
}
