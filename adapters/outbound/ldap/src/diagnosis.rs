//! Checks each server, the search account, the base and the mapped groups.

use std::sync::Arc;

use axle_domain::ports::CheckStep;
use ldap3::Ldap;

use crate::groups::NO_ATTRIBUTES;
use crate::search::{ANY_ENTRY, read};
use crate::servers::{Server, Servers, describe};

/// The flag in Active Directory's `groupType` that a distribution list lacks.
const SECURITY_GROUP: i64 = 0x8000_0000;

const NOT_FOUND: &str = "does not exist, or ldap.bind_dn may not read it";

pub(crate) async fn run(servers: &Arc<Servers>) -> Vec<CheckStep> {
    let mut steps = Vec::new();
    let mut working = None;
    for server in &servers.list {
        working = working.or(check_server(servers, server, &mut steps).await);
    }
    let Some(ldap) = working else { return steps };
    let base = servers.isolated(check_base(ldap.clone(), servers.config.base.clone()));
    steps.push(CheckStep::new("base", base.await));
    for dn in &servers.config.groups {
        steps.push(CheckStep::new(
            "group",
            servers.isolated(check_group(ldap.clone(), dn.clone())).await,
        ));
    }
    steps
}

/// Returns the search account's connection, if every step succeeds.
async fn check_server(
    servers: &Servers,
    server: &Server,
    steps: &mut Vec<CheckStep>,
) -> Option<Ldap> {
    let url = &server.url;
    let mut ldap = match servers.connect(server).await {
        Ok(ldap) => ldap,
        Err(problem) => {
            steps.push(CheckStep::new("connection", Err(format!("{url}: {problem}"))));
            return None;
        }
    };
    let method = if url.scheme() == "ldaps" { "TLS" } else { "StartTLS" };
    steps.push(CheckStep::new("connection", Ok(format!("{url}, with {method}"))));
    steps.push(CheckStep::new(
        "certificate",
        servers.isolated(describe_certificate(ldap.clone())).await,
    ));
    let bound = servers.bind_search_account(server, &mut ldap).await;
    let is_bound = bound.is_ok();
    steps.push(CheckStep::new("search account", bound.map(|()| servers.config.bind_dn.clone())));
    is_bound.then_some(ldap)
}

async fn describe_certificate(mut ldap: Ldap) -> Result<String, String> {
    let der = ldap.get_peer_certificate().await.map_err(|error| describe(&error))?;
    let der = der.ok_or("the server has shown no certificate")?;
    let (_, certificate) =
        x509_parser::parse_x509_certificate(&der).map_err(|error| error.to_string())?;
    let (subject, issuer) = (certificate.subject(), certificate.issuer());
    Ok(format!("{subject}, issued by {issuer}, valid until {}", certificate.validity().not_after))
}

async fn check_base(mut ldap: Ldap, dn: String) -> Result<String, String> {
    match read(&mut ldap, &dn, ANY_ENTRY, &NO_ATTRIBUTES).await? {
        Some(_) => Ok(dn),
        None => Err(format!("{dn} {NOT_FOUND}")),
    }
}

async fn check_group(mut ldap: Ldap, dn: String) -> Result<String, String> {
    let group = read(&mut ldap, &dn, ANY_ENTRY, &["groupType"]).await?;
    let group = group.ok_or_else(|| format!("{dn} {NOT_FOUND}"))?;
    let flags = group.texts("groupType").next().and_then(|flags| flags.parse::<i64>().ok());
    if flags.is_some_and(|flags| flags & SECURITY_GROUP == 0) {
        return Err(format!("{dn} is a distribution list; only a security group gives a role"));
    }
    Ok(dn)
}
