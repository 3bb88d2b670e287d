//! An account's second factor: time-based codes as in RFC 6238, and recovery codes.

use secrecy::{ExposeSecret, SecretString};

use crate::{AccountId, Digest, Limit, Timestamp, Token};

/// The length of a TOTP time step, in seconds.
pub const CODE_SECONDS: u64 = 30;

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
    /// The number of writes so far, for optimistic locking.
    pub version: i64,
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
