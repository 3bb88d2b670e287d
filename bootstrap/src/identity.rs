//! Builds the adapters for a directory and an identity provider from their settings.

use std::path::Path;
use std::sync::Arc;

use anyhow::{Result, anyhow};
use axle_domain::Password;
use axle_domain::ports::{Clock, SignOnProvider, UserDirectory};
use axle_ldap::{Kind, LdapDirectory, Schema};
use axle_oidc::{ClaimRules, CodeFlow, OidcProvider, Registration};
use axle_token::SystemSecrets;

use crate::settings::{DirectoryKind, Ldap, Oidc};

pub(crate) fn directory(settings: &Ldap, clock: Arc<dyn Clock>) -> Result<Arc<dyn UserDirectory>> {
    let mut schema = Schema::of(match settings.kind {
        DirectoryKind::ActiveDirectory => Kind::ActiveDirectory,
        DirectoryKind::OpenLdap => Kind::OpenLdap,
    });
    if let Some(filter) = &settings.user_filter {
        schema.user_filter.clone_from(filter);
    }
    if let Some(attribute) = &settings.id_attribute {
        schema.id_attribute.clone_from(attribute);
    }
    if let Some(attribute) = &settings.name_attribute {
        schema.name_attribute.clone_from(attribute);
        schema.login_attributes = vec![attribute.clone()];
    }
    if !settings.login_attributes.is_empty() {
        schema.login_attributes.clone_from(&settings.login_attributes);
    }
    let config = axle_ldap::Config {
        urls: settings.urls.iter().map(|url| url.trim().to_owned()).collect(),
        base: settings.base.clone(),
        bind_dn: settings.bind_dn.clone(),
        bind_password: read_secret("ldap.bind_password_file", &settings.bind_password_file)?,
        trusted: settings.ca_file.as_ref().map(|path| read("ldap.ca_file", path)).transpose()?,
        timeout: settings.timeout.0,
        schema,
        groups: settings.roles.mapping.groups(),
        clock,
    };
    Ok(Arc::new(LdapDirectory::new(config).map_err(anyhow::Error::msg)?))
}

pub(crate) fn provider(settings: &Oidc) -> Result<Arc<OidcProvider>> {
    let config = axle_oidc::Config {
        rules: ClaimRules {
            issuer: settings.issuer.clone(),
            audiences: settings.audiences.clone(),
            subject_claim: settings.subject_claim.clone(),
            name_claim: settings.name_claim.clone(),
            roles_claim: settings.roles_claim.clone(),
        },
        discovery_url: settings.discovery_url.clone(),
        trusted: settings.ca_file.as_ref().map(|path| read("oidc.ca_file", path)).transpose()?,
    };
    Ok(Arc::new(OidcProvider::new(config).map_err(anyhow::Error::msg)?))
}

/// Returns the console's sign-on, if the settings name a client for it.
pub(crate) fn sign_on(
    settings: Option<&Oidc>,
    provider: Option<&OidcProvider>,
) -> Result<Option<Arc<dyn SignOnProvider>>> {
    let Some((settings, provider)) = settings.zip(provider) else { return Ok(None) };
    let Some(client_id) = settings.client_id.clone() else { return Ok(None) };
    let secret_file = settings.client_secret_file.as_ref();
    let registration = Registration {
        client_id,
        client_secret: secret_file
            .map(|path| read_secret("oidc.client_secret_file", path))
            .transpose()?,
        scopes: settings.scopes.clone(),
    };
    Ok(Some(Arc::new(CodeFlow::new(provider, registration, Arc::new(SystemSecrets)))))
}

fn read(setting: &str, path: &Path) -> Result<Vec<u8>> {
    std::fs::read(path)
        .map_err(|error| anyhow!("cannot use {} as {setting}: {error}", path.display()))
}

/// Reads a file that holds a secret on one line. Only the line ending is removed.
fn read_secret(setting: &str, path: &Path) -> Result<Password> {
    let unusable = |problem: &str| anyhow!("cannot use {} as {setting}: {problem}", path.display());
    let bytes = read(setting, path)?;
    let text = axle_text::decode(&bytes, None).map_err(|_| unusable("it is not UTF-8"))?;
    let secret = text.trim_end_matches(['\r', '\n']);
    if secret.contains(['\r', '\n']) {
        return Err(unusable("it has several lines"));
    }
    Password::parse(secret.to_owned()).map_err(|error| unusable(&error.to_string()))
}
