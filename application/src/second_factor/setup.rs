//! Use cases: turn a second factor on and off.

use std::sync::Arc;

use axle_domain::ports::{
    CodeScheme, CredentialChange, Enrolment, Sealer, SecondFactorRepository, SecondFactorWrite,
    StoreError,
};
use axle_domain::{
    Account, AccountId, Code, Email, EventKind, Origin, Password, Principal, SecondFactor, Token,
};

use super::CodeChecker;
use crate::accounts::{AccountEditor, Edit};
use crate::audit::AuditLog;
use crate::credential_writer::{AuditContext, CredentialWriter};
use crate::passwords::PasswordVerifier;
use crate::{Action, Authority, Client, Error, MAX_WRITE_ATTEMPTS, run_to_completion};

const RECOVERY_CODES: usize = 10;
const SEAL_BATCH_SIZE: u32 = 500;
const ALREADY_ON: Error = Error::Conflict("the account has a second factor; disable that first");
const NOT_ON: Error = Error::Conflict("the account has no second factor");

/// Manages the second factors of accounts.
#[derive(Clone)]
pub struct SecondFactors {
    pub(crate) factors: Arc<dyn SecondFactorRepository>,
    pub(crate) scheme: Arc<dyn CodeScheme>,
    pub(crate) sealer: Arc<dyn Sealer>,
    pub(crate) codes: CodeChecker,
    pub(crate) verifier: PasswordVerifier,
    pub(crate) editor: AccountEditor,
    pub(crate) writer: CredentialWriter,
    pub(crate) audit: AuditLog,
}

impl SecondFactors {
    pub async fn is_on(&self, account: AccountId) -> Result<bool, Error> {
        self.codes.is_required(account).await
    }

    /// Begins enrolment with a new secret, which replaces any that was never confirmed.
    pub async fn begin(
        &self,
        caller: Arc<Principal>,
        password: Password,
        client: Client,
    ) -> Result<Enrolment, Error> {
        let by = self.reauthenticate(&caller, password, client).await?;
        let enrolment = self.scheme.enrol(&caller.email)?;
        let this = self.clone();
        run_to_completion(async move {
            let earlier = this.factors.find(caller.id).await?;
            let factor = SecondFactor {
                account: caller.id,
                secret: this.sealer.seal(enrolment.secret.expose(), caller.id)?,
                is_confirmed: false,
                used_steps: Vec::new(),
                recovery_codes: Vec::new(),
                failures: Vec::new(),
                version: earlier.as_ref().map_or(0, |earlier| earlier.version),
            };
            let is_stored = match earlier {
                Some(earlier) if earlier.is_confirmed => return Err(ALREADY_ON),
                Some(_) => this.factors.update(&factor).await?,
                None => this.factors.insert(&factor).await?,
            };
            if !is_stored {
                return Err(Error::Contended);
            }
            this.audit
                .record_best_effort(EventKind::TOTP_BEGUN, &by.origin(), Some(&caller.email), "")
                .await;
            Ok(enrolment)
        })
        .await
    }

    /// Turns the second factor on, ends the account's other logins, and returns the recovery codes.
    pub async fn confirm(
        &self,
        caller: Arc<Principal>,
        code: Option<Code>,
        client: Client,
    ) -> Result<Vec<Token>, Error> {
        let by = Authority::for_own_account(&caller, client);
        by.check(Action::ChangeSecondFactor)?;
        self.editor.confirm(&by).await?;
        match self.factors.find(caller.id).await? {
            None => return Err(Error::Conflict("the enrolment of a second factor has not begun")),
            Some(factor) if factor.is_confirmed => return Err(ALREADY_ON),
            Some(_) => {}
        }
        let code = code.ok_or(Error::WrongCode)?;
        let this = self.clone();
        run_to_completion(async move {
            let recovery: Vec<_> =
                (0..RECOVERY_CODES).map(|_| this.scheme.recovery_code()).collect();
            for _ in 0..MAX_WRITE_ATTEMPTS {
                let before = this.editor.load(&caller.email, &by).await?;
                let mut factor = this.codes.verify(&before, &code, &by.origin()).await?;
                if factor.is_confirmed {
                    return Err(ALREADY_ON);
                }
                factor.is_confirmed = true;
                let codes = recovery.iter().filter_map(|code| Code::parse(code.expose()));
                factor.recovery_codes =
                    codes.map(|code| this.codes.digest(caller.id, &code)).collect();
                let mut after = before.clone();
                after.end_logins(Some(caller.login));
                let edit = Edit {
                    second_factor: Some(SecondFactorWrite::Update(factor)),
                    ..Edit::audited_as(EventKind::TOTP_ENABLED, "")
                };
                if this.editor.store(&before, &after, edit, &by).await? {
                    return Ok(recovery);
                }
            }
            Err(Error::Contended)
        })
        .await
    }

    /// Turns the caller's second factor off, which needs both the password and a code.
    pub async fn disable(
        &self,
        caller: Arc<Principal>,
        password: Password,
        code: Option<Code>,
        client: Client,
    ) -> Result<(), Error> {
        let by = self.reauthenticate(&caller, password, client).await?;
        if !self.is_on(caller.id).await? {
            return Err(NOT_ON);
        }
        let code = code.ok_or(Error::WrongCode)?;
        let this = self.clone();
        run_to_completion(async move {
            let origin = by.origin();
            for _ in 0..MAX_WRITE_ATTEMPTS {
                let account = this.editor.load(&caller.email, &by).await?;
                let factor = this.codes.verify(&account, &code, &origin).await?;
                let second_factor = Some(SecondFactorWrite::RemoveVersion(factor.version));
                let change = CredentialChange { second_factor, ..CredentialChange::of(account.id) };
                let event = Some((EventKind::TOTP_DISABLED, String::new()));
                let context = AuditContext { by: &by, email: Some(&account.email), event };
                if this.writer.write(change, context).await? {
                    this.codes.audit_use(&factor, &account.email, &code, &origin).await;
                    return Ok(());
                }
            }
            Err(Error::Contended)
        })
        .await
    }

    /// Removes the second factor of someone who has lost their device. That device may still be
    /// logged in, so the account's logins end too.
    pub async fn reset(&self, email: Email, by: Authority) -> Result<(), Error> {
        by.check(Action::ChangeSecondFactor)?;
        let account = self.editor.find(&email).await?;
        if !self.is_on(account.id).await? {
            return Err(NOT_ON);
        }
        let this = self.clone();
        run_to_completion(async move {
            let end_logins = |account: &mut Account| {
                account.end_logins(None);
                let second_factor = Some(SecondFactorWrite::Remove);
                Ok(Edit { second_factor, ..Edit::audited_as(EventKind::TOTP_RESET, "") })
            };
            this.editor.edit(&email, &by, end_logins).await.map(drop)
        })
        .await
    }

    /// Checks that the sealed secrets can be unsealed, and seals the secrets that should be sealed.
    pub async fn prepare(&self, origin: &Origin) -> Result<(), Error> {
        for factor in self.factors.sample(true, 1).await? {
            self.sealer.unseal(&factor.secret, factor.account)?;
        }
        let mut sealed = 0;
        while let Some(count) = self.seal_batch().await? {
            sealed += count;
        }
        if sealed > 0 {
            self.audit
                .record_best_effort(
                    EventKind::TOTP_SEALED,
                    origin,
                    None,
                    format!("{sealed} secrets"),
                )
                .await;
        }
        Ok(())
    }

    /// Seals one batch of secrets and returns how many it stored, or `None` if none is left to seal.
    async fn seal_batch(&self) -> Result<Option<usize>, StoreError> {
        let batch = self.factors.sample(false, SEAL_BATCH_SIZE).await?;
        if batch.is_empty() {
            return Ok(None);
        }
        let mut count = 0;
        for factor in batch {
            let secret = self.sealer.seal(factor.secret.text.expose(), factor.account)?;
            if !secret.is_sealed {
                // The operator has configured nothing to seal with.
                return Ok(None);
            }
            if self.factors.update(&SecondFactor { secret, ..factor }).await? {
                count += 1;
            }
        }
        Ok(Some(count))
    }

    async fn reauthenticate(
        &self,
        caller: &Principal,
        password: Password,
        client: Client,
    ) -> Result<Authority, Error> {
        let by = Authority::for_own_account(caller, client);
        by.check(Action::ChangeSecondFactor)?;
        self.verifier.reauthenticate(&caller.email, password, client).await?;
        self.editor.confirm(&by).await?;
        Ok(by)
    }
}
