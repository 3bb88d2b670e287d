//! Checks a guess at a password, within the limits on failures.

use std::sync::Arc;

use axle_domain::ports::{
    Clock, CredentialRepository, ThrottleRepository, Verdict, WriteCondition, WriteError,
};
use axle_domain::{
    Account, Attempt, Email, EventKind, Limits, Network, Origin, Password, Scope, Throttled,
    Timestamp,
};
use quick_cache::sync::Cache;

use super::{HashTurn, Hasher};
use crate::assembly::Shared;
use crate::audit::AuditLog;
use crate::upkeep::DatabaseContact;
use crate::{Error, Policy, Ports, uninterrupted};

#[derive(Clone)]
pub(crate) struct PasswordGuesses {
    accounts: Arc<dyn CredentialRepository>,
    throttle: Arc<dyn ThrottleRepository>,
    limits: Option<Limits>,
    hasher: Hasher,
    reported: Arc<Reported>,
    contact: DatabaseContact,
    audit: AuditLog,
    clock: Arc<dyn Clock>,
}

/// The throttlings that the audit trail has been told of, and when each ends. A refusal costs a
/// client nothing, so one event for each would let it fill the trail.
struct Reported(Cache<(Option<Email>, Option<Network>), Timestamp>);

/// The result of a guess that was not throttled.
pub(crate) enum Guess {
    Right { account: Account, outdated: bool },
    Wrong { reason: &'static str },
}

impl PasswordGuesses {
    pub(crate) fn new(ports: &Ports, policy: &Policy, shared: &Shared) -> Self {
        Self {
            accounts: ports.accounts.clone(),
            throttle: ports.throttle.clone(),
            limits: policy.limits,
            hasher: shared.hasher.clone(),
            reported: Arc::new(Reported(Cache::new(10_000))),
            contact: shared.contact.clone(),
            audit: shared.audit.clone(),
            clock: ports.clock.clone(),
        }
    }

    /// Waits for the turn to check a guess. Whoever is throttled is refused first, or one address
    /// could keep the queue full at no cost.
    pub(crate) async fn queue(
        &self,
        attempt: &Attempt,
        origin: &Origin,
    ) -> Result<HashTurn, Error> {
        let (this, attempt, origin) = (self.clone(), attempt.clone(), origin.clone());
        uninterrupted(async move { this.check_limits(&attempt, &origin).await }).await?;
        self.hasher.turn().await
    }

    /// The limits are read again, and a failure recorded, while the turn is held. So a burst of
    /// guesses overshoots a limit by no more than the hashes under way, and yet nothing is
    /// counted against a right password.
    pub(crate) async fn check(
        &self,
        turn: &HashTurn,
        attempt: &Attempt,
        password: &Password,
        origin: &Origin,
    ) -> Result<Guess, Error> {
        let familiar = self.check_limits(attempt, origin).await?;
        let account = self.accounts.find(&attempt.email).await?;
        let hash = account.as_ref().map(|account| &account.password_hash);
        let verdict = turn.verify(password, hash).await?;
        let reason = match account {
            None => "unknown email",
            Some(_) if verdict == Verdict::Wrong => "wrong password",
            Some(account) if !account.enabled => "disabled account",
            Some(account) => {
                let outdated = verdict == Verdict::RightButOutdated;
                return Ok(Guess::Right { account, outdated });
            }
        };
        if self.limits.is_some() {
            self.throttle.record_failure(attempt, familiar, self.clock.now()).await?;
        }
        Ok(Guess::Wrong { reason })
    }

    /// Stores a hash with the current scheme and costs.
    pub(crate) async fn renew_hash(
        &self,
        turn: &HashTurn,
        mut account: Account,
        password: &Password,
    ) -> Result<(), Error> {
        account.password_hash = turn.hash(password).await?;
        match self.accounts.update(&account, WriteCondition::None).await {
            Err(WriteError::Store(error)) => Err(error.into()),
            // Whoever changed the account meanwhile wins. The next login renews the hash if need be.
            Ok(()) | Err(WriteError::Stale | WriteError::LastAdministrator) => Ok(()),
        }
    }

    pub(crate) async fn note_success(&self, attempt: &Attempt) -> Result<(), Error> {
        Ok(self.throttle.record_success(attempt, self.clock.now()).await?)
    }

    pub(crate) async fn forget_failures(&self, email: &Email) -> Result<(), Error> {
        Ok(self.throttle.clear_failures(email).await?)
    }

    pub(crate) async fn forget_addresses(&self, email: &Email) -> Result<(), Error> {
        Ok(self.throttle.clear_familiar(email).await?)
    }

    /// Returns whether the account is known to have logged in from this network.
    async fn check_limits(&self, attempt: &Attempt, origin: &Origin) -> Result<bool, Error> {
        // With the database known to be away, no guess needs to wait to find that out.
        self.contact.check()?;
        let Some(limits) = &self.limits else { return Ok(false) };
        let standing = self.throttle.standing(attempt, limits).await?;
        let now = self.clock.now();
        let Some(throttled) = limits.verdict(&standing, now) else { return Ok(standing.familiar) };
        if self.reported.is_news(attempt, throttled, now) {
            let detail = format!("limit {}", throttled.scope);
            self.audit.note(EventKind::THROTTLED, origin, Some(&attempt.email), detail).await;
        }
        Err(Error::Throttled { retry_after: throttled.until.since(now) })
    }
}

impl Reported {
    fn is_news(&self, attempt: &Attempt, throttled: Throttled, now: Timestamp) -> bool {
        let key = (
            (throttled.scope != Scope::Address).then(|| attempt.email.clone()),
            (throttled.scope != Scope::Strangers).then_some(attempt.network),
        );
        let is_news = self.0.get(&key).is_none_or(|until| until <= now);
        if is_news {
            self.0.insert(key, throttled.until);
        }
        is_news
    }
}
