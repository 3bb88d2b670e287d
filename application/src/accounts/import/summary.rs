//! Counts by which a person can check an import against the table that it came from.

use std::collections::BTreeMap;

use axle_domain::ports::Adopted;

use super::users::User;

/// How many accounts are of each kind.
#[derive(Clone, Default)]
pub struct ImportSummary {
    pub accounts: usize,
    pub enabled: usize,
    pub without_authority: usize,
    pub without_password: usize,
    /// Plain text is not among them, since it is hashed at once.
    pub weak_hashes: usize,
    pub roles: BTreeMap<String, usize>,
    pub schemes: BTreeMap<String, usize>,
}

impl ImportSummary {
    pub(super) fn of(users: &[User]) -> Self {
        let mut all = Self { accounts: users.len(), ..Self::default() };
        for user in users {
            all.enabled += usize::from(user.enabled);
            all.without_authority += usize::from(!user.has_authority);
            for role in user.roles.names() {
                *all.roles.entry(role.to_owned()).or_default() += 1;
            }
            if let Some(scheme) = user.password.scheme {
                *all.schemes.entry(scheme.name.to_owned()).or_default() += 1;
            }
            if let Adopted::Hash(hash) = &user.password.adopted {
                all.without_password += usize::from(!hash.is_set());
                all.weak_hashes += usize::from(user.password.scheme.is_some_and(|it| it.is_weak));
            }
        }
        all
    }
}
