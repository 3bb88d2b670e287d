//! Counts the values of a column, to tell what kind of data it holds.

use crate::cell;
use crate::status::is_status_word;

/// A column with more different values than this does not hold codes.
const MAX_CODES: usize = 8;

/// A column with a longer value than this does not hold codes.
const MAX_CODE_CHARS: usize = 16;

/// The shortest TOTP secret in common use has 80 bits.
const MIN_SECRET_CHARS: usize = 16;

/// What the users have in one column.
#[derive(Clone, Default)]
pub(crate) struct Profile {
    /// The number of users who have each code. A null is the empty code.
    counts: Vec<(String, usize)>,
    /// Whether the column has too many values, or too long ones, for `counts`.
    is_free_text: bool,
    /// Whether any value is neither null nor false.
    pub(crate) has_set_value: bool,
    has_secret: bool,
    has_other_than_secrets: bool,
}

impl Profile {
    pub(crate) fn add(&mut self, text: &str) {
        if let Some(text) = (!cell::is_null(text)).then(|| text.trim().trim_end_matches('=')) {
            let is_base32 = text.len() >= MIN_SECRET_CHARS
                && text.bytes().all(|byte| matches!(byte, b'A'..=b'Z' | b'2'..=b'7'));
            self.has_secret |= is_base32 && text.contains(|c: char| c > 'F');
            self.has_other_than_secrets |= !is_base32;
        }
        if self.is_free_text {
            return;
        }
        let code = cell::code(text);
        self.has_set_value |= !code.is_empty() && cell::boolean(&code) != Some(false);
        match self.counts.iter().position(|(known, _)| *known == code) {
            Some(index) => self.counts[index].1 += 1,
            None if self.counts.len() < MAX_CODES && code.chars().count() <= MAX_CODE_CHARS => {
                self.counts.push((code, 1));
            }
            None => {
                self.is_free_text = true;
                self.has_set_value = true;
                self.counts.clear();
            }
        }
    }

    /// Returns each code with its count. There are none if the column holds free text.
    pub(crate) fn counts(&self) -> &[(String, usize)] {
        &self.counts
    }

    /// Returns whether the column differs between users, and holds booleans or a few codes that
    /// repeat.
    pub(crate) fn is_flag(&self) -> bool {
        let repeats = self.set_codes().any(|(_, count)| *count > 1);
        let are_words = self.set_codes().all(|(code, _)| is_status_word(code));
        self.counts.len() > 1 && (self.is_boolean() || are_words || repeats)
    }

    pub(crate) fn is_boolean(&self) -> bool {
        !self.is_free_text && self.set_codes().all(|(code, _)| cell::boolean(code).is_some())
    }

    /// Returns whether every value looks like a TOTP secret in base32.
    pub(crate) fn holds_secrets(&self) -> bool {
        self.has_secret && !self.has_other_than_secrets
    }

    fn set_codes(&self) -> impl Iterator<Item = &(String, usize)> {
        self.counts.iter().filter(|(code, _)| !code.is_empty())
    }
}
