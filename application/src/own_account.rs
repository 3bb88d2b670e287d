//! Use cases: what callers may do to their own account.

use std::sync::Arc;

use axle_domain::{Account, Attempt, Caller, EventKind, NewPassword, Password};

use crate::throttle::Guess;
use crate::{Authority, Client, Context, Error};

/// Self-service.
#[derive(Clone)]
pub struct OwnAccount(pub(crate) Arc<Context>);

impl OwnAccount {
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
        let slot = self.0.queue_guess(&attempt, &origin).await?;
        let change = async move |context: Arc<Context>| {
            let email = &caller.email;
            let guess = context.guess(&slot, &attempt, &current, &origin).await?;
            let Guess::Right { account: checked, .. } = guess else {
                context.note(EventKind::PASSWORD_CHANGE_FAILED, &origin, Some(email), "").await;
                return Err(Error::WrongPassword);
            };
            let hash = context.ports.passwords.hash(&new.into()).await?;
            drop(slot);

            let login = context.ports.logins.find(caller.login).await?.ok_or(Error::BadToken)?;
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
            context.edit_account(email, &Authority::Remote(origin.clone()), edit).await?;
            context.note(EventKind::PASSWORD_CHANGED, &origin, Some(email), "").await;
            Ok(())
        };
        self.0.finish(change).await
    }

    /// Ends every login of the account, this one included.
    pub async fn log_out_everywhere(
        &self,
        caller: Arc<Caller>,
        client: Client,
    ) -> Result<(), Error> {
        let log_out = async move |context: Arc<Context>| {
            let email = &caller.email;
            let origin = client.acting_as(email);
            let edit = |account: &mut Account| {
                account.end_logins(None);
                Ok(())
            };
            context.edit_account(email, &Authority::Remote(origin.clone()), edit).await?;
            context.note(EventKind::LOGOUT, &origin, Some(email), "everywhere").await;
            Ok(())
        };
        self.0.finish(log_out).await
    }
}
