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
use crate::assembly::Shared;
use crate::audit::AuditLog;
use crate::background::DatabaseHeartbeat;
use crate::{Client, Error, Policy, Ports, uninterrupted};

#[derive(Clone)]
pub(crate) struct PasswordGuesses {
    accounts: Arc<dyn CredentialRepository>,
    throttle: Arc<dyn ThrottleRepository>,
    secrets: Arc<dyn SecretSource>,
    limits: Option<Limits>,
    hasher: Hasher,
    reported: Arc<Reported>,
    heartbeat: DatabaseHeartbeat,
    audit: AuditLog,
    clock: Arc<dyn Clock>,
}

/// The throttlings that the audit trail has been told of, and when each ends. A refusal costs a
/// client nothing, so one event for each would let it fill the trail.
struct Reported(Cache<(Option<Email>, Option<Network>), Timestamp>);

/// The result of a guess that was not throttled.
pub(crate) enum Guess {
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

impl PasswordGuesses {
    pub(crate) fn new(ports: &Ports, policy: &Policy, shared: &Shared) -> Self {
        Self {
            accounts: ports.accounts.clone(),
            throttle: ports.throttle.clone(),
            secrets: ports.secrets.clone(),
            limits: policy.limits,
            hasher: shared.hasher.clone(),
            reported: Arc::new(Reported(Cache::new(10_000))),
            heartbeat: shared.heartbeat.clone(),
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
    ) -> Result<HashPermit, Error> {
        let (this, attempt, origin) = (self.clone(), attempt.clone(), origin.clone());
        uninterrupted(async move { this.check_limits(&attempt, &origin).await }).await?;
        self.hasher.turn().await
    }

    /// The limits are read again, and a failure recorded, while the turn is held. So a burst of
    /// guesses overshoots a limit by no more than the hashes under way, and yet nothing is
    /// counted against a right password.
    pub(crate) async fn check(
        &self,
        turn: &HashPermit,
        attempt: &Attempt,
        password: &Password,
        origin: &Origin,
    ) -> Result<Guess, Error> {
        let familiar = self.check_limits(attempt, origin).await?;
        let account = self.accounts.find(&attempt.email).await?;
        let name = recordable(&attempt.email, account.as_ref());
        let hash = account.as_ref().map(|it| &it.password_hash).filter(|hash| hash.is_set());
        let verdict = turn.verify(password, hash).await?;
        let reason = match account {
            None if attempt.email.is_plain() => "unknown name",
            None => "unknown email",
            Some(_) if verdict == Verdict::Wrong => "wrong password",
            Some(account) if !account.enabled => "disabled account",
            Some(account) => {
                let outdated = verdict == Verdict::RightButOutdated;
                return Ok(Guess::Right { account, outdated });
            }
        };
        if self.limits.is_some() {
            self.throttle
                .record_failure(&self.counted(attempt), familiar, self.clock.now())
                .await?;
        }
        Ok(Guess::Wrong { reason, name })
    }

    /// Checks the password of someone who is logged in. It is throttled like a login's, or a
    /// stolen token would be a way to guess it freely.
    pub(crate) async fn prove(
        &self,
        email: &Email,
        password: Password,
        client: Client,
    ) -> Result<(), Error> {
        let attempt = Attempt { email: email.clone(), network: client.address.into() };
        let (this, origin) = (self.clone(), client.acting_as(email));
        let turn = self.queue(&attempt, &origin).await?;
        uninterrupted(async move {
            if let Guess::Right { .. } = this.check(&turn, &attempt, &password, &origin).await? {
                return Ok(());
            }
            this.audit
                .note(EventKind::PASSWORD_CHECK_FAILED, &origin, Some(&attempt.email), "")
                .await;
            Err(Error::WrongPassword)
        })
        .await
    }

    /// Stores a hash with the current scheme and costs.
    pub(crate) async fn renew_hash(
        &self,
        turn: &HashPermit,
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
        Ok(self.throttle.record_success(&self.counted(attempt), self.clock.now()).await?)
    }

    /// Until when guesses at this account are refused from somewhere.
    pub(crate) async fn throttled_until(&self, email: &Email) -> Result<Option<Timestamp>, Error> {
        let Some(limits) = &self.limits else { return Ok(None) };
        let (email, mut until) = (self.counted_as(email), None);
        let a_stranger = IpAddr::from(Ipv6Addr::UNSPECIFIED).into();
        for network in
            self.throttle.failing_networks(&email, 20).await?.into_iter().chain([a_stranger])
        {
            let standing =
                self.throttle.standing(&Attempt { email: email.clone(), network }, limits).await?;
            until = until.max(limits.verdict(&standing, self.clock.now()).map(|it| it.until));
        }
        Ok(until)
    }

    pub(crate) async fn forget_failures(&self, email: &Email) -> Result<(), Error> {
        Ok(self.throttle.clear_failures(&self.counted_as(email)).await?)
    }

    pub(crate) async fn forget_addresses(&self, email: &Email) -> Result<(), Error> {
        Ok(self.throttle.clear_familiar(&self.counted_as(email)).await?)
    }

    /// Returns whether the account is known to have logged in from this network.
    async fn check_limits(&self, attempt: &Attempt, origin: &Origin) -> Result<bool, Error> {
        // With the database known to be away, no guess needs to wait to find that out.
        self.heartbeat.check()?;
        let Some(limits) = &self.limits else { return Ok(false) };
        let counted = self.counted(attempt);
        let standing = self.throttle.standing(&counted, limits).await?;
        let now = self.clock.now();
        let Some(throttled) = limits.verdict(&standing, now) else { return Ok(standing.familiar) };
        if self.reported.is_news(&counted, throttled, now) {
            let name =
                recordable(&attempt.email, self.accounts.find(&attempt.email).await?.as_ref());
            let detail = format!("limit {}", throttled.scope);
            self.audit.note(EventKind::THROTTLED, origin, name.as_ref(), detail).await;
        }
        Err(Error::Throttled { retry_after: throttled.until.since(now) })
    }

    fn counted(&self, attempt: &Attempt) -> Attempt {
        Attempt { email: self.counted_as(&attempt.email), network: attempt.network }
    }

    /// Every plain name is counted by its digest, so that the limits cannot tell who exists.
    fn counted_as(&self, name: &Email) -> Email {
        match name.is_plain() {
            true => Email::stand_in(self.secrets.digest(name.as_str())),
            false => name.clone(),
        }
    }
}

/// A plain name that no account has may be a password, typed into the wrong field.
fn recordable(name: &Email, account: Option<&Account>) -> Option<Email> {
    (account.is_some() || !name.is_plain()).then(|| name.clone())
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
