//! Identities that a directory or an identity provider keeps, and their links to accounts.

use crate::{AccountId, InvalidRole, Role, Roles, Timestamp};

/// The kind of system that keeps an identity.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Source {
    Ldap,
    Oidc,
}

/// The permanent id of an identity. Unlike a name or an email, it never passes to someone else.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ExternalId {
    pub source: Source,
    /// The provider's issuer. It is empty for a directory, whose ids are unique by themselves.
    pub issuer: String,
    pub subject: String,
}

/// The record that an account stands for an identity. An account has at most one for each source.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Link {
    pub account: AccountId,
    pub identity: ExternalId,
    /// Whether the account is renamed when its directory entry is.
    pub follows_name: bool,
    /// The provider's tokens that were issued before this time are refused.
    pub tokens_revoked_at: Option<Timestamp>,
    /// When the account was last compared with its directory entry.
    pub checked_at: Timestamp,
}

/// A person in the directory.
#[derive(Clone, Debug)]
pub struct DirectoryEntry {
    pub identity: ExternalId,
    /// The distinguished name.
    pub dn: String,
    /// This is empty if the entry lacks the attribute that names accounts.
    pub name: String,
    /// Why the directory has disabled the entry, if it has.
    pub disabled_because: Option<&'static str>,
    /// The mapped groups that the person is in, spelt as in the [`RoleMapping`].
    pub groups: Vec<String>,
}

/// The claims of a valid access token from the identity provider.
#[derive(Clone, Debug)]
pub struct ProviderToken {
    pub identity: ExternalId,
    pub name: String,
    /// The provider's roles or groups.
    pub roles: Vec<String>,
    pub issued_at: Option<Timestamp>,
    pub expires_at: Timestamp,
}

/// For each of Axle's roles, the groups or the provider's roles that give it.
#[derive(Clone, Debug, Default)]
pub struct RoleMapping(Vec<(Role, Vec<String>)>);

impl Source {
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Ldap => "ldap",
            Self::Oidc => "oidc",
        }
    }
}

impl ExternalId {
    pub fn in_directory(subject: String) -> Self {
        Self { source: Source::Ldap, issuer: String::new(), subject }
    }

    pub fn at_provider(issuer: String, subject: String) -> Self {
        Self { source: Source::Oidc, issuer, subject }
    }
}

impl Link {
    pub fn new(account: AccountId, identity: ExternalId, now: Timestamp) -> Self {
        Self { account, identity, follows_name: false, tokens_revoked_at: None, checked_at: now }
    }

    /// Returns whether the token may be older than the latest revocation.
    pub fn has_revoked(&self, token: &ProviderToken) -> bool {
        self.tokens_revoked_at.is_some_and(|at| token.issued_at.is_none_or(|issued| issued < at))
    }
}

impl RoleMapping {
    pub fn parse(
        table: impl IntoIterator<Item = (String, Vec<String>)>,
    ) -> Result<Self, InvalidRole> {
        let mut all = Roles::default();
        let mut mapping = Vec::new();
        for (name, groups) in table {
            let role = Role::parse(&name)?;
            all.grant(role.clone())?;
            mapping.push((role, groups));
        }
        Ok(Self(mapping))
    }

    /// Returns the roles of someone who is in these groups, or `None` if no group is mapped.
    pub fn roles_for(&self, held: &[String]) -> Option<Roles> {
        let matching =
            self.0.iter().filter(|(_, groups)| groups.iter().any(|it| held.contains(it)));
        let names: Vec<_> = matching.map(|(role, _)| role.as_str()).collect();
        if names.is_empty() { None } else { Roles::parse(names).ok() }
    }

    /// Returns every group that gives a role, once each.
    pub fn groups(&self) -> Vec<String> {
        let mut groups: Vec<_> = self.0.iter().flat_map(|(_, groups)| groups).cloned().collect();
        groups.sort_unstable();
        groups.dedup();
        groups
    }
}
