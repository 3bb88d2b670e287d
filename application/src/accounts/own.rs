//! Use cases: what callers may do to their own account.

use std::sync::Arc;

use axle_domain::{Account, Attempt, EventKind, NewPassword, Password, Principal};

use super::{AccountEditor, Authority};
use crate::assembly::Shared;
use crate::audit::AuditLog;
use crate::passwords::{Guess, PasswordGuesses, PasswordRules};
use crate::{Client, Error, uninterrupted};

/// Self-service.
#[derive(Clone)]
pub struct OwnAccount {
    guesses: PasswordGuesses,
    editor: AccountEditor,
    rules: PasswordRules,
    audit: AuditLog,
}

impl OwnAccount {
    pub(crate) fn new(guesses: PasswordGuesses, editor: AccountEditor, shared: &Shared) -> Self {
        Self { guesses, editor, rules: shared.rules.clone(), audit: shared.audit.clone() }
    }

    /// Ends the account's other logins. The current password is throttled like a login's, or a
    /// stolen token would be a way to guess it freely.
    pub async fn change_password(
        &self,
        caller: Arc<Principal>,
        current: Password,
        new: NewPassword,
        end_this_login: bool,
        client: Client,
    ) -> Result<(), Error> {
        self.rules.check(&new, &caller.email)?;
        let origin = client.acting_as(&caller.email);
        let attempt = Attempt { email: caller.email.clone(), network: client.address.into() };
        let turn = self.guesses.queue(&attempt, &origin).await?;
        let this = self.clone();
        let change = async move {
            let email = &caller.email;
            let by = Authority::Remote(caller.clone(), client);
            this.editor.confirm(&by).await?;
            let guess = this.guesses.check(&turn, &attempt, &current, &origin).await?;
            let Guess::Right { account: checked, .. } = guess else {
                this.audit.note(EventKind::PASSWORD_CHANGE_FAILED, &origin, Some(email), "").await;
                return Err(Error::WrongPassword);
            };
            let hash = turn.hash(&new.into()).await?;
            drop(turn);
            this.guesses.note_success(&attempt).await?;

            let edit = |account: &mut Account| {
                // A reset made since the check must not be undone.
                if account.generation != checked.generation {
                    return Err(Error::Contended);
                }
                account.password_hash = hash.clone();
                account.end_logins((!end_this_login).then_some(caller.login));
                Ok(())
            };
            this.editor.edit(email, &by, edit).await?;
            this.audit.note(EventKind::PASSWORD_CHANGED, &origin, Some(email), "").await;
            Ok(())
        };
        uninterrupted(change).await
    }

    /// Ends every login of the account, this one included.
    pub async fn log_out_everywhere(
        &self,
        caller: Arc<Principal>,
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
            this.editor.edit(email, &Authority::Remote(caller.clone(), client), edit).await?;
            this.audit.note(EventKind::LOGOUT, &origin, Some(email), "everywhere").await;
            Ok(())
        };
        uninterrupted(log_out).await
    }
}
