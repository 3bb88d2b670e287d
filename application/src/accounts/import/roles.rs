//! Turns another system's authorities into roles.

use std::collections::HashMap;

use axle_domain::{Role, Roles};

use super::error::{Problem, Remedy};

pub(super) struct RoleMapper {
    adds_prefix: bool,
    /// The authority that each role has come from.
    sources: HashMap<Role, String>,
}

impl RoleMapper {
    pub(super) fn new(adds_prefix: bool) -> Self {
        Self { adds_prefix, sources: HashMap::new() }
    }

    /// Grants each authority that maps to a role, and returns the problems with the others.
    pub(super) fn grant(&mut self, authorities: &[String], roles: &mut Roles) -> Vec<Problem> {
        let grant = |authority: &String| roles.grant(self.role(authority)?).map_err(Problem::new);
        authorities.iter().map(grant).filter_map(Result::err).collect()
    }

    fn role(&mut self, authority: &str) -> Result<Role, Problem> {
        if !self.adds_prefix {
            return Role::parse(authority).map_err(|_| {
                Problem::with_remedy("`roles` must list names like ROLE_ADMIN", Remedy::PrefixRoles)
            });
        }
        let name = authority
            .to_ascii_uppercase()
            .replace(|c: char| c.is_ascii() && !c.is_alphanumeric(), "_");
        let name = format!("ROLE_{}", name.strip_prefix("ROLE_").unwrap_or(&name));
        let role = Role::parse(&name).map_err(|_| {
            Problem::new(
                "a role's name must be ASCII, and at most 64 characters with ROLE_; \
                 rename it in the export",
            )
        })?;
        let first = self.sources.entry(role.clone()).or_insert_with(|| authority.to_owned());
        if first != authority {
            return Err(Problem::new(format!(
                "prefixing the roles would turn both {first:?} and {authority:?} into {role}; \
                 rename one in the export"
            )));
        }
        Ok(role)
    }
}
