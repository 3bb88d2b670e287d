//! Turns another system's authorities into roles.

use std::collections::{BTreeMap, HashMap, HashSet};

use axle_domain::{Role, Roles};

use super::error::{ImportError, Problem, Remedy};

/// A longer authority is not quoted in an error, because it may be a password in the wrong column.
const MAX_QUOTED_BYTES: usize = 3;

pub(super) struct RoleMapper {
    adds_prefix: bool,
    /// The role that the operator has chosen for an authority, or `None` if it is dropped.
    chosen: BTreeMap<String, Option<Role>>,
    /// The authorities in `chosen` that some user has.
    used: HashSet<String>,
    /// The authority that each prefixed role has come from.
    sources: HashMap<Role, String>,
}

impl RoleMapper {
    pub(super) fn new(
        adds_prefix: bool,
        chosen: BTreeMap<String, Option<Role>>,
    ) -> Result<Self, ImportError> {
        if let Some(role) = chosen.values().flatten().find(|role| !has_letter(role)) {
            return Err(ImportError::RoleWithoutLetter(role.clone()));
        }
        Ok(Self { adds_prefix, chosen, used: HashSet::new(), sources: HashMap::new() })
    }

    /// Grants each authority that maps to a role, and returns the problems with the others.
    pub(super) fn grant(&mut self, authorities: &[String], roles: &mut Roles) -> Vec<Problem> {
        let grant = |authority: &String| match self.role(authority)? {
            Some(role) => {
                roles.grant(role).map_err(|error| Problem::with_remedy(error, Remedy::MapRole))
            }
            None => Ok(()),
        };
        authorities.iter().map(grant).filter_map(Result::err).collect()
    }

    /// Refuses a mapping that no user needed. It may be a misspelt attempt to drop a role.
    pub(super) fn check_all_used(&self) -> Result<(), ImportError> {
        match self.chosen.keys().find(|authority| !self.used.contains(*authority)) {
            Some(unused) => Err(ImportError::UnusedRoleMapping(unused.clone())),
            None => Ok(()),
        }
    }

    fn role(&mut self, authority: &str) -> Result<Option<Role>, Problem> {
        if let Some(role) = self.chosen.get(authority) {
            self.used.insert(authority.to_owned());
            return Ok(role.clone());
        }
        let role = match Role::parse(authority) {
            Ok(role) if !self.adds_prefix => return Ok(Some(role)),
            Ok(role) => role,
            Err(_) => prefixed(authority)?,
        };
        if !self.adds_prefix {
            return Err(Problem::with_remedy(
                "`roles` must list names like ROLE_ADMIN",
                Remedy::PrefixRoles,
            ));
        }
        let first = self.sources.entry(role.clone()).or_insert_with(|| authority.to_owned());
        if first != authority {
            let cause = format!(
                "prefixing the roles would turn both {first:?} and {authority:?} into {role}"
            );
            return Err(Problem::with_remedy(cause, Remedy::MapRole));
        }
        Ok(Some(role))
    }
}

fn prefixed(authority: &str) -> Result<Role, Problem> {
    let name =
        authority.to_ascii_uppercase().replace(|c: char| c.is_ascii() && !c.is_alphanumeric(), "_");
    let cause = match Role::parse(&format!("ROLE_{}", name.strip_prefix("ROLE_").unwrap_or(&name)))
    {
        Ok(role) if has_letter(&role) => return Ok(role),
        Ok(_) if authority.len() <= MAX_QUOTED_BYTES => {
            format!("the role {authority:?} has no letter")
        }
        Ok(_) => "a role has no letter".to_owned(),
        Err(_) => "a role's name must be ASCII, and at most 64 characters with ROLE_".to_owned(),
    };
    Err(Problem::with_remedy(cause, Remedy::MapRole))
}

fn has_letter(role: &Role) -> bool {
    role.as_str().trim_start_matches("ROLE_").contains(|c: char| c.is_ascii_alphabetic())
}
