//! The fakes of the ports that store data.

use super::*;

impl State {
    fn check_write(&self, account: &Account, condition: WriteCondition) -> Result<(), WriteError> {
        if !self.accounts.values().any(|it| it.id == account.id && it.version == account.version) {
            return Err(WriteError::Stale);
        }
        let mut others = self.accounts.values().filter(|other| other.id != account.id);
        if condition == WriteCondition::AnAdministratorRemains
            && !others.any(Account::is_enabled_administrator)
        {
            return Err(WriteError::LastAdministrator);
        }
        Ok(())
    }

    fn nth_latest_failure(
        &self,
        limit: Limit,
        counts: impl Fn(&Failure) -> bool,
    ) -> Option<Timestamp> {
        let mut latest = self.failures.iter().rev().filter(|failure| counts(failure));
        latest.nth(limit.failures.get() as usize - 1).map(|failure| failure.at)
    }
}

#[async_trait]
impl CredentialRepository for Fakes {
    async fn find(&self, email: &Email) -> Stored<Option<Account>> {
        Ok(self.state().accounts.get(email).cloned())
    }
    async fn find_by_id(&self, id: AccountId) -> Stored<Option<Account>> {
        let mut state = self.state();
        state.account_reads += 1;
        Ok(state.accounts.values().find(|account| account.id == id).cloned())
    }
    async fn insert(&self, accounts: &[Account]) -> Result<(), InsertError> {
        self.state()
            .accounts
            .extend(accounts.iter().map(|account| (account.email.clone(), account.clone())));
        Ok(())
    }
    async fn update(&self, account: &Account, condition: WriteCondition) -> Result<(), WriteError> {
        let mut state = self.state();
        state.check_write(account, condition)?;
        let updated = Account { version: account.version + 1, ..account.clone() };
        state.accounts.retain(|_, stored| stored.id != account.id);
        state.accounts.insert(account.email.clone(), updated);
        state.announced.push(account.id);
        Ok(())
    }
    async fn remove(&self, account: &Account, condition: WriteCondition) -> Result<(), WriteError> {
        let mut state = self.state();
        state.check_write(account, condition)?;
        state.accounts.remove(&account.email);
        state.announced.push(account.id);
        Ok(())
    }
    async fn taken(&self, _: &[Email]) -> Stored<Vec<Email>> {
        unimplemented!()
    }
    async fn list(&self, _: &AccountQuery) -> Stored<Vec<Account>> {
        unimplemented!()
    }
    async fn count(&self, _: &str) -> Stored<u64> {
        unimplemented!()
    }
}

#[async_trait]
impl ImportedIds for Fakes {
    async fn find(&self, _: &[AccountId]) -> Stored<HashMap<AccountId, String>> {
        Ok(HashMap::new())
    }
    async fn forget(&self, _: &[AccountId]) -> Stored<()> {
        Ok(())
    }
}

/// Nothing is imported.
#[async_trait]
impl ImportRepository for Fakes {
    async fn store(&self, _: &ImportBatch, _: &(dyn Fn(usize) + Sync)) -> Result<(), InsertError> {
        Err(StoreError::new("the fakes store no import").into())
    }
    async fn unused(&self) -> Stored<HashSet<AccountId>> {
        Ok(HashSet::new())
    }
    async fn mark_used(&self, _: AccountId) -> Stored<()> {
        Ok(())
    }
}

impl DigestRecipes for Fakes {
    fn is_bare_digest(&self, _: &PasswordHash) -> bool {
        false
    }
    fn find(&self, _: &ImportRow, _: &Password) -> Option<Box<dyn DigestRecipe>> {
        None
    }
}

#[async_trait]
impl LoginRepository for Fakes {
    async fn insert(&self, login: &Login, refresh: Option<&RefreshRecord>) -> Stored<()> {
        let mut state = self.state();
        state.logins.insert(login.id, login.clone());
        if let Some(record) = refresh {
            state.refresh_tokens.insert(record.digest, (record.clone(), None));
        }
        Ok(())
    }
    async fn find(&self, id: LoginId) -> Stored<Option<Login>> {
        Ok(self.state().logins.get(&id).cloned())
    }
    async fn end(&self, login: &Login) -> Stored<()> {
        self.state().logins.remove(&login.id);
        self.announce(login.account).await
    }
    async fn find_refresh(&self, digest: &Digest) -> Stored<Option<RefreshRecord>> {
        Ok(self.state().refresh_tokens.get(digest).map(|(record, _)| record.clone()))
    }
    async fn rotate(
        &self,
        used: &Digest,
        next: &RefreshRecord,
        keep_until: Timestamp,
        now: Timestamp,
    ) -> Stored<Option<Timestamp>> {
        let state = &mut *self.state();
        let Some(login) = state.logins.get_mut(&next.login) else { return Ok(None) };
        let Some((_, first_use)) = state.refresh_tokens.get_mut(used) else { return Ok(None) };
        let first_use = *first_use.get_or_insert(now);
        login.expires_at = login.expires_at.max(keep_until);
        state.refresh_tokens.insert(next.digest, (next.clone(), None));
        Ok(Some(first_use))
    }
    async fn announce(&self, account: AccountId) -> Stored<()> {
        self.state().announced.push(account);
        Ok(())
    }
    async fn changes(&self, cursor: Option<Cursor>) -> Stored<(Changes, Cursor)> {
        let state = self.state();
        if state.is_feed_down {
            return Err(StoreError::new("the feed is down"));
        }
        let changes = match cursor {
            Some(Cursor(from)) => Changes::Accounts(state.announced[from as usize..].to_vec()),
            None => Changes::Unknown,
        };
        Ok((changes, Cursor(state.announced.len() as i64)))
    }
    async fn purge(&self, before: Timestamp) -> Stored<()> {
        let mut state = self.state();
        state.logins.retain(|_, login| before <= login.expires_at);
        state.refresh_tokens.retain(|_, (record, _)| before <= record.expires_at);
        Ok(())
    }
}

#[async_trait]
impl LoginDetailsRepository for Fakes {
    async fn save(&self, details: &LoginDetails) -> Stored<bool> {
        let mut state = self.state();
        let expected = state.details.get(&details.login).map_or(0, |stored| stored.version + 1);
        if details.version == expected {
            state.details.insert(details.login, details.clone());
        }
        Ok(details.version == expected)
    }
    async fn find(&self, login: LoginId) -> Stored<Option<LoginDetails>> {
        Ok(self.state().details.get(&login).cloned())
    }
    async fn find_by_chain_digest(&self, family: &Digest) -> Stored<Option<LoginDetails>> {
        Ok(self
            .state()
            .details
            .values()
            .find(|details| details.chain.family == Some(*family))
            .cloned())
    }
    async fn ids_of(&self, account: AccountId, _: u32) -> Stored<Vec<LoginId>> {
        Ok(self
            .state()
            .details
            .values()
            .filter(|it| it.account == account)
            .map(|it| it.login)
            .collect())
    }
    async fn purge(&self, _: Timestamp) -> Stored<()> {
        unimplemented!()
    }
}

#[async_trait]
impl ApiKeyRepository for Fakes {
    async fn find(&self, id: ApiKeyId) -> Stored<Option<ApiKey>> {
        Ok(self.state().api_keys.iter().find(|key| key.id == id).cloned())
    }
    async fn find_by_digest(&self, digest: &Digest) -> Stored<Option<ApiKey>> {
        Ok(self.state().api_keys.iter().find(|key| key.digest == *digest).cloned())
    }
    async fn list(&self, account: Option<AccountId>) -> Stored<Vec<ApiKey>> {
        let mut keys = self.state().api_keys.clone();
        keys.retain(|key| account.is_none_or(|account| key.account == account));
        Ok(keys)
    }
    async fn list_by_expiry(&self, _: Timestamp, _: u64, _: u32) -> Stored<(Vec<ApiKey>, u64)> {
        Err(StoreError::new("the order of keys is tested on the databases"))
    }
    async fn note_use(&self, _: ApiKeyId, _: Timestamp) -> Stored<()> {
        Ok(())
    }
    async fn purge(&self, _: Timestamp) -> Stored<()> {
        unimplemented!()
    }
}

#[async_trait]
impl CredentialStore for Fakes {
    async fn apply(&self, change: &CredentialChange) -> Result<Vec<ApiKey>, WriteError> {
        if let Some(write) = &change.password_link {
            self.state().write_password_link(change.owner, write)?;
        }
        match &change.account {
            Some(AccountWrite::Update(account, condition)) => {
                CredentialRepository::update(self, account, *condition).await?;
            }
            Some(AccountWrite::Remove(account, condition)) => {
                self.remove(account, *condition).await?;
            }
            Some(AccountWrite::CheckUnchanged(account)) => {
                self.state().check_write(account, WriteCondition::None)?;
            }
            None => self.announce(change.owner).await?,
        }
        if let Some(write) = &change.links {
            self.state().identities.write_links(change.owner, write)?;
        }
        let keys = &mut self.state().api_keys;
        Ok(match &change.api_keys {
            Some(ApiKeyWrite::Insert(key)) => {
                keys.push(key.clone());
                Vec::new()
            }
            Some(ApiKeyWrite::Revoke(id)) => keys.extract_if(.., |key| key.id == *id).collect(),
            Some(ApiKeyWrite::RevokeAll) => {
                keys.extract_if(.., |key| key.account == change.owner).collect()
            }
            None => Vec::new(),
        })
    }
    async fn rotate_refresh_token(
        &self,
        Rotation { used, next, keep_until, now }: &Rotation,
        details: &LoginDetails,
    ) -> Stored<RotationOutcome> {
        if !LoginDetailsRepository::save(self, details).await? {
            return Ok(RotationOutcome::Stale);
        }
        Ok(self.rotate(used, next, *keep_until, *now).await?.into())
    }
}

/// No account has a second factor.
#[async_trait]
impl SecondFactorRepository for Fakes {
    async fn find(&self, _: AccountId) -> Stored<Option<SecondFactor>> {
        Ok(None)
    }
    async fn sample(&self, _: bool, _: u32) -> Stored<Vec<SecondFactor>> {
        unimplemented!()
    }
    async fn insert(&self, _: &SecondFactor) -> Stored<bool> {
        unimplemented!()
    }
    async fn update(&self, _: &SecondFactor) -> Stored<bool> {
        unimplemented!()
    }
}

/// Calls are counted in fixed windows.
impl CallCounter for Fakes {
    fn take(&self, account: AccountId, quota: &Quota) -> Result<(), Duration> {
        let now = self.uptime();
        let mut state = self.state();
        let (window_end, calls) = state.calls.entry((account, quota.clone())).or_default();
        if *window_end <= now {
            *window_end = now + quota.limit.per;
            *calls = 0;
        }
        *calls += 1;
        if *calls <= quota.limit.calls.get() { Ok(()) } else { Err(*window_end - now) }
    }
}

#[async_trait]
impl ThrottleRepository for Fakes {
    async fn standing(&self, attempt: &Attempt, limits: &Limits) -> Stored<Standing> {
        let state = self.state();
        let same_email = |failure: &Failure| failure.attempt.email == attempt.email;
        let same_network = |failure: &Failure| failure.attempt.network == attempt.network;
        let same_both = |failure: &Failure| same_email(failure) && same_network(failure);
        let by_stranger = |failure: &Failure| same_email(failure) && !failure.familiar;
        Ok(Standing {
            familiar: state.familiar.contains(&(attempt.email.clone(), attempt.network)),
            account_and_address: state.nth_latest_failure(limits.account_and_address, same_both),
            address: state.nth_latest_failure(limits.address, same_network),
            strangers: state.nth_latest_failure(limits.strangers, by_stranger),
        })
    }
    async fn record_failure(&self, attempt: &Attempt, familiar: bool, at: Timestamp) -> Stored<()> {
        self.state().failures.push(Failure { attempt: attempt.clone(), familiar, at });
        Ok(())
    }
    async fn mark_familiar(&self, attempt: &Attempt) -> Stored<()> {
        self.state().familiar.insert((attempt.email.clone(), attempt.network));
        Ok(())
    }
    async fn clear_failures(&self, email: &Email) -> Stored<()> {
        self.state().failures.retain(|failure| failure.attempt.email != *email);
        Ok(())
    }
    async fn clear_familiar(&self, email: &Email) -> Stored<()> {
        self.state().familiar.retain(|(owner, _)| owner != email);
        Ok(())
    }
    async fn purge(&self, _: Timestamp) -> Stored<()> {
        unimplemented!()
    }
}

#[async_trait]
impl AuditTrail for Fakes {
    async fn record(&self, event: &Event) -> Stored<()> {
        let mut state = self.state();
        if state.is_audit_trail_down {
            return Err(StoreError::new("the audit trail is down"));
        }
        state.events.push(event.clone());
        Ok(())
    }
    async fn list(&self, _: &AuditQuery) -> Stored<Vec<(i64, Event)>> {
        unimplemented!()
    }
    async fn purge(&self, _: Timestamp, _: u32) -> Stored<()> {
        unimplemented!()
    }
}
