//! Use cases: diagnose the settings for a directory or a provider. They store nothing.

use std::sync::Arc;

use axle_domain::ports::CheckStep;
use axle_domain::{DirectoryEntry, Email, Token};

use super::provider::name_of;
use super::{DirectoryAccounts, NO_DIRECTORY, NO_PROVIDER, ProviderTokens};
use crate::Error;

/// Goes through the steps of a login, and reports each.
#[derive(Clone)]
pub struct IdentityChecks {
    pub(crate) directory: Option<Arc<DirectoryAccounts>>,
    pub(crate) provider: Option<Arc<ProviderTokens>>,
}

impl IdentityChecks {
    /// Checks the directory, and what a login by this name would get. It sends no user's password.
    pub async fn directory(&self, name: Option<&str>) -> Result<Vec<CheckStep>, Error> {
        let accounts = self.directory.as_ref().ok_or(NO_DIRECTORY)?;
        let mut steps = accounts.directory.diagnose().await;
        let Some(name) = name else { return Ok(steps) };
        let found = accounts.directory.find_by_name(name).await;
        let problem = match found.as_deref() {
            Ok([entry]) => {
                steps.extend(describe_entry(entry, accounts));
                return Ok(steps);
            }
            Ok([]) => format!(
                "no entry under ldap.base matches ldap.user_filter and has {name:?} in one of ldap.login_attributes"
            ),
            Ok(several) => {
                let names: Vec<_> = several.iter().map(|entry| entry.dn.as_str()).collect();
                format!("expected one entry, and found {}", names.join(" and "))
            }
            Err(error) => error.to_string(),
        };
        steps.push(CheckStep::new("entry", Err(problem)));
        Ok(steps)
    }

    /// Returns whether someone may log in through the directory by this name. A local account with
    /// the name would keep that person out.
    pub async fn is_directory_login(&self, name: &Email) -> Result<bool, Error> {
        let Some(accounts) = &self.directory else { return Ok(false) };
        Ok(accounts.find_by_name(name).await?.iter().any(|entry| accounts.admit(entry).is_ok()))
    }

    /// Checks the provider, and what a call with this token would get.
    pub async fn provider(&self, token: Option<&Token>) -> Result<Vec<CheckStep>, Error> {
        let tokens = self.provider.as_ref().ok_or(NO_PROVIDER)?;
        let mut steps = tokens.provider.diagnose().await;
        let Some(token) = token else { return Ok(steps) };
        match tokens.verify(token).await {
            Err(error) => steps.push(CheckStep::new("token", Err(error.cause()))),
            Ok(claims) => {
                let name = name_of(&claims).map(|name| name.to_string());
                let roles = tokens.roles_of(&claims).map(|roles| roles.to_string());
                let claimed = if claims.roles.is_empty() {
                    Err("the claim that oidc.roles_claim names is absent or empty".to_owned())
                } else {
                    Ok(format!("{:?}", claims.roles))
                };
                steps.extend([
                    CheckStep::new(
                        "token",
                        Ok("its signature, issuer, audience and expiry are valid".to_owned()),
                    ),
                    CheckStep::new("subject", Ok(claims.identity.subject.clone())),
                    CheckStep::new("name", name.map_err(|error| error.cause())),
                    CheckStep::new("roles claim", claimed),
                    CheckStep::new("roles", roles.map_err(|error| error.cause())),
                ]);
            }
        }
        Ok(steps)
    }
}

fn describe_entry(entry: &DirectoryEntry, accounts: &DirectoryAccounts) -> Vec<CheckStep> {
    let mut steps = vec![
        CheckStep::new("entry", Ok(entry.dn.clone())),
        CheckStep::new("id", Ok(entry.identity.subject.clone())),
        CheckStep::new("name", Ok(entry.name.clone())),
    ];
    steps.extend(entry.groups.iter().map(|group| CheckStep::new("member of", Ok(group.clone()))));
    let roles = match accounts.admit(entry) {
        Ok((_, roles)) => Ok(roles.to_string()),
        Err(reason) => Err(format!("a login would be refused: {reason}")),
    };
    steps.push(CheckStep::new("roles", roles));
    steps
}
