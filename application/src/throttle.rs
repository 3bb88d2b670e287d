//! Checks a guess at a password, within the limits on failures.

use std::sync::Arc;

use axle_domain::ports::Verdict;
use axle_domain::{
    Account, Attempt, Email, EventKind, Network, Origin, Password, Scope, Throttled, Timestamp,
};
use quick_cache::sync::Cache;

use crate::hashing::Slot;
use crate::{Context, Error};

/// The throttlings that the audit trail has been told of, and when each ends. A refusal costs a
/// client nothing, so one event for each would let it fill the trail.
pub(crate) struct Reported(Cache<(Option<Email>, Option<Network>), Timestamp>);

/// The result of a guess that was not throttled.
pub(crate) enum Guess {
    Right { account: Account, outdated: bool, familiar: bool },
    Wrong { reason: &'static str },
}

impl Context {
    /// Waits for the turn to check a guess. Whoever is throttled is refused first, or one address
    /// could keep the queue full at no cost.
    pub(crate) async fn queue_guess(
        self: &Arc<Self>,
        attempt: &Attempt,
        origin: &Origin,
    ) -> Result<Slot, Error> {
        let (attempt, origin) = (attempt.clone(), origin.clone());
        self.finish(async move |context| context.check_limits(&attempt, &origin).await).await?;
        self.hashing.join()?.turn().await
    }

    /// The limits are read again, and a failure recorded, while the slot is held. So a burst of
    /// guesses overshoots a limit by no more than the hashes under way, and yet nothing is
    /// counted against a right password.
    pub(crate) async fn guess(
        &self,
        _slot: &Slot,
        attempt: &Attempt,
        password: &Password,
        origin: &Origin,
    ) -> Result<Guess, Error> {
        let familiar = self.check_limits(attempt, origin).await?;
        let account = self.ports.accounts.find(&attempt.email).await?;
        let hash = account.as_ref().map(|account| &account.password_hash);
        let verdict = self.ports.passwords.verify(password, hash).await?;
        let reason = match account {
            None => "unknown email",
            Some(_) if verdict == Verdict::Wrong => "wrong password",
            Some(account) if !account.enabled => "disabled account",
            Some(account) => {
                let outdated = verdict == Verdict::RightButOutdated;
                return Ok(Guess::Right { account, outdated, familiar });
            }
        };
        if self.policy.limits.is_some() {
            self.ports.throttle.record_failure(attempt, familiar, self.ports.clock.now()).await?;
        }
        Ok(Guess::Wrong { reason })
    }

    /// Returns whether the account is known to have logged in from this network.
    async fn check_limits(&self, attempt: &Attempt, origin: &Origin) -> Result<bool, Error> {
        // With the database known to be away, no guess needs to wait to find that out.
        self.cache.check_confirmed(self.ports.clock.uptime())?;
        let Some(limits) = &self.policy.limits else { return Ok(false) };
        let standing = self.ports.throttle.standing(attempt, limits).await?;
        let now = self.ports.clock.now();
        let Some(throttled) = limits.verdict(&standing, now) else { return Ok(standing.familiar) };
        if self.reported.is_news(attempt, throttled, now) {
            let detail = format!("limit {}", throttled.scope);
            self.note(EventKind::THROTTLED, origin, Some(&attempt.email), detail).await;
        }
        Err(Error::Throttled { retry_after: throttled.until.since(now) })
    }
}

impl Reported {
    pub(crate) fn new() -> Self {
        Self(Cache::new(10_000))
    }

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
