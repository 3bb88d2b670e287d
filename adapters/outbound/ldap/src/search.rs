//! Searches for people.

use axle_domain::{DirectoryEntry, ExternalId};
use ldap3::{Ldap, LdapResult, Scope, SearchEntry, SearchResult};

use crate::entry::{Entry, STATE_ATTRIBUTES};
use crate::groups;
use crate::servers::{Servers, describe};

/// The result code `noSuchObject`.
const NO_SUCH_OBJECT: u32 = 32;

/// Two entries are enough to show that a name is ambiguous.
const MAX_PEOPLE: usize = 2;

pub(crate) const ANY_ENTRY: &str = "(objectClass=*)";

/// Returns the people who match the filter, with their groups.
pub(crate) async fn find_people(
    mut ldap: Ldap,
    servers: &Servers,
    filter: &str,
) -> Result<Vec<DirectoryEntry>, String> {
    let config = &servers.config;
    let schema = &config.schema;
    let mut attributes = vec![&*schema.name_attribute, &*schema.id_attribute];
    attributes.extend(STATE_ATTRIBUTES.into_iter().chain(groups::ATTRIBUTES));
    let result = ldap.search(&config.base, Scope::Subtree, filter, attributes).await;
    let found = entries(result.map_err(|error| describe(&error))?)?.ok_or_else(|| {
        format!("ldap.base is {:?}, which does not exist or may not be read", config.base)
    })?;

    let mut people = Vec::new();
    for entry in found.iter().take(MAX_PEOPLE) {
        let missing =
            |attribute| format!("{} has no {attribute} that ldap.bind_dn may read", entry.dn());
        let name = entry.texts(&schema.name_attribute).min().unwrap_or_default();
        let id = entry.id(schema).ok_or_else(|| missing(&schema.id_attribute))?;
        let disabled_because = entry.disabled_because(config.clock.now());
        let groups = match disabled_because {
            Some(_) => Vec::new(),
            None => groups::of(&mut ldap, servers, entry).await?,
        };
        people.push(DirectoryEntry {
            identity: ExternalId::in_directory(id),
            dn: entry.dn().to_owned(),
            name: name.to_owned(),
            disabled_because,
            groups,
        });
    }
    Ok(people)
}

/// Reads one entry. Returns `None` if it does not exist or does not match the filter.
pub(crate) async fn read(
    ldap: &mut Ldap,
    dn: &str,
    filter: &str,
    attributes: &[&str],
) -> Result<Option<Entry>, String> {
    Ok(search_at(ldap, dn, filter, attributes).await?.into_iter().flatten().next())
}

/// Searches one entry. Returns `None` if it does not exist, and an empty list if it does not match.
pub(crate) async fn search_at(
    ldap: &mut Ldap,
    dn: &str,
    filter: &str,
    attributes: &[&str],
) -> Result<Option<Vec<Entry>>, String> {
    let result =
        ldap.search(dn, Scope::Base, filter, attributes).await.map_err(|error| describe(&error))?;
    entries(result).map_err(|problem| format!("{dn}: {problem}"))
}

/// Returns the entries of a search without its referrals, or `None` if its base does not exist.
fn entries(SearchResult(found, result): SearchResult) -> Result<Option<Vec<Entry>>, String> {
    match result.rc {
        0 => {
            let found = found.into_iter().filter(|it| !it.is_ref() && !it.is_intermediate());
            Ok(Some(found.map(|it| Entry(SearchEntry::construct(it))).collect()))
        }
        NO_SUCH_OBJECT => Ok(None),
        _ => Err(format!("the search failed with {}", describe_result(&result))),
    }
}

pub(crate) fn describe_result(result: &LdapResult) -> String {
    result.to_string().replace(", dn: \"\"", "").replace(", text: \"\"", "")
}
