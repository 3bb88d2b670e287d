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
use super::values::list;

#[derive(Deserialize, Serialize)]
#[serde(deny_unknown_fields, expecting = "a table of settings")]
pub(crate) struct Ldap {
    pub(crate) kind: DirectoryKind,
    #[serde(deserialize_with = "list")]
    pub(crate) urls: Vec<String>,
    pub(crate) base: String,
    pub(crate) bind_dn: String,
    pub(crate) bind_password_file: PathBuf,
    pub(crate) ca_file: Option<PathBuf>,
    #[serde(default = "seconds::<300>")]
    pub(crate) recheck: Span<1000>,
    #[serde(default = "seconds::<5>")]
    pub(crate) timeout: Span<1000>,
    #[serde(default = "default_max_failures")]
    pub(crate) max_failures: NonZeroU32,
    #[serde(default = "seconds::<1800>")]
    pub(crate) failure_window: Span<1000>,
    pub(crate) user_filter: Option<String>,
    #[serde(default, deserialize_with = "list", skip_serializing_if = "Vec::is_empty")]
    pub(crate) login_attributes: Vec<String>,
    pub(crate) name_attribute: Option<String>,
    pub(crate) id_attribute: Option<String>,
    pub(crate) roles: RoleTable,
}

#[derive(Deserialize, Serialize)]
#[serde(deny_unknown_fields, expecting = "a table of settings")]
pub(crate) struct Oidc {
    pub(crate) issuer: String,
    #[serde(deserialize_with = "list")]
    pub(crate) audiences: Vec<String>,
    pub(crate) roles_claim: String,
    #[serde(default = "default_scopes", deserialize_with = "list")]
    pub(crate) scopes: Vec<String>,
    #[serde(default = "default_subject_claim")]
    pub(crate) subject_claim: String,
    #[serde(default = "default_name_claim")]
    pub(crate) name_claim: String,
    pub(crate) discovery_url: Option<String>,
    pub(crate) ca_file: Option<PathBuf>,
    #[serde(default = "seconds::<300>")]
    pub(crate) recheck: Span<1000>,
    pub(crate) client_id: Option<String>,
    pub(crate) client_secret_file: Option<PathBuf>,
    pub(crate) roles: RoleTable,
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
