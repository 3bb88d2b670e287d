//! Checks one-time codes, accepting each only once and limiting the number of wrong ones.

use std::sync::Arc;

use axle_domain::ports::{Clock, CodeScheme, Sealer, SecondFactorRepository, SecretSource};
use axle_domain::{
    Account, AccountId, Code, Digest, Email, EventKind, Limit, LoginId, Origin, SecondFactor,
    Timestamp, Token,
};

use crate::audit::AuditLog;
use crate::{Error, MAX_WRITE_ATTEMPTS, retry_in_background};

const RECOVERY_CODES: usize = 10;

#[derive(Clone)]
pub(crate) struct CodeChecker {
    pub(crate) factors: Arc<dyn SecondFactorRepository>,
    pub(crate) scheme: Arc<dyn CodeScheme>,
    pub(crate) sealer: Arc<dyn Sealer>,
    pub(crate) secrets: Arc<dyn SecretSource>,
    pub(crate) limit: Limit,
    pub(crate) audit: AuditLog,
    pub(crate) clock: Arc<dyn Clock>,
}

/// The secret that a code is checked against.
#[derive(Clone, Copy)]
pub(super) enum Secret {
    Confirmed,
    /// The secret of an enrolment that this login can confirm.
    BeingEnrolled(LoginId),
}

impl Secret {
    /// Returns the stored factor, and the factor that has this secret.
    fn select(
        self,
        stored: Option<SecondFactor>,
        account: &Account,
        now: Timestamp,
    ) -> Result<(SecondFactor, SecondFactor), Error> {
        let selected = match self {
            Self::Confirmed => stored.clone().filter(|factor| factor.is_confirmed),
            Self::BeingEnrolled(login) => {
                stored.as_ref().and_then(|factor| factor.enrolled(account, login, now))
            }
        };
        stored.zip(selected).ok_or(Error::WrongCode)
    }
}

impl CodeChecker {
    pub(crate) async fn is_required(&self, account: AccountId) -> Result<bool, Error> {
        Ok(self.factors.find(account).await?.is_some_and(|factor| factor.is_confirmed))
    }

    /// Checks a code, and stores it as used by this login.
    pub(crate) async fn redeem(
        &self,
        account: &Account,
        login: LoginId,
        code: &Code,
        origin: &Origin,
    ) -> Result<SecondFactor, Error> {
        for _ in 0..MAX_WRITE_ATTEMPTS {
            let mut factor = self.verify(account, Secret::Confirmed, code, origin).await?;
            factor.record_use(login, code, self.clock.now());
            if self.factors.update(&factor).await? {
                return Ok(factor);
            }
        }
        Err(Error::Contended)
    }

    /// Makes a code usable again, after the login that redeemed it has failed to issue a token.
    /// `redeemed` is the result of [`redeem`](Self::redeem).
    ///
    /// Whatever failed the login may fail this write too, so it is retried in the background.
    pub(crate) async fn restore(&self, redeemed: SecondFactor, login: LoginId, code: Code) {
        let Err(error) = self.try_restore(&redeemed, login, &code).await else { return };
        tracing::error!(cause = error.to_string(), "cannot yet restore the code of a failed login");
        let this = self.clone();
        retry_in_background(move || {
            let (this, redeemed, code) = (this.clone(), redeemed.clone(), code.clone());
            async move { this.try_restore(&redeemed, login, &code).await }
        });
    }

    async fn try_restore(
        &self,
        redeemed: &SecondFactor,
        login: LoginId,
        code: &Code,
    ) -> Result<(), Error> {
        for _ in 0..MAX_WRITE_ATTEMPTS {
            // Renewing or replacing the codes clears the record of this use, so the code stays void.
            let found = self.factors.find(redeemed.account).await?;
            let now = self.clock.now();
            let Some(mut factor) = found.filter(|factor| factor.recent_use(login, now).is_some())
            else {
                return Ok(());
            };
            factor.recent_uses.retain(|used| used.login != login);
            if code.is_time_based() {
                factor.used_steps.retain(|step| Some(step) != redeemed.used_steps.last());
            } else {
                factor.recovery_codes.push(self.digest(factor.account, code));
            }
            if self.factors.update(&factor).await? {
                return Ok(());
            }
        }
        Err(Error::Contended)
    }

    /// Checks a code, and stores the failure if it is wrong. If it is right, returns the factor
    /// with the code marked as used.
    ///
    /// The caller must store that factor before it reveals the result, and start over if the write
    /// is stale. Parallel attempts then cannot exceed the limit.
    pub(super) async fn verify(
        &self,
        account: &Account,
        secret: Secret,
        code: &Code,
        origin: &Origin,
    ) -> Result<SecondFactor, Error> {
        for _ in 0..MAX_WRITE_ATTEMPTS {
            let now = self.clock.now();
            let (mut stored, mut checked) =
                secret.select(self.factors.find(account.id).await?, account, now)?;
            if let Some(until) = stored.throttled_until(self.limit, now) {
                return Err(Error::Throttled { retry_after: until.since(now) });
            }
            if self.consume(&mut checked, code, now)? {
                return Ok(checked);
            }
            stored.note_failure(self.limit, now);
            if self.factors.update(&stored).await? {
                let is_throttled = stored.throttled_until(self.limit, now).is_some();
                let detail = if is_throttled { "limit reached" } else { "" };
                let email = Some(&account.email);
                self.audit.record_best_effort(EventKind::CODE_FAILED, origin, email, detail).await;
                return Err(Error::WrongCode);
            }
        }
        Err(Error::Contended)
    }

    /// Audits the use of a code, if it is a recovery code.
    pub(crate) async fn audit_use(
        &self,
        factor: &SecondFactor,
        email: &Email,
        code: &Code,
        origin: &Origin,
    ) {
        if !code.is_time_based() {
            let left = format!("{} left", factor.recovery_codes.len());
            self.audit
                .record_best_effort(EventKind::RECOVERY_CODE_USED, origin, Some(email), left)
                .await;
        }
    }

    pub(crate) async fn throttled_until(
        &self,
        account: AccountId,
    ) -> Result<Option<Timestamp>, Error> {
        let factor = self.factors.find(account).await?;
        Ok(factor.and_then(|factor| factor.throttled_until(self.limit, self.clock.now())))
    }

    pub(crate) async fn clear_failures(&self, account: AccountId) -> Result<(), Error> {
        for _ in 0..MAX_WRITE_ATTEMPTS {
            let found =
                self.factors.find(account).await?.filter(|factor| !factor.failures.is_empty());
            let Some(factor) = found else { return Ok(()) };
            if self.factors.update(&SecondFactor { failures: Vec::new(), ..factor }).await? {
                return Ok(());
            }
        }
        Err(Error::Contended)
    }

    /// Generates a set of recovery codes, and returns them with their digests.
    pub(super) fn new_recovery_codes(&self, account: AccountId) -> (Vec<Token>, Vec<Digest>) {
        let codes: Vec<_> = (0..RECOVERY_CODES).map(|_| self.scheme.recovery_code()).collect();
        let parsed = codes.iter().filter_map(|code| Code::parse(code.expose()));
        let digests = parsed.map(|code| self.digest(account, &code)).collect();
        (codes, digests)
    }

    fn digest(&self, account: AccountId, recovery_code: &Code) -> Digest {
        self.secrets.digest(&format!("{} {}", account.0, recovery_code.expose()))
    }

    /// Returns whether the code is right, and if so marks it as used in `factor`.
    fn consume(
        &self,
        factor: &mut SecondFactor,
        code: &Code,
        now: Timestamp,
    ) -> Result<bool, Error> {
        if !code.is_time_based() {
            return Ok(factor.use_recovery_code(&self.digest(factor.account, code)));
        }
        let secret = self.sealer.unseal(&factor.secret, factor.account)?;
        let steps: Vec<_> = factor.open_steps(now).collect();
        for step in steps {
            if self.scheme.is_code_of(&secret, step, code)? {
                factor.use_step(step);
                return Ok(true);
            }
        }
        Ok(false)
    }
}
