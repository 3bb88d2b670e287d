//! Reads the columns that say whether an account may be used. A value that is not recognised is an
//! error, and is never guessed at.

use crate::cell;

const ENABLED_WORDS: [&str; 3] = ["enabled", "active", "activated"];
const DISABLED_WORDS: [&str; 9] = [
    "locked",
    "expired",
    "disabled",
    "deleted",
    "blocked",
    "banned",
    "suspended",
    "inactive",
    "deactivated",
];

/// The rule by which a status column lets a user log in.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Status {
    /// A column such as `enabled`, which holds a boolean or a status word. A table has only one.
    Enabled,
    /// A column such as `account_non_locked`.
    MustBeTrue,
    /// A column such as `locked`.
    MustBeFalse,
    /// A column such as `deleted_at`.
    MustBeEmpty,
}

impl Status {
    /// Returns the rule that a normalised header implies, if it implies one.
    pub(crate) fn from_header(normalized: &str) -> Option<Self> {
        let mut word = normalized.strip_suffix("flag").unwrap_or(normalized);
        for prefix in ["is", "account", "user", "credentials", "password", "is"] {
            word = word.strip_prefix(prefix).unwrap_or(word);
        }
        let negated = ["non", "not", "un"].iter().find_map(|prefix| word.strip_prefix(prefix));
        let dated = ["at", "on", "date"].iter().find_map(|suffix| word.strip_suffix(suffix));
        let is_disabled_word = |word: &str| DISABLED_WORDS.contains(&word);
        if ENABLED_WORDS.contains(&word) {
            Some(Self::Enabled)
        } else if is_disabled_word(word) {
            Some(Self::MustBeFalse)
        } else if negated.is_some_and(is_disabled_word) {
            Some(Self::MustBeTrue)
        } else if dated.is_some_and(|word| is_disabled_word(word) && word != "expired") {
            // An expiry date is excluded, because it may lie in the future and Axle cannot store it.
            Some(Self::MustBeEmpty)
        } else {
            None
        }
    }

    /// Returns whether this cell lets the user log in.
    pub(crate) fn allows_login(self, header: &str, text: &str) -> Result<bool, String> {
        let word = text.trim().to_lowercase();
        let allows_login = match self {
            Self::Enabled if ENABLED_WORDS.contains(&word.as_str()) => Some(true),
            Self::Enabled if DISABLED_WORDS.contains(&word.as_str()) || word == "pending" => {
                Some(false)
            }
            Self::Enabled | Self::MustBeTrue => parse_bool(&word),
            Self::MustBeFalse => parse_bool(&word).map(|is_set| !is_set),
            Self::MustBeEmpty if cell::is_null(text) => Some(true),
            Self::MustBeEmpty => word.contains(|c| matches!(c, '1'..='9')).then_some(false),
        };
        allows_login.ok_or_else(|| {
            let form = match self {
                Self::MustBeEmpty => "a time or empty",
                _ => "true or false, t or f, yes or no, or 1 or 0",
            };
            format!("`{header}` must be {form}; fix the export, or use --ignore-column")
        })
    }

    pub(crate) fn rule(self) -> &'static str {
        match self {
            Self::Enabled => "",
            Self::MustBeTrue => " (must be true)",
            Self::MustBeFalse => " (must be false)",
            Self::MustBeEmpty => " (must be empty)",
        }
    }
}

/// Parses a boolean. The last five spellings of each value are exports of MySQL's `bit(1)`. An
/// empty cell is neither true nor false.
fn parse_bool(word: &str) -> Option<bool> {
    match word {
        "true" | "t" | "yes" | "y" | "1" | "\u{1}" | "\\1" | "\\x01" | "b'1'" | "0x01" => {
            Some(true)
        }
        "false" | "f" | "no" | "n" | "0" | "\0" | "\\0" | "\\x00" | "b'0'" | "0x00" => Some(false),
        _ => None,
    }
}
