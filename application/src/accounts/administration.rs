//! Use cases: create, change and remove accounts.

use std::collections::HashMap;
use std::sync::Arc;

use axle_domain::ports::{
    AccountFactsRepository, AccountQuery, Clock, CredentialRepository, ImportedIds, InsertError,
};
use axle_domain::{
    Account, AccountId, Email, EventKind, NewPassword, PasswordHash, Role, Roles, Timestamp,
};

use super::{AccountChange, AccountEditor, Edit};
use crate::audit::AuditLog;
use crate::identity::{HAS_LINKED_NAME, HAS_MAPPED_ROLES, HAS_NO_PASSWORD};
use crate::passwords::{Hasher, PasswordRules, PasswordVerifier};
use crate::second_factor::CodeChecker;
use crate::{Action, Authority, Error, run_to_completion};

/// Creates, changes and removes accounts.
#[derive(Clone)]
pub struct Administration {
    pub(crate) accounts: Arc<dyn CredentialRepository>,
    pub(crate) imported_ids: Arc<dyn ImportedIds>,
    pub(crate) facts: Arc<dyn AccountFactsRepository>,
    pub(crate) editor: AccountEditor,
    /// `ROLE_ADMIN`, and the roles that need a second factor.
    pub(crate) privileged_roles: Arc<[Role]>,
    pub(crate) codes: CodeChecker,
    pub(crate) hasher: Hasher,
    pub(crate) rules: PasswordRules,
    pub(crate) verifier: PasswordVerifier,
    pub(crate) audit: AuditLog,
    pub(crate) clock: Arc<dyn Clock>,
}

impl Administration {
    /// Creates an account. One without a password cannot log in, but can own API keys.
    pub async fn create(
        &self,
        email: Email,
        password: Option<NewPassword>,
        roles: Roles,
        by: Authority,
    ) -> Result<Account, Error> {
        by.check(Action::CreateAccount)?;
        let hash = match password {
            Some(password) => self.hash(password, &email).await?,
            None => PasswordHash::unset(),
        };
        let account = Account::new(email, hash, roles, self.clock.now());
        let this = self.clone();
        run_to_completion(async move {
            this.editor.confirm(&by).await?;
            match this.accounts.insert(std::slice::from_ref(&account)).await {
                Ok(()) => {}
                Err(InsertError::EmailTaken) => return Err(Error::EmailTaken(account.email)),
                Err(InsertError::Store(error)) => return Err(error.into()),
            }
            let detail = format!("roles {}", account.roles);
            this.audit
                .record_change(EventKind::ACCOUNT_CREATED, &by, Some(&account.email), &detail)
                .await;
            // Failed attempts from before the account existed must not lock it out.
            this.reset_throttle(&account).await;
            Ok(account)
        })
        .await
    }

    pub async fn find(&self, email: &Email) -> Result<Account, Error> {
        self.editor.find(email).await
    }

    pub async fn find_by_id(&self, id: AccountId) -> Result<Option<Account>, Error> {
        Ok(self.accounts.find_by_id(id).await?)
    }

    /// Returns the ids that these accounts had in the system that they were imported from.
    pub async fn imported_ids(
        &self,
        accounts: &[Account],
    ) -> Result<HashMap<AccountId, String>, Error> {
        let ids: Vec<_> = accounts.iter().map(|account| account.id).collect();
        Ok(self.imported_ids.find(&ids).await?)
    }

    pub fn has_weak_hash(&self, account: &Account) -> bool {
        self.hasher.is_weak(&account.password_hash)
    }

    /// Makes every server read an account again, after something other than Axle has changed it.
    pub async fn announce(&self, id: AccountId) -> Result<(), Error> {
        Ok(self.editor.writer.announce(id).await?)
    }

    /// Returns whether no account exists.
    pub async fn is_empty(&self) -> Result<bool, Error> {
        let first = AccountQuery { limit: 1, ..Default::default() };
        Ok(self.accounts.list(&first).await?.is_empty())
    }

    pub async fn update(
        &self,
        email: Email,
        mut change: AccountChange,
        by: Authority,
    ) -> Result<Account, Error> {
        change.check()?;
        if change.new_email.is_some() {
            by.check(Action::RenameAccount)?;
        }
        if change.new_email.take_if(|name| *name == email).is_some() && change.is_empty() {
            return Err(Error::BadRequest(
                "the account already has this name; names are compared without case",
            ));
        }
        let new_email = change.new_email.clone();
        let hash = match change.password.take() {
            Some(password) => {
                by.check(Action::SetPassword)?;
                Some(self.hash(password, new_email.as_ref().unwrap_or(&email)).await?)
            }
            None => None,
        };
        if change.end_logins {
            by.check(Action::EndLogins)?;
        }
        let checked = self.check_is_local(&email, &change, hash.is_some(), &by).await?;
        self.check_is_free(new_email.as_ref()).await?;
        let this = self.clone();
        run_to_completion(async move {
            let edit = |account: &mut Account| {
                // Linking removes the password and ends the logins, and may have happened since the check.
                if checked.is_some_and(|it| it != account.generation)
                    && !account.password_hash.is_set()
                {
                    return Err(Error::Contended);
                }
                let before = account.clone();
                change.apply(account, hash.as_ref())?;
                let privileged_role =
                    this.privileged_roles.iter().find(|role| is_gained(role, &before, account));
                by.check(Action::UpdateAccount { privileged_role })?;
                let detail = change.describe(&before, account, hash.is_some());
                // Anyone who knew the old password could have created an API key with it.
                let revokes_api_keys = hash.is_some();
                Ok(Edit {
                    revokes_api_keys,
                    ..Edit::audited_as(EventKind::ACCOUNT_UPDATED, detail)
                })
            };
            let outcome = this.editor.edit(&email, &by, edit).await;
            if matches!(outcome, Err(Error::Contended)) {
                this.check_is_free(new_email.as_ref()).await?;
            }
            let account = outcome?;
            if new_email.is_some() {
                this.finish_renaming(&email, &account, &by).await?;
            }
            if hash.is_some() {
                this.reset_throttle(&account).await;
            }
            Ok(account)
        })
        .await
    }

    pub async fn remove(&self, email: Email, by: Authority) -> Result<(), Error> {
        by.check(Action::RemoveAccount)?;
        let this = self.clone();
        run_to_completion(async move {
            let account = this.editor.remove(&email, &by).await?;
            this.reset_throttle(&account).await;
            // No other account ever gets the same id, so a leftover record is harmless.
            let outcomes = [
                this.imported_ids.forget(&[account.id]).await,
                this.facts.forget(account.id).await,
            ];
            for error in outcomes.into_iter().filter_map(Result::err) {
                tracing::error!(
                    cause = error.to_string(),
                    "cannot delete a record of a removed account"
                );
            }
            Ok(())
        })
        .await
    }

    /// Returns when the account's last lockout ends, whether for wrong passwords or for wrong
    /// codes.
    pub async fn throttled_until(&self, account: &Account) -> Result<Option<Timestamp>, Error> {
        let for_passwords = self.verifier.throttled_until(&account.email).await?;
        let mut in_directory = None;
        if let Some(directory) = &self.verifier.directory {
            in_directory = directory.throttled_until(account).await?;
        }
        Ok(for_passwords.max(in_directory).max(self.codes.throttled_until(account.id).await?))
    }

    /// Clears the account's failed attempts, which ends its lockouts. An actor who may not clear
    /// the wrong codes clears only the wrong passwords.
    pub async fn unlock(&self, email: &Email, by: Authority) -> Result<(), Error> {
        by.check(Action::ClearPasswordFailures)?;
        let clears_codes = by.check(Action::ClearCodeFailures).is_ok();
        let clears_directory_failures = by.check(Action::ClearDirectoryFailures).is_ok();
        let this = self.clone();
        let email = email.clone();
        run_to_completion(async move {
            let account = match this.editor.load(&email, &by).await {
                Err(Error::NoSuchAccount(_)) if clears_directory_failures => {
                    return this.unlock_in_directory(&email, &by).await;
                }
                loaded => loaded?,
            };
            this.verifier.clear_failures(&email).await?;
            if clears_directory_failures && let Some(directory) = &this.verifier.directory {
                directory.clear_failures(&account).await?;
            }
            let mut cleared_codes = Ok(());
            if clears_codes {
                cleared_codes = this.codes.clear_failures(account.id).await;
            }
            let detail = if clears_codes && cleared_codes.is_ok() { "" } else { "passwords only" };
            this.audit.record_change(EventKind::ACCOUNT_UNLOCKED, &by, Some(&email), detail).await;
            cleared_codes
        })
        .await
    }

    /// Ends the lockout of someone in the directory who has no account yet.
    async fn unlock_in_directory(&self, name: &Email, by: &Authority) -> Result<(), Error> {
        let no_account = || Error::NoSuchAccount(name.clone());
        let directory = self.verifier.directory.as_ref().ok_or_else(no_account)?;
        self.editor.confirm(by).await?;
        if !directory.clear_failures_by_name(name).await? {
            return Err(no_account());
        }
        self.verifier.clear_failures(name).await?;
        self.audit.record_change(EventKind::ACCOUNT_UNLOCKED, by, Some(name), "").await;
        Ok(())
    }

    /// Refuses a password or roles for a linked account, and a name unless an operator gives it. If
    /// the change has any of them, this returns the generation of the account that it checked.
    async fn check_is_local(
        &self,
        email: &Email,
        change: &AccountChange,
        sets_password: bool,
        by: &Authority,
    ) -> Result<Option<i64>, Error> {
        if !sets_password && !change.sets_roles() && change.new_email.is_none() {
            return Ok(None);
        }
        let account = self.editor.find(email).await?;
        if self.editor.links.of(&account).await?.is_empty() {
            return Ok(Some(account.generation));
        }
        // A rename is the only safe way to free a name that has passed to someone else.
        if change.new_email.is_some() && !matches!(by, Authority::Operator(_)) {
            return Err(HAS_LINKED_NAME);
        }
        if sets_password {
            return Err(HAS_NO_PASSWORD);
        }
        if change.sets_roles() { Err(HAS_MAPPED_ROLES) } else { Ok(Some(account.generation)) }
    }

    async fn check_is_free(&self, name: Option<&Email>) -> Result<(), Error> {
        let Some(name) = name else { return Ok(()) };
        match self.accounts.find(name).await? {
            Some(_) => Err(Error::EmailTaken(name.clone())),
            None => Ok(()),
        }
    }

    /// Updates what is kept by an account's name, after the account has been stored with a new one.
    async fn finish_renaming(
        &self,
        old: &Email,
        account: &Account,
        by: &Authority,
    ) -> Result<(), Error> {
        // A program's own repository may have been written before accounts could be renamed.
        if self.editor.writer.external.accounts {
            let stored = self.accounts.find_by_id(account.id).await?;
            if stored.is_some_and(|stored| stored.email == *old) {
                return Err(Error::Conflict(
                    "this server's account repository did not store the new name",
                ));
            }
        }
        // The trail is searched by name, so the old name gets an event too.
        let detail = format!("renamed to {}", account.email);
        self.audit.record_change(EventKind::ACCOUNT_UPDATED, by, Some(old), &detail).await;
        self.reset_password_throttle(old).await;
        self.reset_password_throttle(&account.email).await;
        Ok(())
    }

    /// Clears the account's wrong passwords, wrong codes and familiar networks.
    pub(super) async fn reset_throttle(&self, Account { id, email, .. }: &Account) {
        self.reset_password_throttle(email).await;
        log_failed_reset(email, self.codes.clear_failures(*id).await);
    }

    async fn reset_password_throttle(&self, email: &Email) {
        log_failed_reset(email, self.verifier.clear_failures(email).await);
        log_failed_reset(email, self.verifier.clear_familiar_networks(email).await);
    }

    /// Checks a new password against the rules, and hashes it.
    pub(super) async fn hash(
        &self,
        password: NewPassword,
        owner: &Email,
    ) -> Result<PasswordHash, Error> {
        self.rules.check(&password, owner)?;
        let permit = self.hasher.acquire().await?;
        run_to_completion(async move { permit.hash(&password.into()).await }).await
    }
}

/// Logs a failure to reset a throttle. The change that needs the reset has already been stored, so
/// the call must not fail.
fn log_failed_reset(email: &Email, outcome: Result<(), Error>) {
    if let Err(error) = outcome {
        tracing::error!(
            email = email.as_str(),
            cause = error.to_string(),
            "cannot reset the throttle"
        );
    }
}

/// Returns whether a change gives the account this role, or enables an account that has it.
fn is_gained(role: &Role, before: &Account, after: &Account) -> bool {
    let is_being_enabled = after.enabled && !before.enabled;
    after.roles.contains(role.as_str())
        && (is_being_enabled || !before.roles.contains(role.as_str()))
}
