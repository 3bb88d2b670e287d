//! Turns another system's authorities into roles.

use std::collections::HashMap;

use axle_domain::{Role, Roles};

pub(super) struct RoleMapper {
    adds_prefix: bool,
    /// The authority that each role has come from.
    sources: HashMap<Role, String>,
}

impl RoleMapper {
    pub(super) fn new(adds_prefix: bool) -> Self {
        Self { adds_prefix, sources: HashMap::new() }
    }

    /// Grants what it can, and returns the causes for the rest.
    pub(super) fn grant(&mut self, authorities: &[String], roles: &mut Roles) -> Vec<String> {
        let grant =
            |authority: &String| roles.grant(self.role(authority)?).map_err(|it| it.to_string());
        authorities.iter().map(grant).filter_map(Result::err).collect()
    }

    fn role(&mut self, authority: &str) -> Result<Role, String> {
        if !self.adds_prefix {
            return Role::parse(authority).map_err(|_| {
                "`roles` must list names like ROLE_ADMIN; --prefix-roles turns admin and user:read into such names".to_owned()
            });
        }
        let name = authority
            .to_ascii_uppercase()
            .replace(|c: char| c.is_ascii() && !c.is_alphanumeric(), "_");
        let role = Role::parse(&format!("ROLE_{}", name.strip_prefix("ROLE_").unwrap_or(&name)))
            .map_err(|_| "a role's name must be ASCII, and at most 64 characters with ROLE_; rename it in the export".to_owned())?;
        let first = self.sources.entry(role.clone()).or_insert_with(|| authority.to_owned());
        if first != authority {
            return Err(format!(
                "--prefix-roles would turn both {first:?} and {authority:?} into {role}; rename one in the export"
            ));
        }
        Ok(role)
    }
}
