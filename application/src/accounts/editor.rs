//! Changes stored accounts with optimistic locking.

use std::sync::Arc;

use axle_domain::ports::{
    AccountWrite, ApiKeyWrite, Clock, CredentialChange, CredentialRepository, LinkWrite,
    PasswordLinkWrite, SecondFactorWrite,
};
use axle_domain::{Account, AccountId, Credential, Email, EventKind};

use crate::api_keys::ActiveApiKeys;
use crate::credential_writer::{AuditContext, CredentialWriter};
use crate::identity::Links;
use crate::logins::ActiveLogins;
use crate::{Authority, Error, MAX_WRITE_ATTEMPTS};

#[derive(Clone)]
pub(crate) struct AccountEditor {
    pub(crate) accounts: Arc<dyn CredentialRepository>,
    pub(crate) logins: ActiveLogins,
    pub(crate) keys: ActiveApiKeys,
    pub(crate) links: Links,
    pub(crate) writer: CredentialWriter,
    pub(crate) clock: Arc<dyn Clock>,
}

/// What is stored together with an edited account.
#[derive(Default)]
pub(crate) struct Edit {
    pub(crate) revokes_api_keys: bool,
    pub(crate) second_factor: Option<SecondFactorWrite>,
    pub(crate) links: Option<LinkWrite>,
    /// If this is `None`, the link is still cancelled by a change that outdates it.
    pub(crate) password_link: Option<PasswordLinkWrite>,
    /// The kind and the detail of the audit event.
    pub(crate) event: Option<(EventKind, String)>,
}

impl Edit {
    pub(crate) fn audited_as(kind: EventKind, detail: impl Into<String>) -> Self {
        Self { event: Some((kind, detail.into())), ..Self::default() }
    }
}

impl AccountEditor {
    pub(crate) async fn find(&self, email: &Email) -> Result<Account, Error> {
        self.accounts.find(email).await?.ok_or_else(|| Error::NoSuchAccount(email.clone()))
    }

    /// Checks that a remote caller's credential still works and still has its roles, since a call
    /// may have waited after it was admitted.
    pub(crate) async fn confirm(&self, by: &Authority) -> Result<(), Error> {
        let caller = match by {
            Authority::Remote(caller, _) => caller,
            Authority::Delegated(..) | Authority::Operator(_) => return Ok(()),
        };
        let current = match &caller.credential {
            Credential::Login => self.logins.find(caller.login).await?.ok_or(Error::BadToken)?.1,
            Credential::ApiKey(key) => self.keys.find(&key.digest).await?.1,
            // The roles are the token's own, so only the account can have changed.
            Credential::Provider(token) => {
                let account = self.links.account_of(token).await?;
                return account.filter(|it| it.id == caller.id).map(drop).ok_or(Error::BadToken);
            }
        };
        if caller.roles.names().any(|role| !current.roles.contains(role)) {
            return Err(Error::RoleWithdrawn);
        }
        Ok(())
    }

    /// Reads an account that is about to be changed, and then confirms the actor. That order stops
    /// callers from undoing their own disabling: either the check fails, or the write is stale.
    pub(crate) async fn load(&self, email: &Email, by: &Authority) -> Result<Account, Error> {
        let account = self.find(email).await?;
        self.confirm(by).await?;
        Ok(account)
    }

    /// Reads, edits and writes an account, and starts over if a concurrent write changed it.
    pub(crate) async fn edit(
        &self,
        email: &Email,
        by: &Authority,
        edit: impl Fn(&mut Account) -> Result<Edit, Error>,
    ) -> Result<Account, Error> {
        for _ in 0..MAX_WRITE_ATTEMPTS {
            let before = self.load(email, by).await?;
            let mut after = before.clone();
            let edit = edit(&mut after)?;
            if self.store(&before, &after, edit, by).await? {
                return Ok(after);
            }
        }
        Err(Error::Contended)
    }

    /// Writes an edited account. Returns `false` if something has changed since it was read.
    pub(crate) async fn store(
        &self,
        before: &Account,
        after: &Account,
        edit: Edit,
        by: &Authority,
    ) -> Result<bool, Error> {
        let condition = by.write_condition(
            before.is_enabled_administrator() && !after.is_enabled_administrator(),
        );
        // Ending all logins also revokes the provider's tokens.
        let ends_logins = after.generation != before.generation && after.spared_login.is_none();
        let revoke_tokens = (ends_logins && !after.password_hash.is_set())
            .then(|| LinkWrite::RevokeTokens(self.clock.now()));
        let outdates_password_link = after.password_hash.expose() != before.password_hash.expose()
            || after.email != before.email
            || !(before.enabled && after.enabled)
            || edit.revokes_api_keys
            || edit.links.is_some();
        let cancel = outdates_password_link.then_some(PasswordLinkWrite::Cancel);
        let change = CredentialChange {
            owner: after.id,
            account: Some(AccountWrite::Update(after.clone(), condition)),
            api_keys: edit.revokes_api_keys.then_some(ApiKeyWrite::RevokeAll),
            second_factor: edit.second_factor,
            links: edit.links.or(revoke_tokens),
            password_link: edit.password_link.or(cancel),
        };
        let context = AuditContext { by, email: Some(&after.email), event: edit.event };
        self.writer.write(change, context).await
    }

    /// Removes an account, together with its credentials and its links.
    pub(crate) async fn remove(&self, email: &Email, by: &Authority) -> Result<Account, Error> {
        for _ in 0..MAX_WRITE_ATTEMPTS {
            let account = self.load(email, by).await?;
            let remove_links = LinkWrite::RemoveKeepingRevocation(AccountId::random());
            let condition = by.write_condition(account.is_enabled_administrator());
            let change = CredentialChange {
                owner: account.id,
                account: Some(AccountWrite::Remove(account.clone(), condition)),
                api_keys: Some(ApiKeyWrite::RevokeAll),
                second_factor: Some(SecondFactorWrite::Remove),
                links: (!account.password_hash.is_set()).then_some(remove_links),
                password_link: Some(PasswordLinkWrite::Cancel),
            };
            let event = Some((EventKind::ACCOUNT_REMOVED, String::new()));
            if self.writer.write(change, AuditContext { by, email: Some(email), event }).await? {
                return Ok(account);
            }
        }
        Err(Error::Contended)
    }
}
