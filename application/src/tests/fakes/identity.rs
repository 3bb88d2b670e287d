//! The fakes of a directory, an identity provider, and what is stored about them.

use super::*;

pub(in crate::tests) const ISSUER: &str = "https://provider.test";

#[derive(Default)]
pub(in crate::tests) struct Identities {
    /// Each entry with its password.
    pub(in crate::tests) entries: Vec<(DirectoryEntry, String)>,
    /// The further names of entries.
    pub(in crate::tests) aliases: HashMap<String, ExternalId>,
    /// A search that finds one of these entries fails.
    pub(in crate::tests) unreadable: Vec<ExternalId>,
    /// The reason for which a right password is refused.
    pub(in crate::tests) refusal: Option<&'static str>,
    pub(in crate::tests) searches: usize,
    pub(in crate::tests) is_directory_down: bool,
    pub(in crate::tests) does_directory_hang: bool,
    pub(in crate::tests) binds: usize,
    /// The provider's genuine tokens. Each begins with the issuer.
    pub(in crate::tests) tokens: HashMap<String, ProviderToken>,
    pub(in crate::tests) keys_version: u64,
    links: Vec<Link>,
    failures: HashMap<Digest, (u32, Timestamp)>,
}

impl Identities {
    pub(super) fn write_links(
        &mut self,
        owner: AccountId,
        write: &LinkWrite,
    ) -> Result<(), WriteError> {
        match write {
            LinkWrite::Put(link) => {
                if self.links.iter().any(|it| it.identity == link.identity && it.account != owner) {
                    return Err(WriteError::Stale);
                }
                self.links
                    .retain(|it| it.account != owner || it.identity.source != link.identity.source);
                self.links.push(link.clone());
            }
            LinkWrite::RevokeTokens(at) => {
                for link in self.links.iter_mut().filter(|link| link.account == owner) {
                    link.tokens_revoked_at = Some(*at);
                }
            }
            LinkWrite::RemoveAll => self.links.retain(|link| link.account != owner),
            LinkWrite::RemoveKeepingRevocation(next_id) => {
                for link in self.links.iter_mut().filter(|link| link.account == owner) {
                    if link.identity.source == Source::Oidc && link.tokens_revoked_at.is_some() {
                        link.account = *next_id;
                    }
                }
                self.links.retain(|link| link.account != owner);
            }
        }
        Ok(())
    }
}

impl Fakes {
    fn links(&self, is_wanted: impl Fn(&Link) -> bool) -> Vec<Link> {
        self.state().identities.links.iter().filter(|link| is_wanted(link)).cloned().collect()
    }

    async fn search(
        &self,
        is_wanted: impl Fn(&DirectoryEntry) -> bool,
    ) -> Stored<Vec<DirectoryEntry>> {
        if self.state().identities.does_directory_hang {
            std::future::pending::<()>().await;
        }
        let identities = &mut self.state().identities;
        identities.searches += 1;
        if identities.is_directory_down {
            return Err(StoreError::new("the directory is down"));
        }
        let found: Vec<_> =
            identities.entries.iter().map(|(entry, _)| entry.clone()).filter(is_wanted).collect();
        if found.iter().any(|entry| identities.unreadable.contains(&entry.identity)) {
            return Err(StoreError::new("the entry cannot be read"));
        }
        Ok(found)
    }
}

#[async_trait]
impl LinkRepository for Fakes {
    async fn find(&self, identity: &ExternalId) -> Stored<Option<Link>> {
        Ok(self.links(|link| link.identity == *identity).pop())
    }
    async fn of_account(&self, account: AccountId) -> Stored<Vec<Link>> {
        Ok(self.links(|link| link.account == account))
    }
    async fn checked_before(&self, time: Timestamp, _: u32) -> Stored<Vec<Link>> {
        Ok(self.links(|link| link.identity.source == Source::Ldap && link.checked_at < time))
    }
    async fn mark_checked(&self, accounts: &[AccountId], at: Timestamp) -> Stored<()> {
        let links = &mut self.state().identities.links;
        for link in links.iter_mut().filter(|link| accounts.contains(&link.account)) {
            link.checked_at = at;
        }
        Ok(())
    }
    async fn revoke_all_tokens(&self, at: Timestamp) -> Stored<()> {
        for link in &mut self.state().identities.links {
            link.tokens_revoked_at = Some(at);
        }
        Ok(())
    }
}

#[async_trait]
impl DirectoryFailures for Fakes {
    async fn reserve(&self, key: &Digest, limit: Limit, now: Timestamp) -> Stored<bool> {
        let failures = &mut self.state().identities.failures;
        let recent = failures.get(key).filter(|(_, latest)| now < *latest + limit.window);
        let count = recent.map_or(0, |(count, _)| *count);
        if count < limit.failures.get() {
            failures.insert(*key, (count + 1, now));
        }
        Ok(count < limit.failures.get())
    }
    async fn release(&self, key: &Digest) -> Stored<()> {
        self.state().identities.failures.entry(*key).and_modify(|(count, _)| *count -= 1);
        Ok(())
    }
    async fn find(&self, key: &Digest) -> Stored<Option<(u32, Timestamp)>> {
        Ok(self.state().identities.failures.get(key).copied())
    }
    async fn clear(&self, key: &Digest) -> Stored<()> {
        self.state().identities.failures.remove(key);
        Ok(())
    }
    async fn purge(&self, before: Timestamp) -> Stored<()> {
        self.state().identities.failures.retain(|_, (_, latest)| *latest >= before);
        Ok(())
    }
}

/// An entry is found by its name, with or without a domain.
#[async_trait]
impl UserDirectory for Fakes {
    async fn find_by_name(&self, name: &str) -> Stored<Vec<DirectoryEntry>> {
        let alias = self.state().identities.aliases.get(name).cloned();
        self.search(|entry| {
            name.split('@').next() == Some(&entry.name) || alias.as_ref() == Some(&entry.identity)
        })
        .await
    }
    async fn find_by_id(&self, id: &ExternalId) -> Stored<Option<DirectoryEntry>> {
        Ok(self.search(|entry| entry.identity == *id).await?.pop())
    }
    async fn bind(&self, entry: &DirectoryEntry, password: &Password) -> BindOutcome {
        let identities = &mut self.state().identities;
        identities.binds += 1;
        let mut entries = identities.entries.iter();
        if entries.any(|(it, own)| it.identity == entry.identity && own == password.expose()) {
            identities.refusal.map_or(BindOutcome::Accepted, BindOutcome::PasswordOutdated)
        } else {
            BindOutcome::Refused("wrong password")
        }
    }
    async fn diagnose(&self) -> Vec<CheckStep> {
        Vec::new()
    }
}

#[async_trait]
impl IdentityProvider for Fakes {
    fn issuer(&self) -> &str {
        ISSUER
    }
    fn claimed_issuer(&self, token: &Token) -> Option<String> {
        token.expose().starts_with(ISSUER).then(|| ISSUER.to_owned())
    }
    async fn verify(&self, token: &Token, now: Timestamp) -> Result<ProviderToken, ProviderError> {
        let mut state = self.state();
        state.signature_checks += 1;
        let claims = state.identities.tokens.get(token.expose()).filter(|it| now < it.expires_at);
        claims.cloned().ok_or(ProviderError::Refused("unknown".to_owned()))
    }
    async fn refresh_keys(&self) -> Stored<()> {
        Ok(())
    }
    fn keys_version(&self) -> u64 {
        self.state().identities.keys_version
    }
    async fn diagnose(&self) -> Vec<CheckStep> {
        Vec::new()
    }
}
