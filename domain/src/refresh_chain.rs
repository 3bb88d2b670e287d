//! Refresh token rotation for one login, and the detection of reused tokens.
//!
//! A token has three parts: 15 random characters that identify its family, which all tokens of the
//! login share; its step in the chain, as 6 digits of base 36; and 22 random characters of its own.
//! One record per login can therefore recognise every token that the login has had.

use std::time::Duration;

use crate::{Digest, Timestamp, Token};

const FAMILY_CHARS: usize = 15;
const STEP_CHARS: usize = 6;
const TOKEN_CHARS: usize = 43;

/// The number of steps whose first use is recorded. A client that refreshes more often than this
/// within one grace period loses the grace period of its oldest tokens.
const REMEMBERED_STEPS: usize = 32;

/// The rotation state of one login's refresh tokens.
#[doc(alias = "TokenFamily")]
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct RefreshChain {
    /// The digest of the prefix that the chain's tokens share.
    pub family: Option<Digest>,
    /// The digest of the latest token that predates the family, and the step that was assigned to
    /// it.
    pub adopted: Option<(Digest, u32)>,
    /// The first step whose token has not been used.
    pub next_step: u32,
    /// The time of first use of each of the steps just before `next_step`, oldest first.
    pub first_uses: Vec<Timestamp>,
}

impl RefreshChain {
    /// Returns whether a token of this step was first used more than `grace` ago. Such a token
    /// counts as stolen, not as a concurrent refresh by its owner.
    pub fn is_reuse(&self, step: u32, now: Timestamp, grace: Duration) -> bool {
        if step >= self.next_step {
            return false;
        }
        let steps_since = self.next_step - step - 1;
        let first_use = self.first_uses.iter().nth_back(steps_since as usize);
        grace.is_zero() || first_use.is_none_or(|&at| now.since(at) > grace)
    }

    pub fn mark_used(&mut self, step: u32, now: Timestamp) {
        if step > self.next_step {
            self.first_uses.clear();
        }
        if step >= self.next_step {
            self.next_step = step.saturating_add(1);
            self.first_uses.push(now);
            let excess = self.first_uses.len().saturating_sub(REMEMBERED_STEPS);
            self.first_uses.drain(..excess);
        }
    }

    /// Returns the family and the step that a token claims. The result is meaningless for a token
    /// that an early release issued without a family.
    pub fn read(token: &Token) -> Option<(&str, u32)> {
        let text = token.expose();
        if text.len() != TOKEN_CHARS || !text.is_ascii() {
            return None;
        }
        let step = u32::from_str_radix(&text[FAMILY_CHARS..FAMILY_CHARS + STEP_CHARS], 36).ok()?;
        Some((&text[..FAMILY_CHARS], step))
    }

    /// Builds a token from a family, a step and the characters of `random`. Without a family, the
    /// start of `random` becomes a new one.
    pub fn write(family: Option<&str>, step: u32, random: &Token) -> Token {
        let random = random.expose();
        let mut text = String::with_capacity(TOKEN_CHARS);
        text.extend(family.unwrap_or(random).chars().take(FAMILY_CHARS));
        for place in (0..STEP_CHARS as u32).rev() {
            let digit = step / 36_u32.pow(place) % 36;
            text.extend(char::from_digit(digit, 36));
        }
        text.extend(random.chars().skip(FAMILY_CHARS + STEP_CHARS));
        Token::new(text)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_token_encodes_its_family_and_step() {
        let random = |c: &str| Token::new(c.repeat(43));
        let first = RefreshChain::write(None, 0, &random("A"));
        let (family, _) = RefreshChain::read(&first).unwrap();
        let later = RefreshChain::write(Some(family), 1295, &random("B"));

        assert_eq!(later.expose(), format!("{}0000zz{}", "A".repeat(15), "B".repeat(22)));
        assert_eq!(RefreshChain::read(&later), Some((&*"A".repeat(15), 1295)));
    }

    #[test]
    fn each_step_has_its_own_grace_and_the_record_stays_small() {
        let at = Timestamp::from_seconds;
        let grace = Duration::from_secs(10);
        let mut chain = RefreshChain::default();
        for step in 0..100 {
            chain.mark_used(step, at(step.into()));
        }

        assert_eq!(
            [0, 89, 90, 99, 100].map(|step| chain.is_reuse(step, at(100), grace)),
            [true, true, false, false, false]
        );
        assert!(chain.is_reuse(99, at(99), Duration::ZERO));
        assert_eq!(chain.first_uses.len(), REMEMBERED_STEPS);
    }
}
