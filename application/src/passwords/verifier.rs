//! Checks a guess at a password, within the limits on failures.

use std::net::{IpAddr, Ipv6Addr};
use std::sync::Arc;

use axle_domain::ports::{
    Clock, CredentialRepository, SecretSource, ThrottleRepository, Verdict, WriteCondition,
    WriteError,
};
use axle_domain::{
    Account, Attempt, Email, EventKind, Limits, Network, Origin, Password, Scope, Throttled,
    Timestamp,
};
use quick_cache::sync::Cache;

use super::{HashPermit, Hasher};
use crate::audit::AuditLog;
use crate::heartbeat::DatabaseHeartbeat;
use crate::{Client, Error, run_to_completion};

/// How many lockouts [`AuditedThrottles`] remembers.
const MAX_AUDITED_THROTTLES: usize = 10_000;

/// How many networks are examined to tell an administrator whether an account is locked out.
const MAX_NETWORKS_EXAMINED: u32 = 20;

#[derive(Clone)]
pub(crate) struct PasswordVerifier {
    pub(crate) accounts: Arc<dyn CredentialRepository>,
    pub(crate) throttle: Arc<dyn ThrottleRepository>,
    pub(crate) secrets: Arc<dyn SecretSource>,
    pub(crate) limits: Option<Limits>,
    pub(crate) hasher: Hasher,
    pub(crate) audited_throttles: Arc<AuditedThrottles>,
    pub(crate) heartbeat: DatabaseHeartbeat,
    pub(crate) audit: AuditLog,
    pub(crate) clock: Arc<dyn Clock>,
}

/// The throttlings that the audit trail has been told of, and when each ends. A refusal costs a
/// client nothing, so one event for each would let it fill the trail.
pub(crate) struct AuditedThrottles(Cache<(Option<Email>, Option<Network>), Timestamp>);

/// The result of a guess that was not throttled.
pub(crate) enum PasswordCheck {
    Right {
        account: Account,
        outdated: bool,
    },
    /// `name` is `None` if it must not be recorded.
    Wrong {
        reason: &'static str,
        name: Option<Email>,
    },
}

impl PasswordVerifier {
    /// Waits for the turn to check a guess. Whoever is throttled is refused first, or one address
    /// could keep the queue full at no cost.
    pub(crate) async fn acquire_permit(
        &self,
        attempt: &Attempt,
        origin: &Origin,
    ) -> Result<HashPermit, Error> {
        let (this, attempt, origin) = (self.clone(), attempt.clone(), origin.clone());
        run_to_completion(async move { this.check_limits(&attempt, &origin).await }).await?;
        self.hasher.acquire().await
    }

    /// The limits are read again, and a failure recorded, while the turn is held. So a burst of
    /// guesses overshoots a limit by no more than the hashes under way, and yet nothing is
    /// counted against a right password.
    pub(crate) async fn check(
        &self,
        permit: &HashPermit,
        attempt: &Attempt,
        password: &Password,
        origin: &Origin,
    ) -> Result<PasswordCheck, Error> {
        let familiar = self.check_limits(attempt, origin).await?;
        let account = self.accounts.find(&attempt.email).await?;
        let name = name_for_audit(&attempt.email, account.as_ref());
        let hash = account.as_ref().map(|it| &it.password_hash).filter(|hash| hash.is_set());
        let verdict = permit.verify(password, hash).await?;
        let reason = match account {
            None if attempt.email.is_plain() => "unknown name",
            None => "unknown email",
            Some(_) if verdict == Verdict::Wrong => "wrong password",
            Some(account) if !account.enabled => "disabled account",
            Some(account) => {
                let outdated = verdict == Verdict::RightButOutdated;
                return Ok(PasswordCheck::Right { account, outdated });
            }
        };
        if self.limits.is_some() {
            self.throttle
                .record_failure(&self.throttle_attempt(attempt), familiar, self.clock.now())
                .await?;
        }
        Ok(PasswordCheck::Wrong { reason, name })
    }

    /// Checks the password of someone who is logged in. It is throttled like a login's, or a
    /// stolen token would be a way to guess it freely.
    pub(crate) async fn reauthenticate(
        &self,
        email: &Email,
        password: Password,
        client: Client,
    ) -> Result<(), Error> {
        let attempt = Attempt { email: email.clone(), network: client.address.into() };
        let (this, origin) = (self.clone(), client.acting_as(email));
        let permit = self.acquire_permit(&attempt, &origin).await?;
        run_to_completion(async move {
            if let PasswordCheck::Right { .. } =
                this.check(&permit, &attempt, &password, &origin).await?
            {
                return Ok(());
            }
            this.audit
                .record_best_effort(
                    EventKind::PASSWORD_CHECK_FAILED,
                    &origin,
                    Some(&attempt.email),
                    "",
                )
                .await;
            Err(Error::WrongPassword)
        })
        .await
    }

    /// Stores a hash with the current scheme and costs.
    pub(crate) async fn rehash(
        &self,
        permit: &HashPermit,
        mut account: Account,
        password: &Password,
    ) -> Result<(), Error> {
        account.password_hash = permit.hash(password).await?;
        match self.accounts.update(&account, WriteCondition::None).await {
            Err(WriteError::Store(error)) => Err(error.into()),
            // Whoever changed the account meanwhile wins. The next login renews the hash if need be.
            Ok(()) | Err(WriteError::Stale | WriteError::LastAdministrator) => Ok(()),
        }
    }

    pub(crate) async fn record_success(&self, attempt: &Attempt) -> Result<(), Error> {
        Ok(self.throttle.record_success(&self.throttle_attempt(attempt), self.clock.now()).await?)
    }

    /// Until when guesses at this account are refused from somewhere.
    pub(crate) async fn throttled_until(&self, email: &Email) -> Result<Option<Timestamp>, Error> {
        let Some(limits) = &self.limits else { return Ok(None) };
        let (email, mut until) = (self.throttle_name(email), None);
        let unfamiliar_network = IpAddr::from(Ipv6Addr::UNSPECIFIED).into();
        for network in self
            .throttle
            .failing_networks(&email, 20)
            .await?
            .into_iter()
            .chain([unfamiliar_network])
        {
            let standing =
                self.throttle.standing(&Attempt { email: email.clone(), network }, limits).await?;
            until = until.max(limits.verdict(&standing, self.clock.now()).map(|it| it.until));
        }
        Ok(until)
    }

    pub(crate) async fn clear_failures(&self, email: &Email) -> Result<(), Error> {
        Ok(self.throttle.clear_failures(&self.throttle_name(email)).await?)
    }

    pub(crate) async fn clear_familiar_networks(&self, email: &Email) -> Result<(), Error> {
        Ok(self.throttle.clear_familiar(&self.throttle_name(email)).await?)
    }

    /// Returns whether the account is known to have logged in from this network.
    async fn check_limits(&self, attempt: &Attempt, origin: &Origin) -> Result<bool, Error> {
        // With the database known to be away, no guess needs to wait to find that out.
        self.heartbeat.check()?;
        let Some(limits) = &self.limits else { return Ok(false) };
        let throttle_attempt = self.throttle_attempt(attempt);
        let standing = self.throttle.standing(&throttle_attempt, limits).await?;
        let now = self.clock.now();
        let Some(throttled) = limits.verdict(&standing, now) else { return Ok(standing.familiar) };
        if self.audited_throttles.should_audit(&throttle_attempt, throttled, now) {
            let name =
                name_for_audit(&attempt.email, self.accounts.find(&attempt.email).await?.as_ref());
            let detail = format!("limit {}", throttled.scope);
            self.audit
                .record_best_effort(EventKind::THROTTLED, origin, name.as_ref(), detail)
                .await;
        }
        Err(Error::Throttled { retry_after: throttled.until.since(now) })
    }

    fn throttle_attempt(&self, attempt: &Attempt) -> Attempt {
        Attempt { email: self.throttle_name(&attempt.email), network: attempt.network }
    }

    /// Every plain name is counted by its digest, so that the limits cannot tell who exists.
    fn throttle_name(&self, name: &Email) -> Email {
        match name.is_plain() {
            true => Email::stand_in(self.secrets.digest(name.as_str())),
            false => name.clone(),
        }
    }
}

/// A plain name that no account has may be a password, typed into the wrong field.
fn name_for_audit(name: &Email, account: Option<&Account>) -> Option<Email> {
    (account.is_some() || !name.is_plain()).then(|| name.clone())
}

impl Default for AuditedThrottles {
    fn default() -> Self {
        Self(Cache::new(MAX_AUDITED_THROTTLES))
    }
}

impl AuditedThrottles {
    fn should_audit(&self, attempt: &Attempt, throttled: Throttled, now: Timestamp) -> bool {
        let key = (
            (throttled.scope != Scope::Address).then(|| attempt.email.clone()),
            (throttled.scope != Scope::Strangers).then_some(attempt.network),
        );
        let should_audit = self.0.get(&key).is_none_or(|until| until <= now);
        if should_audit {
            self.0.insert(key, throttled.until);
        }
        should_audit
    }
}
