//! A change that an administrator asks for.

use axle_domain::{Account, Email, NewPassword, PasswordHash, Role, Roles};

use crate::Error;

/// The changes to make to an account. The default changes nothing.
#[derive(Debug, Default)]
pub struct AccountChange {
    /// A new name also ends the account's logins, because their tokens carry the old name.
    pub new_email: Option<Email>,
    /// A new password also ends the account's logins.
    pub password: Option<NewPassword>,
    pub roles: Option<Roles>,
    pub add_roles: Vec<Role>,
    pub remove_roles: Vec<Role>,
    pub enabled: Option<bool>,
    pub end_logins: bool,
}

impl AccountChange {
    /// Refuses a change that is empty or contradicts itself.
    pub(super) fn check(&self) -> Result<(), Error> {
        if self.is_empty() {
            return Err(Error::BadRequest(
                "no change is named; give `newEmail`, `credentials`, `roles`, `addRoles`, \
                 `removeRoles` or `enabled`",
            ));
        }
        if self.roles.is_some() && !(self.add_roles.is_empty() && self.remove_roles.is_empty()) {
            return Err(Error::BadRequest(
                "`roles` replaces every role, so it cannot be combined with `addRoles` or `removeRoles`",
            ));
        }
        if self.add_roles.iter().any(|role| self.remove_roles.contains(role)) {
            return Err(Error::BadRequest("a role cannot be in both `addRoles` and `removeRoles`"));
        }
        Ok(())
    }

    pub(super) fn is_empty(&self) -> bool {
        self.new_email.is_none()
            && self.password.is_none()
            && !self.sets_roles()
            && self.enabled.is_none()
            && !self.end_logins
    }

    pub(super) fn sets_roles(&self) -> bool {
        self.roles.is_some() || !self.add_roles.is_empty() || !self.remove_roles.is_empty()
    }

    pub(super) fn apply(
        &self,
        account: &mut Account,
        hash: Option<&PasswordHash>,
    ) -> Result<(), Error> {
        if let Some(name) = &self.new_email {
            account.email = name.clone();
        }
        if let Some(hash) = hash {
            account.password_hash = hash.clone();
        }
        if self.new_email.is_some() || hash.is_some() || self.end_logins {
            account.end_logins(None);
        }
        if let Some(roles) = &self.roles {
            account.roles = roles.clone();
        }
        // Removing comes first, so that an account with the maximum number of roles can swap one.
        for role in &self.remove_roles {
            account.roles.revoke(role)?;
        }
        for role in &self.add_roles {
            account.roles.grant(role.clone())?;
        }
        if let Some(enabled) = self.enabled {
            account.set_enabled(enabled);
        }
        Ok(())
    }

    /// Describes the change for the audit trail.
    pub(super) fn describe(&self, before: &Account, after: &Account, new_password: bool) -> String {
        let parts = [
            (after.email != before.email).then(|| format!("renamed from {}", before.email)),
            new_password.then(|| "password set".to_owned()),
            self.sets_roles().then(|| describe_role_change(&before.roles, &after.roles)),
            self.enabled.map(|enabled| if enabled { "enabled" } else { "disabled" }.to_owned()),
            self.end_logins.then(|| "logins ended".to_owned()),
        ];
        parts.into_iter().flatten().collect::<Vec<_>>().join("; ")
    }
}

/// Says which roles were added and which were removed, for the audit trail.
pub(crate) fn describe_role_change(before: &Roles, after: &Roles) -> String {
    let mut parts = Vec::new();
    for (verb, present, absent) in [("added", after, before), ("removed", before, after)] {
        let names: Vec<_> = present.names().filter(|name| !absent.contains(name)).collect();
        if !names.is_empty() {
            parts.push(format!("{verb} {}", names.join(",")));
        }
    }
    if parts.is_empty() { "roles unchanged".to_owned() } else { parts.join("; ") }
}
