//! The fakes of the ports that keep further records of an account.

use super::*;

impl State {
    pub(super) fn write_password_link(
        &mut self,
        owner: AccountId,
        write: &PasswordLinkWrite,
    ) -> Result<(), WriteError> {
        let stored = self.password_links.get(&owner).map(|link| link.digest);
        match write {
            PasswordLinkWrite::Put(link) => self.password_links.insert(owner, link.clone()),
            PasswordLinkWrite::Redeem(digest) if stored != Some(*digest) => {
                return Err(WriteError::Stale);
            }
            PasswordLinkWrite::Redeem(_) | PasswordLinkWrite::Cancel => {
                self.password_links.remove(&owner)
            }
        };
        Ok(())
    }
}

#[async_trait]
impl PasswordLinkRepository for Fakes {
    async fn of_account(&self, account: AccountId) -> Stored<Option<PasswordLink>> {
        Ok(self.state().password_links.get(&account).cloned())
    }
    async fn find(&self, digest: &Digest) -> Stored<Option<PasswordLink>> {
        Ok(self.state().password_links.values().find(|link| link.digest == *digest).cloned())
    }
    async fn purge(&self, before: Timestamp) -> Stored<()> {
        self.state().password_links.retain(|_, link| before <= link.expires_at);
        Ok(())
    }
}

#[async_trait]
impl AccountFactsRepository for Fakes {
    async fn find(&self, accounts: &[AccountId]) -> Stored<HashMap<AccountId, AccountFacts>> {
        let state = self.state();
        let facts = |id: &AccountId| AccountFacts {
            last_login_at: state.last_logins.get(id).copied(),
            ..AccountFacts::default()
        };
        Ok(accounts.iter().map(|id| (*id, facts(id))).collect())
    }
    async fn record_login(&self, account: AccountId, at: Timestamp) -> Stored<()> {
        self.state().last_logins.insert(account, at);
        Ok(())
    }
    async fn forget(&self, account: AccountId) -> Stored<()> {
        self.state().last_logins.remove(&account);
        Ok(())
    }
}
