//! An account's second factor: time-based codes as in RFC 6238, and recovery codes.

use secrecy::{ExposeSecret, SecretString};

use crate::{AccountId, Digest, Limit, Timestamp, Token};

/// The length of a step.
pub const CODE_SECONDS: u64 = 30;

/// A code of either kind, without blanks or hyphens and in lower case.
#[derive(Clone, Debug)]
pub struct Code(SecretString);

/// A secret as it is stored.
#[derive(Clone, Debug)]
pub struct StoredSecret {
    pub text: Token,
    pub is_sealed: bool,
}

/// All that decides on a code. It is written as a whole, so that no two checks can both use up
/// one code or miss each other's failure.
#[derive(Clone, Debug)]
pub struct SecondFactor {
    pub account: AccountId,
    pub secret: StoredSecret,
    /// Until a first code has been shown, logins do not ask for one.
    pub is_confirmed: bool,
    pub used_steps: Vec<u64>,
    /// The digests of those not used yet.
    pub recovery_codes: Vec<Digest>,
    /// When the latest wrong codes came, oldest first.
    pub failures: Vec<Timestamp>,
    /// Counts writes.
    pub version: i64,
}

impl Code {
    /// `None` if nothing was typed.
    pub fn parse(text: &str) -> Option<Self> {
        let code = text.replace(|c: char| c.is_whitespace() || c == '-', "").to_lowercase();
        (!code.is_empty()).then(|| Self(code.into()))
    }

    pub fn is_time_based(&self) -> bool {
        self.expose().len() == 6 && self.expose().bytes().all(|byte| byte.is_ascii_digit())
    }

    pub fn expose(&self) -> &str {
        self.0.expose_secret()
    }
}

impl SecondFactor {
    /// The steps whose codes are good now: one either way, less those used. A step well before
    /// the last used one stays out even if the clock is set back.
    pub fn open_steps(&self, now: Timestamp) -> impl Iterator<Item = u64> {
        let step = u64::try_from(now.millis() / 1000).unwrap_or(0) / CODE_SECONDS;
        let is_open =
            |step: &u64| self.used_steps.iter().all(|used| used != step && *used <= step + 2);
        (step.saturating_sub(1)..=step + 1).filter(is_open)
    }

    pub fn use_step(&mut self, step: u64) {
        self.used_steps.retain(|used| used + 2 >= step);
        self.used_steps.push(step);
    }

    /// `false` if it is none of the recovery codes that are left.
    pub fn use_recovery_code(&mut self, digest: &Digest) -> bool {
        let left = self.recovery_codes.len();
        self.recovery_codes.retain(|code| code != digest);
        self.recovery_codes.len() < left
    }

    pub fn note_failure(&mut self, limit: Limit, now: Timestamp) {
        self.failures.retain(|&at| now < at + limit.window);
        self.failures.push(now);
    }

    /// Until when no code is looked at, if there have been too many wrong ones.
    pub fn throttled_until(&self, limit: Limit, now: Timestamp) -> Option<Timestamp> {
        let nth_latest = self.failures.iter().rev().nth(limit.failures.get() as usize - 1);
        nth_latest.map(|&at| at + limit.window).filter(|&until| now < until)
    }
}
