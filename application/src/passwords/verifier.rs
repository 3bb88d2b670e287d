//! Verifies passwords, and locks out clients that fail too often.

use std::net::{IpAddr, Ipv6Addr};
use std::sync::Arc;

use axle_domain::ports::{
    Clock, CredentialRepository, SecretSource, ThrottleRepository, Verdict, WriteCondition,
    WriteError,
};
use axle_domain::{
    Account, Attempt, Credential, Email, EventKind, Limits, Network, Origin, Password,
    PasswordHash, Principal, Scope, Throttled, Timestamp,
};
use quick_cache::sync::Cache;

use super::{HashPermit, Hasher};
use crate::audit::AuditLog;
use crate::heartbeat::DatabaseHeartbeat;
use crate::identity::{DirectoryAccounts, DirectoryPermit, HAS_NO_PASSWORD};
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
    pub(crate) directory: Option<Arc<DirectoryAccounts>>,
    pub(crate) audited_throttles: Arc<AuditedThrottles>,
    pub(crate) heartbeat: DatabaseHeartbeat,
    pub(crate) audit: AuditLog,
    pub(crate) clock: Arc<dyn Clock>,
}

/// The lockouts that have been audited, and when each ends. A refused attempt costs a client
/// nothing, so auditing every one would let it fill the audit trail.
pub(crate) struct AuditedThrottles(Cache<(Option<Email>, Option<Network>), Timestamp>);

/// Permission to check one password, either against its hash or with the directory.
pub(crate) enum Permit {
    Hash(HashPermit),
    Directory(Arc<DirectoryAccounts>, DirectoryPermit),
}

/// The result of an attempt that was not throttled.
pub(crate) enum PasswordCheck {
    Right {
        account: Account,
        has_outdated_hash: bool,
    },
    Wrong {
        reason: &'static str,
        /// The name that was tried, or `None` if it must not be recorded.
        name: Option<Email>,
    },
}

impl PasswordVerifier {
    /// Waits for a permit. A throttled client is refused before it joins the queue, because
    /// one address could otherwise keep the queue full at no cost.
    pub(crate) async fn acquire_permit(
        &self,
        attempt: &Attempt,
        origin: &Origin,
    ) -> Result<Permit, Error> {
        let (this, limited, origin) = (self.clone(), attempt.clone(), origin.clone());
        run_to_completion(async move { this.check_limits(&limited, &origin).await }).await?;
        if let Some(directory) = &self.directory
            && directory.is_responsible_for(&attempt.email).await?
        {
            return Ok(Permit::Directory(directory.clone(), directory.acquire_permit()?));
        }
        self.hasher.acquire().await.map(Permit::Hash)
    }

    /// Verifies a password, and records a failure if it is wrong.
    ///
    /// The limits are read again, and the failure is recorded, while the permit is held. So a burst
    /// of attempts exceeds a limit by at most the number of running hashes, and a correct password
    /// never counts as a failure.
    pub(crate) async fn check(
        &self,
        permit: &Permit,
        attempt: &Attempt,
        password: &Password,
        origin: &Origin,
    ) -> Result<PasswordCheck, Error> {
        let familiar = self.check_limits(attempt, origin).await?;
        let check = match permit {
            Permit::Hash(permit) => self.check_hash(permit, attempt, password).await?,
            Permit::Directory(directory, permit) => {
                match directory.verify(permit, &attempt.email, password, origin).await? {
                    Ok(account) => PasswordCheck::Right { account, has_outdated_hash: false },
                    Err(refusal) => {
                        PasswordCheck::Wrong { reason: refusal.reason, name: refusal.name }
                    }
                }
            }
        };
        if self.limits.is_some() && matches!(check, PasswordCheck::Wrong { .. }) {
            self.throttle
                .record_failure(&self.throttle_attempt(attempt), familiar, self.clock.now())
                .await?;
        }
        Ok(check)
    }

    async fn check_hash(
        &self,
        permit: &HashPermit,
        attempt: &Attempt,
        password: &Password,
    ) -> Result<PasswordCheck, Error> {
        let account = self.accounts.find(&attempt.email).await?;
        let name = name_for_audit(&attempt.email, account.as_ref());
        let hash =
            account.as_ref().map(|account| &account.password_hash).filter(|hash| hash.is_set());
        let verdict = permit.verify(password, hash).await?;
        let reason = match account {
            None if attempt.email.is_plain() => "unknown name",
            None => "unknown email",
            Some(account) if self.directory.is_some() && !account.password_hash.is_set() => {
                "the account has no password, and is not linked to the directory"
            }
            Some(_) if verdict == Verdict::Wrong => "wrong password",
            Some(account) if !account.enabled => "disabled account",
            Some(account) => {
                let has_outdated_hash = verdict == Verdict::RightButOutdated;
                return Ok(PasswordCheck::Right { account, has_outdated_hash });
            }
        };
        Ok(PasswordCheck::Wrong { reason, name })
    }

    /// Verifies the password of a caller who is logged in. It is throttled like a login, because a
    /// stolen token would otherwise allow unlimited guessing.
    pub(crate) async fn reauthenticate(
        &self,
        caller: &Principal,
        password: Password,
        client: Client,
    ) -> Result<(), Error> {
        if matches!(caller.credential, Credential::Provider(_)) {
            return Err(Error::Conflict(
                "a caller with the identity provider's token has no API keys and no second factor in Axle",
            ));
        }
        let attempt = Attempt { email: caller.email.clone(), network: client.address.into() };
        let (this, id) = (self.clone(), caller.id);
        let origin = client.acting_as(&caller.email);
        let permit = self.acquire_permit(&attempt, &origin).await?;
        run_to_completion(async move {
            let check = this.check(&permit, &attempt, &password, &origin).await?;
            // In a directory, the name may have passed to someone else.
            if matches!(check, PasswordCheck::Right { account, .. } if account.id == id) {
                drop(permit);
                return this.record_success(&attempt).await;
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

    /// Replaces the account's hash with one that has the current scheme and costs.
    pub(crate) async fn rehash(
        &self,
        permit: &Permit,
        mut account: Account,
        password: &Password,
    ) -> Result<(), Error> {
        account.password_hash = permit.hash(password).await?;
        match self.accounts.update(&account, WriteCondition::None).await {
            Err(WriteError::Store(error)) => Err(error.into()),
            // A concurrent change to the account wins. The next login rehashes if that is still
            // needed.
            Ok(()) | Err(WriteError::Stale | WriteError::LastAdministrator) => Ok(()),
        }
    }

    pub(crate) async fn record_success(&self, attempt: &Attempt) -> Result<(), Error> {
        Ok(self.throttle.record_success(&self.throttle_attempt(attempt), self.clock.now()).await?)
    }

    /// Returns when the account's last lockout ends, if it is locked out from any network.
    pub(crate) async fn throttled_until(&self, email: &Email) -> Result<Option<Timestamp>, Error> {
        let Some(limits) = &self.limits else { return Ok(None) };
        let email = self.throttle_name(email);
        let mut networks = self.throttle.failing_networks(&email, MAX_NETWORKS_EXAMINED).await?;
        // Nobody logs in from the unspecified address, so it stands for every unfamiliar network.
        networks.push(IpAddr::from(Ipv6Addr::UNSPECIFIED).into());
        let mut until = None;
        for network in networks {
            let attempt = Attempt { email: email.clone(), network };
            let standing = self.throttle.standing(&attempt, limits).await?;
            if let Some(throttled) = limits.verdict(&standing, self.clock.now()) {
                until = until.max(Some(throttled.until));
            }
        }
        Ok(until)
    }

    pub(crate) async fn clear_failures(&self, email: &Email) -> Result<(), Error> {
        Ok(self.throttle.clear_failures(&self.throttle_name(email)).await?)
    }

    pub(crate) async fn clear_familiar_networks(&self, email: &Email) -> Result<(), Error> {
        Ok(self.throttle.clear_familiar(&self.throttle_name(email)).await?)
    }

    /// Fails if the attempt is throttled. Otherwise returns whether the account has recently logged
    /// in from this network.
    async fn check_limits(&self, attempt: &Attempt, origin: &Origin) -> Result<bool, Error> {
        // If the database is known to be unavailable, the attempt fails without waiting for it.
        self.heartbeat.check()?;
        let Some(limits) = &self.limits else { return Ok(false) };
        let counted = self.throttle_attempt(attempt);
        let standing = self.throttle.standing(&counted, limits).await?;
        let now = self.clock.now();
        let Some(throttled) = limits.verdict(&standing, now) else { return Ok(standing.familiar) };
        if self.audited_throttles.should_audit(&counted, throttled, now) {
            let name =
                name_for_audit(&attempt.email, self.accounts.find(&attempt.email).await?.as_ref());
            let detail = format!("limit {}", throttled.scope);
            self.audit
                .record_best_effort(EventKind::THROTTLED, origin, name.as_ref(), detail)
                .await;
        }
        Err(Error::Throttled { retry_after: throttled.until.since(now) })
    }

    /// Returns the attempt as the throttle counts it.
    fn throttle_attempt(&self, attempt: &Attempt) -> Attempt {
        Attempt { email: self.throttle_name(&attempt.email), network: attempt.network }
    }

    /// Returns the name under which failures are counted. A plain name may be a mistyped password,
    /// so its digest is used. That applies to existing accounts too, so that the limits do not
    /// reveal which names exist.
    fn throttle_name(&self, name: &Email) -> Email {
        if name.is_plain() {
            Email::stand_in(self.secrets.digest(name.as_str()))
        } else {
            name.clone()
        }
    }
}

impl Permit {
    /// Hashes a password. An account whose password the directory checks may not have a hash.
    pub(crate) async fn hash(&self, password: &Password) -> Result<PasswordHash, Error> {
        match self {
            Self::Hash(permit) => permit.hash(password).await,
            Self::Directory(..) => Err(HAS_NO_PASSWORD),
        }
    }
}

/// Returns the name if it is safe to audit. A plain name that no account has may be a password that
/// was typed into the wrong field.
fn name_for_audit(name: &Email, account: Option<&Account>) -> Option<Email> {
    (account.is_some() || !name.is_plain()).then(|| name.clone())
}

impl Default for AuditedThrottles {
    fn default() -> Self {
        Self(Cache::new(MAX_AUDITED_THROTTLES))
    }
}

impl AuditedThrottles {
    /// Returns `true` only for the first refusal of each lockout.
    fn should_audit(&self, attempt: &Attempt, throttled: Throttled, now: Timestamp) -> bool {
        let key = match throttled.scope {
            Scope::AccountAndAddress => (Some(attempt.email.clone()), Some(attempt.network)),
            Scope::Address => (None, Some(attempt.network)),
            Scope::Strangers => (Some(attempt.email.clone()), None),
        };
        let is_first = self.0.get(&key).is_none_or(|until| until <= now);
        if is_first {
            self.0.insert(key, throttled.until);
        }
        is_first
    }
}
