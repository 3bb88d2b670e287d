//! Use case: exchange an email and a password for a token.

use std::sync::Arc;

use axle_domain::{Attempt, EventKind, LoginRequest, LoginResponse};

use super::GrantIssuer;
use crate::activity::RecentActivity;
use crate::audit::AuditLog;
use crate::passwords::{HashPermit, PasswordCheck, PasswordVerifier};
use crate::second_factor::CodeChecker;
use crate::statistics::LoginCounters;
use crate::{Client, Error, run_to_completion};

/// Logs in with a password and, if the account has a second factor, a code.
#[derive(Clone)]
pub struct LogIn {
    pub(crate) verifier: PasswordVerifier,
    pub(crate) codes: CodeChecker,
    pub(crate) grants: GrantIssuer,
    pub(crate) audit: AuditLog,
    pub(crate) counters: Arc<LoginCounters>,
    pub(crate) activity: RecentActivity,
}

impl LogIn {
    pub async fn run(&self, request: LoginRequest, client: Client) -> Result<LoginResponse, Error> {
        let attempt = Attempt { email: request.email.clone(), network: client.address.into() };
        let outcome = match self.verifier.acquire_permit(&attempt, &client.anonymous()).await {
            Ok(permit) => {
                run_to_completion(self.clone().verify_and_grant(permit, attempt, request, client))
                    .await
            }
            Err(refusal) => Err(refusal),
        };
        self.counters.count(&outcome);
        if !matches!(outcome, Ok(LoginResponse::CodeRequired)) {
            self.activity.record_login(matches!(outcome, Ok(LoginResponse::Granted(_))));
        }
        outcome
    }

    async fn verify_and_grant(
        self,
        permit: HashPermit,
        attempt: Attempt,
        request: LoginRequest,
        client: Client,
    ) -> Result<LoginResponse, Error> {
        let LoginRequest { email, password, code, refresh } = request;
        let anonymous = client.anonymous();
        let refusal =
            if email.is_plain() { LoginResponse::Malformed } else { LoginResponse::Denied };
        let account = match self.verifier.check(&permit, &attempt, &password, &anonymous).await? {
            PasswordCheck::Wrong { reason, name } => {
                drop(permit);
                self.audit
                    .record(EventKind::LOGIN_FAILED, &anonymous, name.as_ref(), reason)
                    .await?;
                return Ok(refusal);
            }
            PasswordCheck::Right { account, has_outdated_hash } => {
                if has_outdated_hash {
                    self.verifier.rehash(&permit, account.clone(), &password).await?;
                }
                drop(permit);
                account
            }
        };
        if self.codes.is_required(account.id).await? {
            let Some(code) = code else { return Ok(LoginResponse::CodeRequired) };
            match self.codes.redeem(&account, &code, &anonymous).await {
                Err(Error::WrongCode) => return Ok(refusal),
                outcome => outcome?,
            };
        }
        self.verifier.record_success(&attempt).await?;
        let grant = self.grants.begin_login(account, refresh, client).await?;
        self.audit.record(EventKind::LOGIN, &client.acting_as(&email), Some(&email), "").await?;
        Ok(LoginResponse::Granted(grant))
    }
}
