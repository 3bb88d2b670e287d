//! The sections `[ldap]` and `[oidc]`. Each is optional, and has settings without a default.

use std::collections::BTreeMap;
use std::num::NonZeroU32;
use std::path::PathBuf;

use axle_application::identity::{DirectoryPolicy, ProviderPolicy};
use axle_domain::{Limit, RoleMapping};
use axle_text::Span;
use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::non_zero;
use super::section::section;
use super::values::list;

section! {
    Ldap {
        /// The kind of directory: `active-directory` or `openldap`. The kind decides how groups are
        /// resolved, and sets the defaults of `user_filter`, `login_attributes`, `name_attribute`
        /// and `id_attribute`.
        kind: DirectoryKind,
        /// The URLs of the directory servers. An `ldaps://` URL uses TLS, and an `ldap://` URL uses
        /// StartTLS. Axle never connects without TLS.
        #[serde(deserialize_with = "list")]
        urls: Vec<String>,
        /// The distinguished name (DN) of the entry below which Axle searches for people. Groups
        /// may be elsewhere in the directory.
        base: String,
        /// The name of the search account, which Axle uses to read people and groups.
        bind_dn: String,
        /// The file that holds the search account's password. Axle reads the file at startup.
        bind_password_file: PathBuf,
        /// A PEM file of the certificate authorities that Axle trusts for the directory servers.
        /// The file may also hold a server's own certificate, which Axle then accepts for any host
        /// name. Samba's default certificate has to be trusted in this way.
        ///
        /// Default: the system's certificate authorities
        ca_file: Option<PathBuf>,
        /// The longest time until [a change in the directory](ldap.md#when-someone-leaves), such as
        /// a disabled user, takes effect in Axle.
        #[serde(default = "seconds::<300>")]
        recheck: Span<1000>,
        /// How long Axle waits for a directory server to connect, to bind or to find a person.
        #[serde(default = "seconds::<5>")]
        timeout: Span<1000>,
        /// The number of [wrong passwords](ldap.md#wrong-passwords) in a row that Axle sends to the
        /// directory for one person. Further logins get 429. Keep this number below the directory's
        /// lockout threshold.
        #[serde(default = "default_max_failures")]
        max_failures: NonZeroU32,
        /// How long Axle refuses a person's logins after the last wrong password, once
        /// `ldap.max_failures` is reached. Set it to at least the time after which the directory
        /// forgets failures.
        #[serde(default = "seconds::<1800>")]
        failure_window: Span<1000>,
        /// The LDAP filter that a person's entry must match. The default is
        /// `(&(objectCategory=person)(objectClass=user))` for Active Directory, and
        /// `(|(objectClass=person)(objectClass=posixAccount))` for OpenLDAP.
        ///
        /// Default: depends on `kind`
        user_filter: Option<String>,
        /// The attributes in which Axle searches for the name that a person types. The search must
        /// find exactly one entry. The default is `sAMAccountName` and `userPrincipalName` for
        /// Active Directory, and `uid` for OpenLDAP. If you set only `name_attribute`, Axle
        /// searches in that attribute.
        ///
        /// Default: depends on `kind`
        #[serde(default, deserialize_with = "list", skip_serializing_if = "Vec::is_empty")]
        login_attributes: Vec<String>,
        /// The attribute whose value becomes the account's name in Axle. A person whose name has a
        /// space or a backslash cannot log in. The default is `sAMAccountName` for Active
        /// Directory, and `uid` for OpenLDAP.
        ///
        /// Default: depends on `kind`
        name_attribute: Option<String>,
        /// The attribute that identifies a person and never changes. Any attribute other than
        /// `objectGUID` must hold text. The default is `objectGUID` for Active Directory, and
        /// `entryUUID` for OpenLDAP.
        ///
        /// Default: depends on `kind`
        id_attribute: Option<String>,
        /// The table `[ldap.roles]`. Each key is one of Axle's roles, and its value lists the
        /// distinguished names of the groups whose members get that role.
        roles: RoleTable,
    }
}

section! {
    Oidc {
        /// The identity provider's issuer URL, exactly as the provider's tokens give it, including
        /// any final slash. The URL must use https, unless its host is a loopback address.
        issuer: String,
        /// The audiences that Axle accepts. A token's `aud` claim must include at least one of
        /// them.
        #[serde(deserialize_with = "list")]
        audiences: Vec<String>,
        /// The claim that lists a user's roles or groups at the provider. Axle splits the claims
        /// `scope` and `scp` at spaces.
        roles_claim: String,
        /// The OAuth scopes that MCP clients and the console request from the provider.
        #[serde(default = "default_scopes", deserialize_with = "list")]
        scopes: Vec<String>,
        /// The claim that holds a user's permanent id. For Entra ID, use `oid`. Never use a claim
        /// that users can change, such as `email`.
        #[serde(default = "default_subject_claim")]
        subject_claim: String,
        /// The claim whose value becomes the name of a new account. If a token lacks this claim,
        /// the account is named after the token's subject.
        #[serde(default = "default_name_claim")]
        name_claim: String,
        /// The full URL of the provider's metadata. Set it if Axle reaches the provider at an
        /// address other than the issuer's.
        ///
        /// Default: `/.well-known/openid-configuration` below the issuer
        discovery_url: Option<String>,
        /// A PEM file of the certificate authorities that Axle trusts for the provider.
        ///
        /// Default: the system's certificate authorities
        ca_file: Option<PathBuf>,
        /// How often Axle fetches the provider's signing keys.
        #[serde(default = "seconds::<300>")]
        recheck: Span<1000>,
        /// The id of the console's client at the provider. Setting it turns on single sign-on (SSO)
        /// in the console.
        client_id: Option<String>,
        /// The file that holds the secret of the client in `oidc.client_id`. Only a confidential
        /// client needs it.
        client_secret_file: Option<PathBuf>,
        /// The table `[oidc.roles]`. Each key is one of Axle's roles, and its value lists the
        /// values of `oidc.roles_claim` that give a user that role.
        roles: RoleTable,
    }
}

#[derive(Clone, Copy, Deserialize, Serialize)]
pub(crate) enum DirectoryKind {
    #[serde(rename = "active-directory")]
    ActiveDirectory,
    #[serde(rename = "openldap")]
    OpenLdap,
}

/// A table such as `[ldap.roles]`.
pub(crate) struct RoleTable {
    written: BTreeMap<String, Vec<String>>,
    pub(crate) mapping: RoleMapping,
}

impl Ldap {
    pub(super) fn policy(&self) -> DirectoryPolicy {
        DirectoryPolicy {
            roles: self.roles.mapping.clone(),
            recheck: self.recheck.0,
            failures: Limit { failures: self.max_failures, window: self.failure_window.0 },
        }
    }
}

impl Oidc {
    pub(super) fn policy(&self) -> ProviderPolicy {
        ProviderPolicy { roles: self.roles.mapping.clone(), recheck: self.recheck.0 }
    }
}

impl<'de> Deserialize<'de> for RoleTable {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        /// One text is one group, because a distinguished name has commas.
        #[derive(Deserialize)]
        #[serde(untagged, expecting = "expected a list of texts")]
        enum Groups {
            Several(Vec<String>),
            One(String),
        }
        let mut written = BTreeMap::new();
        for (role, groups) in BTreeMap::<String, Groups>::deserialize(deserializer)? {
            let groups = match groups {
                Groups::Several(groups) => groups,
                Groups::One(group) => vec![group],
            };
            if groups.iter().any(|group| group.trim().is_empty()) {
                return Err(D::Error::custom(format!("{role} lists an empty text")));
            }
            // The name of an environment variable arrives in lower case. It sorts after the file's
            // key, and so overrides it.
            written.insert(role.to_uppercase(), groups);
        }
        let mapping = RoleMapping::parse(written.clone()).map_err(D::Error::custom)?;
        if mapping.groups().is_empty() {
            return Err(D::Error::custom("it maps no role, so nobody could log in"));
        }
        Ok(Self { written, mapping })
    }
}

impl Serialize for RoleTable {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.written.serialize(serializer)
    }
}

fn seconds<const COUNT: u64>() -> Span<1000> {
    Span::seconds(COUNT)
}

/// Directories commonly lock an account at five failures or more.
fn default_max_failures() -> NonZeroU32 {
    non_zero(4)
}

fn default_scopes() -> Vec<String> {
    vec!["openid".to_owned(), "profile".to_owned()]
}

fn default_subject_claim() -> String {
    "sub".to_owned()
}

fn default_name_claim() -> String {
    "preferred_username".to_owned()
}
