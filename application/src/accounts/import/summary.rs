//! The counts with which an operator can compare an import with its source table.

use std::collections::BTreeMap;

use axle_domain::ports::Adopted;

use super::users::User;

/// The number of imported accounts of each kind.
#[derive(Clone, Default)]
pub struct ImportSummary {
    pub accounts: usize,
    pub enabled: usize,
    pub without_authority: usize,
    pub without_password: usize,
    /// The number of weak hashes. Plain-text passwords do not count, since they are hashed on
    /// import.
    pub weak_hashes: usize,
    /// The number of bare digests whose scheme no known login has confirmed.
    pub unproven_digests: usize,
    /// The recipe of the bare digests, if a known login has shown it.
    pub recipe: Option<String>,
    pub second_factors: usize,
    /// The number of accounts from earlier imports that this one replaces.
    pub replaced: usize,
    /// The number of unused accounts from earlier imports that a replacing import leaves as they are.
    pub not_replaced: usize,
    pub roles: BTreeMap<String, usize>,
    pub schemes: BTreeMap<String, usize>,
}

impl ImportSummary {
    pub(super) fn of(users: &[User]) -> Self {
        let mut summary = Self { accounts: users.len(), ..Self::default() };
        for user in users {
            summary.enabled += usize::from(user.enabled);
            summary.unproven_digests += usize::from(user.password.is_unproven);
            summary.second_factors += usize::from(user.totp_secret.is_some());
            summary.without_authority += usize::from(!user.has_authority);
            for role in user.roles.names() {
                *summary.roles.entry(role.to_owned()).or_default() += 1;
            }
            if let Some(scheme) = user.password.scheme {
                *summary.schemes.entry(scheme.name.to_owned()).or_default() += 1;
            }
            if let Adopted::Hash(hash) = &user.password.adopted {
                summary.without_password += usize::from(!hash.is_set());
                summary.weak_hashes +=
                    usize::from(user.password.scheme.is_some_and(|scheme| scheme.is_weak));
            }
        }
        summary
    }
}
