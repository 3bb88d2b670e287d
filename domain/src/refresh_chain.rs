//! The chain of refresh tokens of one login, and the rule that tells a copy from its owner.
//!
//! A token is 15 random characters that the whole chain shares, its step in the chain as 6 of
//! base 36, and 22 random ones of its own. So one record for a login recognises every token that it
//! ever had.

use std::time::Duration;

use crate::{Digest, Timestamp, Token};

const FAMILY_CHARS: usize = 15;
const STEP_CHARS: usize = 6;
const TOKEN_CHARS: usize = 43;

/// A client that takes more steps than this within one grace period loses its grace for the oldest.
const REMEMBERED_STEPS: usize = 32;

/// How far a login's chain has come.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct RefreshChain {
    /// The digest of what its tokens share.
    pub family: Option<Digest>,
    /// The latest token that came from before the family, and the step that it was given.
    pub adopted: Option<(Digest, u32)>,
    /// The first step that no token has been used for.
    pub next_step: u32,
    /// When the steps just before that one were first used, oldest first.
    pub first_uses: Vec<Timestamp>,
}

impl RefreshChain {
    /// Whether a token of this step comes too late to be a parallel refresh by its owner.
    pub fn is_reuse(&self, step: u32, now: Timestamp, grace: Duration) -> bool {
        let Some(back) = self.next_step.checked_sub(step).filter(|&back| back > 0) else {
            return false;
        };
        let first_use = self.first_uses.iter().nth_back(back as usize - 1);
        grace.is_zero() || first_use.is_none_or(|&at| now.since(at) > grace)
    }

    pub fn mark_used(&mut self, step: u32, now: Timestamp) {
        if step > self.next_step {
            self.first_uses.clear();
        }
        if step >= self.next_step {
            self.next_step = step.saturating_add(1);
            self.first_uses.push(now);
            self.first_uses.drain(..self.first_uses.len().saturating_sub(REMEMBERED_STEPS));
        }
    }

    /// What a token says of its family and step. One from an earlier release says nonsense.
    pub fn read(token: &Token) -> Option<(&str, u32)> {
        let text = Some(token.expose()).filter(|it| it.len() == TOKEN_CHARS && it.is_ascii())?;
        let step = u32::from_str_radix(&text[FAMILY_CHARS..FAMILY_CHARS + STEP_CHARS], 36).ok()?;
        Some((&text[..FAMILY_CHARS], step))
    }

    /// Makes a token of `random` characters. Without a family it starts one.
    pub fn write(family: Option<&str>, step: u32, random: &Token) -> Token {
        let digit = |place: usize| char::from_digit(step / 36_u32.pow(place as u32) % 36, 36);
        let random = random.expose().chars();
        let family = family.map_or(random.clone(), str::chars).take(FAMILY_CHARS);
        let step = (0..STEP_CHARS).rev().filter_map(digit);
        Token::new(family.chain(step).chain(random.skip(FAMILY_CHARS + STEP_CHARS)).collect())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_token_tells_its_family_and_step() {
        let random = |c: &str| Token::new(c.repeat(43));
        let first = RefreshChain::write(None, 0, &random("A"));
        let later =
            RefreshChain::write(Some(RefreshChain::read(&first).unwrap().0), 1295, &random("B"));

        assert_eq!(later.expose(), format!("{}0000zz{}", "A".repeat(15), "B".repeat(22)));
        assert_eq!(RefreshChain::read(&later), Some((&*"A".repeat(15), 1295)));
    }

    #[test]
    fn each_step_has_its_own_grace_and_the_record_stays_small() {
        let (mut chain, at, grace) =
            (RefreshChain::default(), Timestamp::from_seconds, Duration::from_secs(10));
        (0..100).for_each(|step| chain.mark_used(step, at(step.into())));

        assert_eq!(
            [0, 89, 90, 99, 100].map(|step| chain.is_reuse(step, at(100), grace)),
            [true, true, false, false, false]
        );
        assert!(chain.is_reuse(99, at(99), Duration::ZERO));
        assert_eq!(chain.first_uses.len(), REMEMBERED_STEPS);
    }
}
