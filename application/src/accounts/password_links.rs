//! Use cases: create a password link, and set a password with one.

use std::sync::Arc;
use std::time::Duration;

use axle_domain::ports::{
    AccountWrite, CredentialChange, PasswordLinkRepository, PasswordLinkWrite, SecretSource,
};
use axle_domain::{Account, Digest, Email, EventKind, NewPassword, PasswordLink, Timestamp, Token};

use super::{Administration, Edit};
use crate::credential_writer::AuditContext;
use crate::identity::HAS_NO_PASSWORD;
use crate::{Action, Authority, Client, Error, MAX_WRITE_ATTEMPTS, run_to_completion};

/// Lets people choose their own password, so that no administrator has to know it.
#[derive(Clone)]
pub struct PasswordLinks {
    pub(crate) links: Arc<dyn PasswordLinkRepository>,
    pub(crate) administration: Arc<Administration>,
    pub(crate) secrets: Arc<dyn SecretSource>,
    pub(crate) lifetime: Duration,
}

/// A link that has just been created. Its token is not stored, so it is available only here.
pub struct NewPasswordLink {
    pub token: Token,
    pub expires_at: Timestamp,
}

impl PasswordLinks {
    /// Creates a link, which cancels the account's earlier one. The account's password keeps
    /// working until the link is used.
    pub async fn create(&self, email: Email, by: Authority) -> Result<NewPasswordLink, Error> {
        by.check(Action::CreatePasswordLink)?;
        let token = self.secrets.refresh_token();
        let digest = self.secrets.digest(token.expose());
        let expires_at = self.administration.clock.now() + self.lifetime;
        let administration = self.administration.clone();
        run_to_completion(async move {
            let editor = &administration.editor;
            for _ in 0..MAX_WRITE_ATTEMPTS {
                let account = editor.load(&email, &by).await?;
                if !editor.links.of(&account).await?.is_empty() {
                    return Err(HAS_NO_PASSWORD);
                }
                if !account.enabled {
                    return Err(Error::Conflict("the account is disabled; enable it first"));
                }
                let link = PasswordLink { account: account.id, digest, expires_at };
                // Checking the account keeps the link from surviving a concurrent change.
                let change = CredentialChange {
                    account: Some(AccountWrite::CheckUnchanged(account.clone())),
                    password_link: Some(PasswordLinkWrite::Put(link)),
                    ..CredentialChange::of(account.id)
                };
                let event = Some((EventKind::PASSWORD_LINK_CREATED, String::new()));
                let context = AuditContext { by: &by, email: Some(&email), event };
                if editor.writer.write(change, context).await? {
                    return Ok(NewPasswordLink { token, expires_at });
                }
            }
            Err(Error::Contended)
        })
        .await
    }

    /// Uses up a link to reset its account's password, and returns the account's name. It begins no
    /// login, so a second factor is still needed to log in.
    pub async fn set_password(
        &self,
        token: Token,
        password: NewPassword,
        client: Client,
    ) -> Result<Email, Error> {
        let digest = self.secrets.digest(token.expose());
        // The link is checked first, so that only its holder can make the server hash a password.
        let owner = self.find_account(&digest).await?.email;
        let hash = self.administration.hash(password, &owner).await?;
        let this = self.clone();
        run_to_completion(async move {
            for _ in 0..MAX_WRITE_ATTEMPTS {
                let before = this.find_account(&digest).await?;
                let mut after = Account { password_hash: hash.clone(), ..before.clone() };
                after.end_logins(None);
                let edit = Edit {
                    revokes_api_keys: true,
                    password_link: Some(PasswordLinkWrite::Redeem(digest)),
                    ..Edit::audited_as(EventKind::PASSWORD_CHANGED, "with a password link")
                };
                let by = Authority::Operator(client.acting_as(&before.email));
                if this.administration.editor.store(&before, &after, edit, &by).await? {
                    this.administration.reset_throttle(&after).await;
                    return Ok(after.email);
                }
            }
            Err(Error::Contended)
        })
        .await
    }

    /// Returns when the account's link expires, if it has one that can still be used.
    pub async fn expiry_of(&self, account: &Account) -> Result<Option<Timestamp>, Error> {
        let expires_at = self.links.of_account(account.id).await?.map(|link| link.expires_at);
        Ok(expires_at.filter(|end| self.administration.clock.now() < *end))
    }

    /// Returns the account of a link that can still be used.
    async fn find_account(&self, digest: &Digest) -> Result<Account, Error> {
        let Administration { accounts, editor, clock, .. } = &*self.administration;
        let link = self.links.find(digest).await?.filter(|link| clock.now() < link.expires_at);
        let account = accounts.find_by_id(link.ok_or(Error::BadPasswordLink)?.account).await?;
        let account = account.filter(|account| account.enabled).ok_or(Error::BadPasswordLink)?;
        if editor.links.of(&account).await?.is_empty() {
            Ok(account)
        } else {
            Err(Error::BadPasswordLink)
        }
    }
}
