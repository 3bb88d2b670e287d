//! Use cases: what callers may do to their own account.

use std::sync::Arc;

use axle_domain::{Account, Attempt, EventKind, NewPassword, Password, Principal};

use super::{AccountEditor, Edit};
use crate::audit::AuditLog;
use crate::identity::HAS_NO_PASSWORD;
use crate::passwords::{PasswordCheck, PasswordRules, PasswordVerifier};
use crate::{Action, Authority, Client, Error, run_to_completion};

/// Lets callers change their own password and end their own logins.
#[derive(Clone)]
pub struct OwnAccount {
    pub(crate) verifier: PasswordVerifier,
    pub(crate) editor: AccountEditor,
    pub(crate) rules: PasswordRules,
    pub(crate) audit: AuditLog,
}

/// A request to change a password, and what happens to the credentials obtained with the old one.
pub struct PasswordChange {
    pub current: Password,
    pub new: NewPassword,
    pub ends_this_login: bool,
    pub keeps_api_keys: bool,
}

impl OwnAccount {
    /// Changes the password and ends the account's other logins. The check of the current password
    /// is throttled like a login, because a stolen token would otherwise allow unlimited guessing.
    pub async fn change_password(
        &self,
        caller: Arc<Principal>,
        change: PasswordChange,
        client: Client,
    ) -> Result<(), Error> {
        let PasswordChange { current, new, ends_this_login, keeps_api_keys } = change;
        let by = Authority::for_own_account(&caller, client);
        by.check(Action::SetPassword)?;
        if let Some(account) = self.editor.accounts.find_by_id(caller.id).await?
            && !self.editor.links.of(&account).await?.is_empty()
        {
            return Err(HAS_NO_PASSWORD);
        }
        self.rules.check(&new, &caller.email)?;
        let origin = client.acting_as(&caller.email);
        let attempt = Attempt { email: caller.email.clone(), network: client.address.into() };
        let permit = self.verifier.acquire_permit(&attempt, &origin).await?;
        let this = self.clone();
        let change = async move {
            let email = &caller.email;
            this.editor.confirm(&by).await?;
            let check = this.verifier.check(&permit, &attempt, &current, &origin).await?;
            let PasswordCheck::Right { account: checked, .. } = check else {
                this.audit
                    .record_best_effort(EventKind::PASSWORD_CHANGE_FAILED, &origin, Some(email), "")
                    .await;
                return Err(Error::WrongPassword);
            };
            let hash = permit.hash(&new.into()).await?;
            drop(permit);
            this.verifier.record_success(&attempt).await?;

            let edit = |account: &mut Account| {
                // A reset made since the check must not be undone.
                if account.generation != checked.generation {
                    return Err(Error::Contended);
                }
                account.password_hash = hash.clone();
                let spared_login = if ends_this_login { None } else { Some(caller.login) };
                account.end_logins(spared_login);
                let audited = Edit::audited_as(EventKind::PASSWORD_CHANGED, "");
                Ok(Edit { revokes_api_keys: !keeps_api_keys, ..audited })
            };
            this.editor.edit(email, &by, edit).await.map(drop)
        };
        run_to_completion(change).await
    }

    /// Ends every login of the account, this one included.
    pub async fn log_out_everywhere(
        &self,
        caller: Arc<Principal>,
        client: Client,
    ) -> Result<(), Error> {
        let by = Authority::for_own_account(&caller, client);
        by.check(Action::EndLogins)?;
        let editor = self.editor.clone();
        let log_out = async move {
            let edit = |account: &mut Account| {
                account.end_logins(None);
                Ok(Edit::audited_as(EventKind::LOGOUT, "everywhere"))
            };
            editor.edit(&caller.email, &by, edit).await.map(drop)
        };
        run_to_completion(log_out).await
    }
}
