//! Use cases: what callers may do to their own account.

use std::sync::Arc;

use axle_domain::{Account, Attempt, EventKind, NewPassword, Password, Principal};

use super::{AccountEditor, Authority};
use crate::api_keys::LiveKeys;
use crate::assembly::Shared;
use crate::audit::AuditLog;
use crate::passwords::{Guess, PasswordGuesses, PasswordRules};
use crate::{Client, Error, uninterrupted};

/// Self-service.
#[derive(Clone)]
pub struct OwnAccount {
    guesses: PasswordGuesses,
    editor: AccountEditor,
    keys: LiveKeys,
    rules: PasswordRules,
    audit: AuditLog,
}

/// A new password, and what becomes of all that was got with the old one.
pub struct PasswordChange {
    pub current: Password,
    pub new: NewPassword,
    pub ends_this_login: bool,
    pub keeps_api_keys: bool,
}

impl OwnAccount {
    pub(crate) fn new(
        guesses: PasswordGuesses,
        editor: AccountEditor,
        keys: LiveKeys,
        shared: &Shared,
    ) -> Self {
        Self { guesses, editor, keys, rules: shared.rules.clone(), audit: shared.audit.clone() }
    }

    /// Ends the account's other logins. The current password is throttled like a login's, or a
    /// stolen token would be a way to guess it freely.
    pub async fn change_password(
        &self,
        caller: Arc<Principal>,
        change: PasswordChange,
        client: Client,
    ) -> Result<(), Error> {
        let PasswordChange { current, new, ends_this_login, keeps_api_keys } = change;
        let by = Authority::of_owner(&caller, client);
        by.check_may_change_credentials()?;
        self.rules.check(&new, &caller.email)?;
        let origin = client.acting_as(&caller.email);
        let attempt = Attempt { email: caller.email.clone(), network: client.address.into() };
        let turn = self.guesses.queue(&attempt, &origin).await?;
        let this = self.clone();
        let change = async move {
            let email = &caller.email;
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
                account.end_logins((!ends_this_login).then_some(caller.login));
                Ok(())
            };
            this.editor.edit(email, &by, edit).await?;
            this.audit.note(EventKind::PASSWORD_CHANGED, &origin, Some(email), "").await;
            if !keeps_api_keys {
                this.keys.revoke_all(caller.id, email, &origin).await?;
            }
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
            this.editor.edit(email, &Authority::of_owner(&caller, client), edit).await?;
            this.audit.note(EventKind::LOGOUT, &origin, Some(email), "everywhere").await;
            Ok(())
        };
        uninterrupted(log_out).await
    }
}
