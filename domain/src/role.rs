//! Roles, and the rule that decides who may call an operation.

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::fmt;

const MAX_ROLE_BYTES: usize = 64;
const MAX_ROLES: usize = 64;

/// A name such as `ROLE_ADMIN`.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Role(Cow<'static, str>);

/// The reason why a role or a list of roles is invalid.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum InvalidRole {
    #[error(
        "{0:?} is not a role: write ROLE_ and then capitals, digits or _, as in ROLE_ADMIN, \
         {MAX_ROLE_BYTES} characters at most"
    )]
    Malformed(String),
    #[error("an account holds at most {MAX_ROLES} roles")]
    TooMany,
    #[error("every account holds ROLE_USER, so it cannot be revoked; disable the account instead")]
    Mandatory,
    #[error("the list of roles is empty, which would admit nobody")]
    NoneListed,
}

/// The roles of one account. `ROLE_USER` is always among them.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Roles(BTreeSet<Role>);

/// The rule on who may make a call: the caller needs at least one role from each list. The default
/// has no lists, and admits anyone.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Access(Vec<BTreeSet<Role>>);

impl Role {
    pub const USER: Self = Self(Cow::Borrowed("ROLE_USER"));
    pub const ADMIN: Self = Self(Cow::Borrowed("ROLE_ADMIN"));

    pub fn parse(text: &str) -> Result<Self, InvalidRole> {
        let allowed = |b: u8| b.is_ascii_uppercase() || b.is_ascii_digit() || b == b'_';
        match text.strip_prefix("ROLE_") {
            Some(name)
                if !name.is_empty()
                    && text.len() <= MAX_ROLE_BYTES
                    && name.bytes().all(allowed) =>
            {
                Ok(Self(text.to_owned().into()))
            }
            _ => Err(InvalidRole::Malformed(text.chars().take(MAX_ROLE_BYTES).collect())),
        }
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }
}

impl fmt::Display for Role {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl Roles {
    pub fn parse(names: impl IntoIterator<Item: AsRef<str>>) -> Result<Self, InvalidRole> {
        let mut roles = Self::default();
        for name in names {
            roles.grant(Role::parse(name.as_ref())?)?;
        }
        Ok(roles)
    }

    pub fn grant(&mut self, role: Role) -> Result<(), InvalidRole> {
        if self.0.len() >= MAX_ROLES && !self.0.contains(&role) {
            return Err(InvalidRole::TooMany);
        }
        self.0.insert(role);
        Ok(())
    }

    pub fn revoke(&mut self, role: &Role) -> Result<(), InvalidRole> {
        if *role == Role::USER {
            return Err(InvalidRole::Mandatory);
        }
        self.0.remove(role);
        Ok(())
    }

    /// Keeps only `ROLE_USER` and the roles that `keep` accepts.
    #[must_use]
    pub fn retaining(mut self, keep: impl Fn(&Role) -> bool) -> Self {
        self.0.retain(|role| *role == Role::USER || keep(role));
        self
    }

    pub fn contains(&self, name: &str) -> bool {
        self.names().any(|held| held == name)
    }

    /// Returns the names in alphabetical order.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.0.iter().map(Role::as_str)
    }
}

impl Default for Roles {
    fn default() -> Self {
        Self(BTreeSet::from([Role::USER]))
    }
}

/// Writes the names, separated by commas.
impl fmt::Display for Roles {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.names().collect::<Vec<_>>().join(",").fmt(f)
    }
}

impl Access {
    /// Returns a rule that admits any caller who holds one of these roles.
    pub fn any_of(names: impl IntoIterator<Item: AsRef<str>>) -> Result<Self, InvalidRole> {
        let roles: BTreeSet<_> =
            names.into_iter().map(|name| Role::parse(name.as_ref())).collect::<Result<_, _>>()?;
        if roles.is_empty() { Err(InvalidRole::NoneListed) } else { Ok(Self(vec![roles])) }
    }

    /// Returns a rule that admits only the callers whom both rules admit. It can therefore narrow
    /// access but never widen it.
    #[must_use]
    pub fn and(mut self, other: &Self) -> Self {
        for list in &other.0 {
            if !self.0.contains(list) {
                self.0.push(list.clone());
            }
        }
        self
    }

    /// Returns whether a caller with these roles is admitted. `roles` is `None` for an anonymous
    /// caller.
    pub fn admits(&self, roles: Option<&Roles>) -> bool {
        self.0.iter().all(|list| roles.is_some_and(|roles| !list.is_disjoint(&roles.0)))
    }

    /// Returns the roles that the rule names.
    pub fn roles(&self) -> impl Iterator<Item = &Role> {
        self.0.iter().flatten()
    }

    pub fn needs_a_role(&self) -> bool {
        !self.0.is_empty()
    }
}

impl fmt::Display for Access {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let either = |list: &BTreeSet<Role>| {
            let text = list.iter().map(Role::as_str).collect::<Vec<_>>().join(" or ");
            if list.len() > 1 && self.0.len() > 1 { format!("({text})") } else { text }
        };
        self.0.iter().map(either).collect::<Vec<_>>().join(" and ").fmt(f)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_role_cannot_smuggle_a_second_one_or_pass_for_another() {
        for text in ["ROLE_A,ROLE_ADMIN", "ROLE_admin", "ADMIN", "ROLE_", "ROLE_A\n"] {
            assert!(Role::parse(text).is_err(), "{text:?}");
        }
    }

    #[test]
    fn narrowed_access_needs_a_role_from_each_list() {
        let access =
            Access::any_of(["ROLE_A", "ROLE_B"]).unwrap().and(&Access::any_of(["ROLE_C"]).unwrap());
        let admits = |names: &[&str]| access.admits(Some(&Roles::parse(names).unwrap()));

        assert!(admits(&["ROLE_B", "ROLE_C"]));
        assert!(!admits(&["ROLE_A", "ROLE_B"]));
        assert!(!admits(&["ROLE_C"]));
        assert!(!access.admits(None));
        assert_eq!(access.to_string(), "(ROLE_A or ROLE_B) and ROLE_C");
    }
}
