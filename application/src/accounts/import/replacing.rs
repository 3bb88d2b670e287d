//! Finds the accounts that already have an import's names, and decides which may be replaced.

use std::collections::HashSet;

use axle_domain::ports::StoreError;
use axle_domain::{Account, AccountId};

use super::Importer;
use super::error::{Problem, RejectedRow, Remedy};
use super::users::User;

#[derive(Default)]
pub(super) struct EarlierAccounts {
    pub(super) replaceable: Vec<Account>,
    /// The rows whose names stay taken.
    pub(super) conflicts: Vec<RejectedRow>,
    /// The number of unused imported accounts that the import does not name. It is counted only if
    /// the import replaces accounts.
    pub(super) others_unused: usize,
}

impl Importer {
    /// `users` must be sorted by name.
    pub(super) async fn find_earlier_accounts(
        &self,
        users: &[User],
        replaces: bool,
    ) -> Result<EarlierAccounts, StoreError> {
        let names: Vec<_> = users.iter().map(|user| user.name.clone()).collect();
        let taken = self.accounts.taken(&names).await?;
        let mut earlier = EarlierAccounts::default();
        if taken.is_empty() && !replaces {
            return Ok(earlier);
        }
        let mut unused = self.imports.unused().await?;
        let key_owners: HashSet<AccountId> =
            self.api_keys.list(None).await?.iter().map(|key| key.account).collect();
        for name in taken {
            let Some(account) = self.accounts.find(&name).await? else { continue };
            let is_unused = unused.remove(&account.id) || self.has_imported_hash(&account);
            let is_replaceable =
                is_unused && account.version == 0 && !key_owners.contains(&account.id);
            let problem = match (is_replaceable, replaces) {
                (true, true) => {
                    earlier.replaceable.push(account);
                    continue;
                }
                (true, false) => {
                    Problem::with_remedy("the name already has an account", Remedy::Replace)
                }
                (false, _) => Problem::new(
                    "the name already has an account, which has been used or changed or was not \
                     imported; remove the row, or the account",
                ),
            };
            let line = names.binary_search(&name).map_or(0, |index| users[index].line);
            earlier.conflicts.push(problem.at(line));
        }
        earlier.others_unused = if replaces { unused.len() } else { 0 };
        Ok(earlier)
    }

    /// Recognises an account that an earlier release imported, which kept no record of that. Only an
    /// import stores a labelled hash, and the first login replaces it.
    fn has_imported_hash(&self, account: &Account) -> bool {
        let hash = &account.password_hash;
        hash.expose().starts_with('{')
            && self.passwords.scheme_of(hash).is_some_and(|it| it.name != "noop")
    }
}
