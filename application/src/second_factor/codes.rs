//! Checks one-time codes, accepting each only once and limiting the number of wrong ones.

use std::sync::Arc;

use axle_domain::ports::{Clock, CodeScheme, Sealer, SecondFactorRepository, SecretSource};
use axle_domain::{
    Account, AccountId, Code, Digest, Email, EventKind, Limit, Origin, SecondFactor, Timestamp,
};

use crate::audit::AuditLog;
use crate::{Error, MAX_WRITE_ATTEMPTS};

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

    /// Checks a code, and stores it as used.
    pub(crate) async fn redeem(
        &self,
        account: &Account,
        code: &Code,
        origin: &Origin,
    ) -> Result<SecondFactor, Error> {
        for _ in 0..MAX_WRITE_ATTEMPTS {
            let factor = self.verify(account, code, origin).await?;
            if self.factors.update(&factor).await? {
                self.audit_use(&factor, &account.email, code, origin).await;
                return Ok(factor);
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
        code: &Code,
        origin: &Origin,
    ) -> Result<SecondFactor, Error> {
        for _ in 0..MAX_WRITE_ATTEMPTS {
            let mut factor = self.factors.find(account.id).await?.ok_or(Error::WrongCode)?;
            let now = self.clock.now();
            if let Some(until) = factor.throttled_until(self.limit, now) {
                return Err(Error::Throttled { retry_after: until.since(now) });
            }
            if self.consume(&mut factor, code, now)? {
                return Ok(factor);
            }
            factor.note_failure(self.limit, now);
            if self.factors.update(&factor).await? {
                let is_throttled = factor.throttled_until(self.limit, now).is_some();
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
