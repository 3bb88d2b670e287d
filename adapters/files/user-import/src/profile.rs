//! Counts the values of a column, to tell what kind of data it holds.

use crate::status::is_status_word;
use crate::{cell, totp};

/// A column with more different values than this does not hold codes.
const MAX_CODES: usize = 8;

/// The longest code that has digits, which is shorter than a time or an id.
const MAX_CODE_CHARS: usize = 16;

/// The longest code that has no digits, such as `blocked by an administrator`.
const MAX_PHRASE_CHARS: usize = 40;

/// What the users have in one column.
#[derive(Clone, Default)]
pub(crate) struct Profile {
    /// The number of users who have each code. A null is the empty code.
    counts: Vec<(String, usize)>,
    /// Whether the column has too many values, or too long ones, for `counts`.
    is_free_text: bool,
    /// Whether any value is neither null nor false.
    pub(crate) has_set_value: bool,
    /// The number of values that are not null.
    values: usize,
    /// The number of values that look like TOTP secrets.
    secrets: usize,
    /// The number of values that look like keys in any encoding.
    keys: usize,
}

impl Profile {
    pub(crate) fn add(&mut self, text: &str) {
        if !cell::is_null(text) {
            self.values += 1;
            self.secrets += usize::from(totp::looks_like_a_secret(text.trim()));
            self.keys += usize::from(totp::looks_like_a_key(text.trim()));
        }
        if self.is_free_text {
            return;
        }
        let code = cell::code(text);
        self.has_set_value |= !code.is_empty() && cell::boolean(&code) != Some(false);
        match self.counts.iter().position(|(known, _)| *known == code) {
            Some(index) => self.counts[index].1 += 1,
            None if self.counts.len() < MAX_CODES && is_short(&code) => {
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

    /// Returns whether the column holds a few codes, and not the same one in every row.
    pub(crate) fn has_several_codes(&self) -> bool {
        self.counts.len() > 1
    }

    /// Returns whether the column differs between users, and holds booleans, a mark such as `X`, or
    /// a few codes that repeat. An empty cell counts as a code.
    pub(crate) fn is_flag(&self) -> bool {
        let repeats = self.counts.iter().any(|(_, count)| *count > 1);
        let are_words = self.set_codes().all(|(code, _)| is_status_word(code));
        let is_mark = self.set_codes().count() == 1
            && self.set_codes().all(|(code, _)| code.chars().count() == 1);
        self.has_several_codes() && (self.is_boolean() || are_words || is_mark || repeats)
    }

    pub(crate) fn is_mostly_false(&self) -> bool {
        let count = |value: bool| -> usize {
            let codes = self.counts.iter().filter(|(code, _)| cell::boolean(code) == Some(value));
            codes.map(|(_, count)| count).sum()
        };
        count(false) > count(true)
    }

    pub(crate) fn is_boolean(&self) -> bool {
        !self.is_free_text && self.set_codes().all(|(code, _)| cell::boolean(code).is_some())
    }

    /// Returns whether at least half of the values look like TOTP secrets.
    pub(crate) fn holds_secrets(&self) -> bool {
        self.secrets > 0 && self.secrets * 2 >= self.values
    }

    /// Returns whether at least half of the values look like keys in any encoding.
    pub(crate) fn holds_keys(&self) -> bool {
        self.keys > 0 && self.keys * 2 >= self.values
    }

    fn set_codes(&self) -> impl Iterator<Item = &(String, usize)> {
        self.counts.iter().filter(|(code, _)| !code.is_empty())
    }
}

fn is_short(code: &str) -> bool {
    let has_digit = code.contains(|c: char| c.is_ascii_digit());
    code.chars().count() <= if has_digit { MAX_CODE_CHARS } else { MAX_PHRASE_CHARS }
}
