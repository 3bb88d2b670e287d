//! Use case: exchange an email and a password for a token.

use std::sync::Arc;

use axle_domain::ports::{Guard, WriteError};
use axle_domain::{Account, Attempt, EventKind, LoginRequest, LoginResponse, Password};

use crate::hashing::Slot;
use crate::throttle::Guess;
use crate::{Client, Context, Error};

/// Logging in.
#[derive(Clone)]
pub struct LogIn(pub(crate) Arc<Context>);

impl LogIn {
    pub async fn run(&self, request: LoginRequest, client: Client) -> Result<LoginResponse, Error> {
        let LoginRequest { email, password, refresh } = request;
        let attempt = Attempt { email, network: client.address.into() };
        let outcome = async {
            let slot = self.0.queue_guess(&attempt, &client.anonymous()).await?;
            let work = async move |context: Arc<Context>| {
                log_in(&context, slot, &attempt, &password, refresh, client).await
            };
            self.0.finish(work).await
        }
        .await;
        self.0.counters.count(&outcome);
        outcome
    }
}

async fn log_in(
    context: &Context,
    slot: Slot,
    attempt: &Attempt,
    password: &Password,
    refresh: bool,
    client: Client,
) -> Result<LoginResponse, Error> {
    let stranger = client.anonymous();
    let email = Some(&attempt.email);

    match context.guess(&slot, attempt, password, &stranger).await? {
        Guess::Wrong { reason } => {
            drop(slot);
            context.record(EventKind::LOGIN_FAILED, &stranger, email, reason).await?;
            Ok(LoginResponse::Denied)
        }
        Guess::Right { account, outdated, familiar } => {
            if outdated {
                renew_hash(context, account.clone(), password).await?;
            }
            drop(slot);
            if !familiar {
                context.ports.throttle.mark_familiar(attempt).await?;
            }
            let grant = context.begin_login(account, refresh).await?;
            context.record(EventKind::LOGIN, &client.acting_as(&attempt.email), email, "").await?;
            Ok(LoginResponse::Granted(grant))
        }
    }
}

async fn renew_hash(
    context: &Context,
    mut account: Account,
    password: &Password,
) -> Result<(), Error> {
    account.password_hash = context.ports.passwords.hash(password).await?;
    match context.ports.accounts.update(&account, Guard::None).await {
        Err(WriteError::Store(error)) => Err(error.into()),
        // Whoever changed the account meanwhile wins. The next login renews the hash if need be.
        Ok(()) | Err(WriteError::Stale | WriteError::LastAdministrator) => Ok(()),
    }
}
