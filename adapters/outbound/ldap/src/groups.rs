//! Finds which of the mapped groups a person is in, directly or through other groups.
//!
//! Only the server compares distinguished names, because one name has many spellings.

use std::collections::BTreeSet;

use ldap3::Ldap;

use crate::Kind;
use crate::entry::Entry;
use crate::schema::equals;
use crate::search::{ANY_ENTRY, read, search_at};
use crate::servers::Servers;

/// The attributes of a person that are needed here.
pub(crate) const ATTRIBUTES: [&str; 3] = ["memberOf", "uid", "gidNumber"];

/// Asks for an entry without any attribute.
pub(crate) const NO_ATTRIBUTES: [&str; 1] = ["1.1"];

const MAX_GROUPS: usize = 2000;

pub(crate) async fn of(
    ldap: &mut Ldap,
    servers: &Servers,
    person: &Entry,
) -> Result<Vec<String>, String> {
    match servers.config.schema.kind {
        Kind::ActiveDirectory => by_security_ids(ldap, servers, person).await,
        Kind::OpenLdap => by_members(ldap, servers, person).await,
    }
}

/// Uses `tokenGroups`, which lists every security group of a person, including the nested ones and
/// the primary one.
async fn by_security_ids(
    ldap: &mut Ldap,
    servers: &Servers,
    person: &Entry,
) -> Result<Vec<String>, String> {
    let token = read(ldap, person.dn(), ANY_ENTRY, &["tokenGroups"]).await?;
    let held: BTreeSet<_> = token.iter().flat_map(|it| it.bytes("tokenGroups")).collect();
    // Everyone has a primary group, so an empty list means that the attribute is hidden.
    if held.is_empty() {
        return Err(format!("{} has no tokenGroups that ldap.bind_dn may read", person.dn()));
    }
    let mut found = Vec::new();
    for dn in &servers.config.groups {
        let group = read_mapped(ldap, servers, dn, ANY_ENTRY, &["objectSid"]).await?;
        if group.iter().flat_map(|it| it.bytes("objectSid")).any(|id| held.contains(id)) {
            found.push(dn.clone());
        }
    }
    Ok(found)
}

/// Asks each mapped group whether it lists the person, or a group that the person is in.
async fn by_members(
    ldap: &mut Ldap,
    servers: &Servers,
    person: &Entry,
) -> Result<Vec<String>, String> {
    let mut conditions = String::new();
    for dn in containing_groups(ldap, person).await?.iter().map(String::as_str).chain([person.dn()])
    {
        conditions.extend([equals("member", dn), equals("uniqueMember", dn)]);
    }
    conditions.extend(person.texts("uid").map(|uid| equals("memberUid", uid)));
    conditions.extend(person.texts("gidNumber").map(|number| equals("gidNumber", number)));
    let filter = format!("(|{conditions})");

    let mut found = Vec::new();
    for dn in &servers.config.groups {
        if read_mapped(ldap, servers, dn, &filter, &NO_ATTRIBUTES).await?.is_some() {
            found.push(dn.clone());
        }
    }
    Ok(found)
}

/// Reads a mapped group if it matches the filter, and warns once when the group goes missing. A
/// missing group has no members, because deleting a group must take its access away.
async fn read_mapped(
    ldap: &mut Ldap,
    servers: &Servers,
    dn: &str,
    filter: &str,
    attributes: &[&str],
) -> Result<Option<Entry>, String> {
    let found = search_at(ldap, dn, filter, attributes).await?;
    let mut missing = servers.missing_groups.lock();
    if found.is_some() {
        missing.remove(dn);
    } else if missing.insert(dn.to_owned()) {
        tracing::warn!(
            group = dn,
            "a group in ldap.roles does not exist, or ldap.bind_dn may not read it; its members \
             lose its role, and those in no other listed group lose their logins and API keys"
        );
    }
    Ok(found.into_iter().flatten().next())
}

/// Follows `memberOf` from the person through every group that it leads to.
async fn containing_groups(ldap: &mut Ldap, person: &Entry) -> Result<BTreeSet<String>, String> {
    let mut seen = BTreeSet::new();
    let mut pending: Vec<_> = person.texts("memberOf").map(str::to_owned).collect();
    while let Some(dn) = pending.pop() {
        if !seen.insert(dn.clone()) {
            continue;
        }
        if seen.len() > MAX_GROUPS {
            return Err(format!("{} is in more than {MAX_GROUPS} groups", person.dn()));
        }
        if let Some(group) = read(ldap, &dn, ANY_ENTRY, &["memberOf"]).await? {
            pending.extend(group.texts("memberOf").map(str::to_owned));
        }
    }
    Ok(seen)
}
