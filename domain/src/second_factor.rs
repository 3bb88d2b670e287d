//! An account's second factor: time-based codes as in RFC 6238, and recovery codes.

use std::time::Duration;

use secrecy::{ExposeSecret, SecretString};

use crate::{Account, AccountId, Digest, Limit, LoginId, Timestamp, Token};

/// The length of a TOTP time step, in seconds.
pub const CODE_SECONDS: u64 = 30;

/// How long an enrolment can be confirmed after it began.
const ENROLMENT_LIFETIME: Duration = Duration::from_secs(600);

/// How long a login counts as having just passed the second factor.
const RECENT_USE: Duration = Duration::from_secs(600);

/// How many uses a factor remembers, which bounds the size of its record.
const MAX_RECENT_USES: usize = 32;

/// A TOTP code or a recovery code, in lower case and without white space or hyphens.
#[derive(Clone, Debug)]
pub struct Code(SecretString);

/// A TOTP secret in its stored form, which is encrypted if `is_sealed` is true.
#[derive(Clone, Debug)]
pub struct StoredSecret {
    pub text: Token,
    pub is_sealed: bool,
}

/// All the state that decides whether a code is accepted. It is written as a whole, so that two
/// concurrent checks cannot both use the same code or miss each other's failure.
#[derive(Clone, Debug)]
pub struct SecondFactor {
    pub account: AccountId,
    pub secret: StoredSecret,
    /// Whether the user has entered a first code. Until then, logins do not ask for one.
    pub is_confirmed: bool,
    /// The recent time steps whose codes have been used.
    pub used_steps: Vec<u64>,
    /// The digests of the unused recovery codes.
    pub recovery_codes: Vec<Digest>,
    /// The times of the latest wrong codes, oldest first.
    pub failures: Vec<Timestamp>,
    /// The enrolment that has begun and has not been confirmed.
    pub enrolment: Option<PendingEnrolment>,
    /// The logins that have recently passed this factor, oldest first.
    pub recent_uses: Vec<CodeUse>,
    /// The number of writes so far, for optimistic locking.
    pub version: i64,
}

/// An enrolment that waits for its first code.
#[derive(Clone, Debug)]
pub struct PendingEnrolment {
    pub begun_at: Timestamp,
    /// The login that began it. An enrolment ends when all the account's logins do, as at a
    /// password reset, unless this login is spared.
    pub login: LoginId,
    /// The account's generation when it began.
    pub generation: i64,
    /// The new secret, if the factor already has a confirmed one. The old secret stays valid until
    /// the new one is confirmed.
    pub replacement: Option<StoredSecret>,
}

/// The record that a login has passed the second factor.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct CodeUse {
    pub login: LoginId,
    pub at: Timestamp,
    pub is_recovery_code: bool,
}

impl Code {
    /// Normalises a code as the user typed it. Returns `None` if nothing remains.
    pub fn parse(text: &str) -> Option<Self> {
        let code = text.replace(|c: char| c.is_whitespace() || c == '-', "").to_lowercase();
        if code.is_empty() { None } else { Some(Self(code.into())) }
    }

    pub fn is_time_based(&self) -> bool {
        self.expose().len() == 6 && self.expose().bytes().all(|byte| byte.is_ascii_digit())
    }

    pub fn expose(&self) -> &str {
        self.0.expose_secret()
    }
}

impl SecondFactor {
    /// Creates a factor that is neither confirmed nor being enrolled.
    pub fn new(account: AccountId, secret: StoredSecret) -> Self {
        Self {
            account,
            secret,
            is_confirmed: false,
            used_steps: Vec::new(),
            recovery_codes: Vec::new(),
            failures: Vec::new(),
            enrolment: None,
            recent_uses: Vec::new(),
            version: 0,
        }
    }

    /// Begins the enrolment of a secret, in place of any earlier enrolment.
    pub fn begin_enrolment(
        &mut self,
        secret: StoredSecret,
        account: &Account,
        login: LoginId,
        now: Timestamp,
    ) {
        let mut replacement = None;
        if self.is_confirmed {
            replacement = Some(secret);
        } else {
            *self = Self { version: self.version, ..Self::new(self.account, secret) };
        }
        let generation = account.generation;
        self.enrolment = Some(PendingEnrolment { begun_at: now, login, generation, replacement });
    }

    /// Returns this factor as it will be once its enrolment is confirmed, without recovery codes.
    /// Returns `None` if there is no enrolment that this login can confirm.
    pub fn enrolled(&self, account: &Account, login: LoginId, now: Timestamp) -> Option<Self> {
        let enrolment = self.enrolment.as_ref()?;
        let has_ended = enrolment.generation != account.generation
            && account.spared_login != Some(enrolment.login);
        if has_ended || enrolment.begun_at + ENROLMENT_LIFETIME <= now {
            return None;
        }
        // Another login's wrong codes would count against the confirmed secret, and lock it.
        if enrolment.replacement.is_some() && enrolment.login != login {
            return None;
        }
        // A server of an earlier version confirms an enrolment without clearing its record.
        if self.is_confirmed && enrolment.replacement.is_none() {
            return None;
        }
        let secret = enrolment.replacement.as_ref().unwrap_or(&self.secret).clone();
        Some(Self {
            is_confirmed: true,
            failures: self.failures.clone(),
            version: self.version,
            ..Self::new(self.account, secret)
        })
    }

    /// Records that a login has passed this factor.
    pub fn record_use(&mut self, login: LoginId, code: &Code, now: Timestamp) {
        self.recent_uses.retain(|earlier| now < earlier.at + RECENT_USE);
        self.recent_uses.push(CodeUse { login, at: now, is_recovery_code: !code.is_time_based() });
        let excess = self.recent_uses.len().saturating_sub(MAX_RECENT_USES);
        self.recent_uses.drain(..excess);
    }

    /// Returns how this login passed the factor, if it did so in the last ten minutes.
    pub fn recent_use(&self, login: LoginId, now: Timestamp) -> Option<CodeUse> {
        let is_match = |used: &&CodeUse| used.login == login && now < used.at + RECENT_USE;
        self.recent_uses.iter().find(is_match).copied()
    }

    /// Returns the time steps whose codes are accepted now: the current step and its two
    /// neighbours, except those already used. A step more than two before a used one is also
    /// refused, even if the clock has been set back.
    pub fn open_steps(&self, now: Timestamp) -> impl Iterator<Item = u64> {
        let current = u64::try_from(now.millis() / 1000).unwrap_or(0) / CODE_SECONDS;
        let is_open =
            |step: &u64| self.used_steps.iter().all(|used| used != step && *used <= step + 2);
        (current.saturating_sub(1)..=current + 1).filter(is_open)
    }

    pub fn use_step(&mut self, step: u64) {
        self.used_steps.retain(|used| used + 2 >= step);
        self.used_steps.push(step);
    }

    /// Consumes a recovery code. Returns `false` if the digest matches no unused code.
    pub fn use_recovery_code(&mut self, digest: &Digest) -> bool {
        let count_before = self.recovery_codes.len();
        self.recovery_codes.retain(|code| code != digest);
        self.recovery_codes.len() < count_before
    }

    pub fn note_failure(&mut self, limit: Limit, now: Timestamp) {
        self.failures.retain(|&at| now < at + limit.window);
        self.failures.push(now);
    }

    /// Returns the time until which every code is refused, if there have been too many wrong ones.
    pub fn throttled_until(&self, limit: Limit, now: Timestamp) -> Option<Timestamp> {
        let nth_latest = self.failures.iter().rev().nth(limit.failures.get() as usize - 1)?;
        let until = *nth_latest + limit.window;
        (now < until).then_some(until)
    }
}
