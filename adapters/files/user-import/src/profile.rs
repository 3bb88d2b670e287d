//! Counts the values of a column, to tell what kind of data it holds.

use crate::cell;
use crate::status::is_status_word;

/// A column with more different values than this does not hold codes.
const MAX_CODES: usize = 8;

/// The longest code that has digits, which is shorter than a time or an id.
const MAX_CODE_CHARS: usize = 16;

/// The longest code that has no digits, such as `blocked by an administrator`.
const MAX_PHRASE_CHARS: usize = 40;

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
    /// The number of values that look like TOTP secrets, and the number of other values.
    secrets: usize,
    other_values: usize,
}

impl Profile {
    pub(crate) fn add(&mut self, text: &str) {
        if looks_like_a_secret(text.trim()) {
            self.secrets += 1;
        } else if !cell::is_null(text) {
            self.other_values += 1;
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

    /// Returns whether at least half of the values look like TOTP secrets.
    pub(crate) fn holds_secrets(&self) -> bool {
        self.secrets > 0 && self.secrets >= self.other_values
    }

    fn set_codes(&self) -> impl Iterator<Item = &(String, usize)> {
        self.counts.iter().filter(|(code, _)| !code.is_empty())
    }
}

fn is_short(code: &str) -> bool {
    let has_digit = code.contains(|c: char| c.is_ascii_digit());
    code.chars().count() <= if has_digit { MAX_CODE_CHARS } else { MAX_PHRASE_CHARS }
}

/// Returns whether a value is an `otpauth:` URI, or base32 that is neither a word nor hexadecimal.
fn looks_like_a_secret(text: &str) -> bool {
    let bytes = || text.trim_end_matches('=').bytes();
    let is_digit = |byte: u8| (b'2'..=b'7').contains(&byte);
    let is_base32 = bytes().all(|byte| byte.is_ascii_uppercase() || is_digit(byte))
        || bytes().all(|byte| byte.is_ascii_lowercase() || is_digit(byte));
    text.starts_with("otpauth:")
        || (is_base32
            && bytes().len() >= MIN_SECRET_CHARS
            && bytes().any(is_digit)
            && !bytes().all(|byte| byte.is_ascii_hexdigit()))
}
