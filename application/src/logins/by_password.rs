//! Use case: exchange an email and a password for a token.

use std::sync::Arc;

use axle_domain::ports::ImportRepository;
use axle_domain::{Attempt, Code, EventKind, LoginId, LoginRequest, LoginResponse, SecondFactor};
use uuid::Uuid;

use super::{ActiveLogins, GrantIssuer};
use crate::activity::RecentActivity;
use crate::audit::AuditLog;
use crate::passwords::{PasswordCheck, PasswordVerifier, Permit};
use crate::second_factor::CodeChecker;
use crate::statistics::LoginCounters;
use crate::{Client, Error, run_to_completion};

/// Logs in with a password and, if the account has a second factor, a code.
#[derive(Clone)]
pub struct LogIn {
    pub(crate) verifier: PasswordVerifier,
    pub(crate) codes: CodeChecker,
    pub(crate) grants: GrantIssuer,
    pub(crate) active: ActiveLogins,
    pub(crate) imports: Arc<dyn ImportRepository>,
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
        permit: Permit,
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

        // Another import may replace an imported account only until it is used or changed.
        if account.version == 0 {
            self.imports.mark_used(account.id).await?;
        }
        // A directory can know a person by several names.
        let email = account.email.clone();
        let account_id = account.id;
        let id = LoginId(Uuid::new_v4());
        let mut redeemed = None;
        if self.codes.is_required(account.id).await? {
            let Some(code) = code else {
                self.audit.record(EventKind::CODE_REQUIRED, &anonymous, Some(&email), "").await?;
                return Ok(LoginResponse::CodeRequired);
            };
            match self.codes.redeem(&account, id, &code, &anonymous).await {
                Err(Error::WrongCode) => return Ok(refusal),
                outcome => redeemed = Some((code, outcome?)),
            }
        }
        let grant = async {
            self.verifier.record_success(&attempt).await?;
            let grant = self.grants.begin_login(id, account, refresh, client).await?;
            let factors = describe_factors(redeemed.as_ref().map(|(code, _)| code));
            let origin = client.acting_as(&email);
            self.audit.record(EventKind::LOGIN, &origin, Some(&email), factors).await?;
            Ok(grant)
        };
        let mut grant = match grant.await {
            Ok(grant) => grant,
            Err(error) => {
                self.undo(id, redeemed).await;
                return Err(error);
            }
        };
        self.active.record_login(account_id, self.grants.clock.now()).await;
        if let Some((code, factor)) = redeemed {
            self.codes.audit_use(&factor, &email, &code, &anonymous).await;
            grant.recovery_codes_left =
                (!code.is_time_based()).then_some(factor.recovery_codes.len());
        }
        Ok(LoginResponse::Granted(grant))
    }

    /// Undoes the writes of a login that failed before it returned a token. Its code may be the
    /// user's last recovery code.
    async fn undo(&self, id: LoginId, redeemed: Option<(Code, SecondFactor)>) {
        if let Some((code, factor)) = redeemed {
            self.codes.restore(factor, id, code).await;
        }
        if let Err(error) = self.grants.discard_login(id).await {
            tracing::warn!(cause = error.to_string(), "cannot delete a failed login");
        }
    }
}

/// Names the factors of a login for the audit trail.
fn describe_factors(code: Option<&Code>) -> &'static str {
    match code {
        None => "password",
        Some(code) if code.is_time_based() => "password and TOTP code",
        Some(_) => "password and recovery code",
    }
}
