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
    async fn find(&self, digest: &Digest) -> Stored<Option<PasswordLink>> {
        Ok(self.state().password_links.values().find(|link| link.digest == *digest).cloned())
    }
    async fn purge(&self, before: Timestamp) -> Stored<()> {
        self.state().password_links.retain(|_, link| before <= link.expires_at);
        Ok(())
    }
}
