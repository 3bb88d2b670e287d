//! Use cases: turn a second factor on and off, and renew its recovery codes.

use std::sync::Arc;

use axle_domain::ports::{
    Clock, CodeScheme, CredentialChange, Enrolment, Sealer, SecondFactorRepository,
    SecondFactorWrite,
};
use axle_domain::{
    Account, AccountId, Code, Email, EventKind, LoginId, Password, Principal, SecondFactor, Token,
};

use super::codes::Secret;
use super::{CodeChecker, SecondFactorPolicy};
use crate::accounts::{AccountEditor, Edit};
use crate::audit::AuditLog;
use crate::credential_writer::{AuditContext, CredentialWriter};
use crate::passwords::PasswordVerifier;
use crate::{Action, Authority, Client, Error, MAX_WRITE_ATTEMPTS, run_to_completion};

const ALREADY_ON: Error = Error::Conflict(
    "the account has a second factor; disable that first, or log in with a recovery code",
);
const NOT_BEGUN: Error = Error::Conflict(
    "the enrolment of a second factor has not begun, or has expired; begin it again",
);
const NOT_ON: Error = Error::Conflict("the account has no second factor");

/// Manages the second factors of accounts.
#[derive(Clone)]
pub struct SecondFactors {
    pub(crate) factors: Arc<dyn SecondFactorRepository>,
    pub(crate) policy: SecondFactorPolicy,
    pub(crate) scheme: Arc<dyn CodeScheme>,
    pub(crate) sealer: Arc<dyn Sealer>,
    pub(crate) codes: CodeChecker,
    pub(crate) verifier: PasswordVerifier,
    pub(crate) editor: AccountEditor,
    pub(crate) writer: CredentialWriter,
    pub(crate) audit: AuditLog,
    pub(crate) clock: Arc<dyn Clock>,
}

/// The state of a second factor that is on.
pub struct SecondFactorState {
    pub recovery_codes_left: usize,
    /// Whether the login that asks may enrol a new device without turning the factor off.
    pub is_replaceable: bool,
}

impl SecondFactors {
    async fn is_on(&self, account: AccountId) -> Result<bool, Error> {
        self.codes.is_required(account).await
    }

    /// Returns whether the server requires a second factor of the caller, or for one of their roles.
    pub fn is_required_of(&self, caller: &Principal) -> bool {
        self.policy.applies_to(caller)
    }

    /// Returns the state of the caller's second factor, or `None` if it is off.
    pub async fn state(&self, caller: &Principal) -> Result<Option<SecondFactorState>, Error> {
        let factor = self.factors.find(caller.id).await?.filter(|factor| factor.is_confirmed);
        Ok(factor.map(|factor| SecondFactorState {
            recovery_codes_left: factor.recovery_codes.len(),
            is_replaceable: self.is_replaceable_by(&factor, caller),
        }))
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
            let account = this.editor.load(&caller.email, &by).await?;
            let secret = this.sealer.seal(enrolment.secret.expose(), caller.id)?;
            let stored = this.factors.find(caller.id).await?;
            let is_new = stored.is_none();
            let mut factor = stored.unwrap_or_else(|| SecondFactor::new(caller.id, secret.clone()));
            if factor.is_confirmed && !this.is_replaceable_by(&factor, &caller) {
                return Err(ALREADY_ON);
            }
            factor.begin_enrolment(secret, &account, caller.login, this.clock.now());
            let is_stored = if is_new {
                this.factors.insert(&factor).await?
            } else {
                this.factors.update(&factor).await?
            };
            if !is_stored {
                return Err(Error::Contended);
            }
            this.audit.record_change(EventKind::TOTP_BEGUN, &by, Some(&caller.email), "").await;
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
        let this = self.clone();
        run_to_completion(async move {
            let (recovery_codes, digests) = this.codes.new_recovery_codes(caller.id);
            for _ in 0..MAX_WRITE_ATTEMPTS {
                let before = this.editor.load(&caller.email, &by).await?;
                let is_replacement = this.check_enrolment(&before, caller.login).await?;
                let code = code.as_ref().ok_or(Error::WrongCode)?;
                let mut factor = this
                    .codes
                    .verify(&before, Secret::BeingEnrolled(caller.login), code, &by.origin())
                    .await?;
                factor.recovery_codes = digests.clone();
                factor.record_use(caller.login, code, this.clock.now());
                let mut after = before.clone();
                after.end_logins(Some(caller.login));
                let detail = if is_replacement { "device replaced" } else { "" };
                let edit = Edit {
                    second_factor: Some(SecondFactorWrite::Update(factor)),
                    ..Edit::audited_as(EventKind::TOTP_ENABLED, detail)
                };
                if this.editor.store(&before, &after, edit, &by).await? {
                    this.end_logins_begun_during_confirmation(&caller, &by).await;
                    return Ok(recovery_codes);
                }
            }
            Err(Error::Contended)
        })
        .await
    }

    /// Replaces all the recovery codes. It needs the password and a login that has just passed the
    /// second factor, because the new codes would otherwise let a stolen token bypass that factor.
    pub async fn renew_recovery_codes(
        &self,
        caller: Arc<Principal>,
        password: Password,
        client: Client,
    ) -> Result<Vec<Token>, Error> {
        let by = self.reauthenticate(&caller, password, client).await?;
        let this = self.clone();
        run_to_completion(async move {
            let (recovery_codes, digests) = this.codes.new_recovery_codes(caller.id);
            for _ in 0..MAX_WRITE_ATTEMPTS {
                let found = this.factors.find(caller.id).await?;
                let mut factor = found.filter(|factor| factor.is_confirmed).ok_or(NOT_ON)?;
                let own_use = factor.recent_use(caller.login, this.clock.now());
                // Another login may have used a stolen code, so it loses what that allowed.
                factor.enrolment = factor.enrolment.filter(|it| it.login == caller.login);
                factor.recent_uses = vec![own_use.ok_or(Error::NoRecentCode)?];
                factor.recovery_codes = digests.clone();
                if this.factors.update(&factor).await? {
                    let kind = EventKind::RECOVERY_CODES_RENEWED;
                    this.audit.record_change(kind, &by, Some(&caller.email), "").await;
                    return Ok(recovery_codes);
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
                let factor = this.codes.verify(&account, Secret::Confirmed, &code, &origin).await?;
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

    /// A login that has just used a recovery code may replace the device. Its owner may have no
    /// other code with which to turn the factor off.
    fn is_replaceable_by(&self, factor: &SecondFactor, caller: &Principal) -> bool {
        factor.recent_use(caller.login, self.clock.now()).is_some_and(|used| used.is_recovery_code)
    }

    /// Checks that the account has an enrolment to confirm, and returns whether that replaces a
    /// device.
    async fn check_enrolment(&self, account: &Account, login: LoginId) -> Result<bool, Error> {
        let factor = self.factors.find(account.id).await?.ok_or(NOT_BEGUN)?;
        if factor.enrolled(account, login, self.clock.now()).is_some() {
            Ok(factor.is_confirmed)
        } else if factor.is_confirmed && factor.enrolment.is_none() {
            Err(ALREADY_ON)
        } else {
            Err(NOT_BEGUN)
        }
    }

    /// With external accounts, a confirmation ends the other logins and turns the factor on in two
    /// writes. This ends a login that began between them, without a code. A failure is only logged,
    /// because the caller must get the recovery codes of the factor that is now on.
    async fn end_logins_begun_during_confirmation(&self, caller: &Principal, by: &Authority) {
        if !self.writer.external.accounts {
            return;
        }
        let end_others = |account: &mut Account| {
            account.end_logins(Some(caller.login));
            Ok(Edit::default())
        };
        if let Err(error) = self.editor.edit(&caller.email, by, end_others).await {
            tracing::error!(cause = error.to_string(), "cannot end logins after an enrolment");
        }
    }

    async fn reauthenticate(
        &self,
        caller: &Principal,
        password: Password,
        client: Client,
    ) -> Result<Authority, Error> {
        let by = Authority::for_own_account(caller, client);
        by.check(Action::ChangeSecondFactor)?;
        self.verifier.reauthenticate(caller, password, client).await?;
        self.editor.confirm(&by).await?;
        Ok(by)
    }
}
