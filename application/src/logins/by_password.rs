//! Use case: exchange an email and a password for a token.

use std::sync::Arc;

use axle_domain::{Attempt, EventKind, LoginRequest, LoginResponse};

use super::Grants;
use crate::activity::RecentActivity;
use crate::assembly::Shared;
use crate::audit::AuditLog;
use crate::passwords::{Guess, HashPermit, PasswordGuesses};
use crate::second_factor::CodeCheck;
use crate::statistics::LoginCounters;
use crate::{Client, Error, uninterrupted};

/// Logging in.
#[derive(Clone)]
pub struct LogIn {
    guesses: PasswordGuesses,
    codes: CodeCheck,
    grants: Grants,
    audit: AuditLog,
    counters: Arc<LoginCounters>,
    activity: RecentActivity,
}

impl LogIn {
    pub(crate) fn new(
        guesses: PasswordGuesses,
        codes: CodeCheck,
        grants: Grants,
        shared: &Shared,
    ) -> Self {
        Self {
            guesses,
            codes,
            grants,
            audit: shared.audit.clone(),
            counters: Arc::default(),
            activity: shared.activity.clone(),
        }
    }

    pub async fn run(&self, request: LoginRequest, client: Client) -> Result<LoginResponse, Error> {
        let attempt = Attempt { email: request.email.clone(), network: client.address.into() };
        let outcome = match self.guesses.queue(&attempt, &client.anonymous()).await {
            Ok(turn) => uninterrupted(self.clone().in_turn(turn, attempt, request, client)).await,
            Err(refusal) => Err(refusal),
        };
        self.counters.count(&outcome);
        if !matches!(outcome, Ok(LoginResponse::CodeRequired)) {
            self.activity.note_login(matches!(outcome, Ok(LoginResponse::Granted(_))));
        }
        outcome
    }

    pub(crate) fn counters(&self) -> Arc<LoginCounters> {
        self.counters.clone()
    }

    async fn in_turn(
        self,
        turn: HashPermit,
        attempt: Attempt,
        request: LoginRequest,
        client: Client,
    ) -> Result<LoginResponse, Error> {
        let LoginRequest { email, password, code, refresh } = request;
        let stranger = client.anonymous();
        let refusal =
            if email.is_plain() { LoginResponse::Malformed } else { LoginResponse::Denied };
        let account = match self.guesses.check(&turn, &attempt, &password, &stranger).await? {
            Guess::Wrong { reason, name } => {
                drop(turn);
                self.audit
                    .record(EventKind::LOGIN_FAILED, &stranger, name.as_ref(), reason)
                    .await?;
                return Ok(refusal);
            }
            Guess::Right { account, outdated } => {
                if outdated {
                    self.guesses.renew_hash(&turn, account.clone(), &password).await?;
                }
                drop(turn);
                account
            }
        };
        if self.codes.is_required(account.id).await? {
            let Some(code) = code else { return Ok(LoginResponse::CodeRequired) };
            match self.codes.spend((account.id, &email), &code, &stranger, |_| Ok(())).await {
                Err(Error::WrongCode) => return Ok(refusal),
                outcome => outcome?,
            }
        }
        self.guesses.note_success(&attempt).await?;
        let grant = self.grants.begin_login(account, refresh, client).await?;
        self.audit.record(EventKind::LOGIN, &client.acting_as(&email), Some(&email), "").await?;
        Ok(LoginResponse::Granted(grant))
    }
}
