//! Use cases: what callers may do to their own account.

use std::sync::Arc;

use axle_domain::{Account, Attempt, Caller, EventKind, NewPassword, Password};

use super::{AccountEditor, Authority};
use crate::assembly::Shared;
use crate::audit::AuditLog;
use crate::logins::LiveLogins;
use crate::passwords::{Guess, PasswordGuesses};
use crate::{Client, Error, uninterrupted};

/// Self-service.
#[derive(Clone)]
pub struct OwnAccount {
    guesses: PasswordGuesses,
    editor: AccountEditor,
    logins: LiveLogins,
    audit: AuditLog,
}

impl OwnAccount {
    pub(crate) fn new(
        guesses: PasswordGuesses,
        editor: AccountEditor,
        logins: LiveLogins,
        shared: &Shared,
    ) -> Self {
        Self { guesses, editor, logins, audit: shared.audit.clone() }
    }

    /// Ends the account's other logins. The current password is throttled like a login's, or a
    /// stolen token would be a way to guess it freely.
    pub async fn change_password(
        &self,
        caller: Arc<Caller>,
        current: Password,
        new: NewPassword,
        client: Client,
    ) -> Result<(), Error> {
        let origin = client.acting_as(&caller.email);
        let attempt = Attempt { email: caller.email.clone(), network: client.address.into() };
        let turn = self.guesses.queue(&attempt, &origin).await?;
        let this = self.clone();
        let change = async move {
            let email = &caller.email;
            let guess = this.guesses.check(&turn, &attempt, &current, &origin).await?;
            let Guess::Right { account: checked, .. } = guess else {
                this.audit.note(EventKind::PASSWORD_CHANGE_FAILED, &origin, Some(email), "").await;
                return Err(Error::WrongPassword);
            };
            let hash = turn.hash(&new.into()).await?;
            drop(turn);

            let (login, _) = this.logins.find(caller.login).await?.ok_or(Error::BadToken)?;
            let edit = |account: &mut Account| {
                // A reset or revocation made since the check must not be undone.
                if !account.honours(&login) {
                    return Err(Error::BadToken);
                }
                if account.generation != checked.generation {
                    return Err(Error::Contended);
                }
                account.password_hash = hash.clone();
                account.end_logins(Some(login.id));
                Ok(())
            };
            this.editor.edit(email, &Authority::Remote(origin.clone()), edit).await?;
            this.audit.note(EventKind::PASSWORD_CHANGED, &origin, Some(email), "").await;
            Ok(())
        };
        uninterrupted(change).await
    }

    /// Ends every login of the account, this one included.
    pub async fn log_out_everywhere(
        &self,
        caller: Arc<Caller>,
        client: Client,
    ) -> Result<(), Error> {
        let this = self.clone();
        let log_out = async move {
            let email = &caller.email;
            let origin = client.acting_as(email);
            let edit = |account: &mut Account| {
                account.end_logins(None);
                Ok(())
            };
            this.editor.edit(email, &Authority::Remote(origin.clone()), edit).await?;
            this.audit.note(EventKind::LOGOUT, &origin, Some(email), "everywhere").await;
            Ok(())
        };
        uninterrupted(log_out).await
    }
}
