//! A change that an administrator asks for.

use axle_domain::{Account, NewPassword, PasswordHash, Role, Roles};

use crate::Error;

/// The changes to make to an account. The default changes nothing.
#[derive(Debug, Default)]
pub struct AccountChange {
    /// A new password also ends the account's logins.
    pub password: Option<NewPassword>,
    pub roles: Option<Roles>,
    pub grant: Option<Role>,
    pub revoke: Option<Role>,
    pub enabled: Option<bool>,
    pub end_logins: bool,
}

impl AccountChange {
    pub(super) fn is_empty(&self) -> bool {
        matches!(
            self,
            Self {
                password: None,
                roles: None,
                grant: None,
                revoke: None,
                enabled: None,
                end_logins: false
            }
        )
    }

    pub(super) fn sets_roles(&self) -> bool {
        self.roles.is_some() || self.grant.is_some() || self.revoke.is_some()
    }

    pub(super) fn apply(
        &self,
        account: &mut Account,
        hash: Option<&PasswordHash>,
    ) -> Result<(), Error> {
        if let Some(hash) = hash {
            account.password_hash = hash.clone();
        }
        if hash.is_some() || self.end_logins {
            account.end_logins(None);
        }
        if let Some(roles) = &self.roles {
            account.roles = roles.clone();
        }
        if let Some(role) = &self.grant {
            account.roles.grant(role.clone())?;
        }
        if let Some(role) = &self.revoke {
            account.roles.revoke(role)?;
        }
        if let Some(enabled) = self.enabled {
            account.set_enabled(enabled);
        }
        Ok(())
    }

    /// Describes the change for the audit trail.
    pub(super) fn describe(&self, account: &Account, new_password: bool) -> String {
        let parts = [
            new_password.then(|| "password set".to_owned()),
            self.sets_roles().then(|| format!("roles {}", account.roles)),
            self.enabled.map(|enabled| if enabled { "enabled" } else { "disabled" }.to_owned()),
            self.end_logins.then(|| "logins ended".to_owned()),
        ];
        parts.into_iter().flatten().collect::<Vec<_>>().join("; ")
    }
}
