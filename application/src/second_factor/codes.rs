//! Checks one-time codes, accepting each only once and limiting the number of wrong ones.

use std::sync::Arc;

use axle_domain::ports::{Clock, CodeScheme, Sealer, SecondFactorRepository, SecretSource};
use axle_domain::{
    AccountId, Code, Digest, Email, EventKind, Limit, Origin, SecondFactor, Timestamp,
};

use crate::Error;
use crate::audit::AuditLog;

/// How many times a write is tried when concurrent checks conflict with it.
const MAX_ATTEMPTS: usize = 64;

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

impl CodeChecker {
    pub(crate) async fn is_required(&self, account: AccountId) -> Result<bool, Error> {
        Ok(self.factors.find(account).await?.is_some_and(|factor| factor.is_confirmed))
    }

    /// Checks a code and marks it as used. If it is right, `on_success` edits the factor in the
    /// same write.
    ///
    /// The result is returned only after it is stored, so parallel attempts cannot exceed the
    /// limit.
    pub(crate) async fn redeem(
        &self,
        account: AccountId,
        email: &Email,
        code: &Code,
        origin: &Origin,
        on_success: impl Fn(&mut SecondFactor) -> Result<(), Error>,
    ) -> Result<(), Error> {
        for _ in 0..MAX_ATTEMPTS {
            let mut factor = self.factors.find(account).await?.ok_or(Error::WrongCode)?;
            let now = self.clock.now();
            if let Some(until) = factor.throttled_until(self.limit, now) {
                return Err(Error::Throttled { retry_after: until.since(now) });
            }
            let is_right = self.consume(&mut factor, code, now)?;
            if is_right {
                on_success(&mut factor)?;
            } else {
                factor.note_failure(self.limit, now);
            }
            if !self.factors.update(&factor).await? {
                continue;
            }
            if !is_right {
                let is_throttled = factor.throttled_until(self.limit, now).is_some();
                let detail = if is_throttled { "limit reached" } else { "" };
                self.audit
                    .record_best_effort(EventKind::CODE_FAILED, origin, Some(email), detail)
                    .await;
                return Err(Error::WrongCode);
            }
            if !code.is_time_based() {
                let left = format!("{} left", factor.recovery_codes.len());
                self.audit
                    .record_best_effort(EventKind::RECOVERY_CODE_USED, origin, Some(email), left)
                    .await;
            }
            return Ok(());
        }
        Err(Error::Contended)
    }

    pub(crate) async fn throttled_until(
        &self,
        account: AccountId,
    ) -> Result<Option<Timestamp>, Error> {
        let factor = self.factors.find(account).await?;
        Ok(factor.and_then(|factor| factor.throttled_until(self.limit, self.clock.now())))
    }

    pub(crate) async fn clear_failures(&self, account: AccountId) -> Result<(), Error> {
        for _ in 0..MAX_ATTEMPTS {
            let found =
                self.factors.find(account).await?.filter(|factor| !factor.failures.is_empty());
            let Some(factor) = found else { return Ok(()) };
            if self.factors.update(&SecondFactor { failures: Vec::new(), ..factor }).await? {
                return Ok(());
            }
        }
        Err(Error::Contended)
    }

    /// Removes the account's second factor. Returns `false` if it had none.
    pub(crate) async fn remove(&self, account: AccountId) -> Result<bool, Error> {
        Ok(self.factors.remove(account).await?)
    }

    pub(super) fn digest(&self, account: AccountId, recovery_code: &Code) -> Digest {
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
