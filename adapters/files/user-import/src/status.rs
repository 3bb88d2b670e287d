//! Reads the columns that say whether an account may be used. A value that is not recognised is an
//! error, and is never guessed at.

use crate::cell;
use crate::error::quoted;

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
#[derive(Clone, PartialEq, Eq)]
pub(crate) enum Status {
    /// A column such as `enabled`, which holds a boolean or a status word. A table has only one.
    Enabled,
    /// A column such as `account_non_locked`.
    MustBeTrue,
    /// A column such as `locked`.
    MustBeFalse,
    /// A column such as `deleted_at`.
    MustBeEmpty,
    /// A column that must have one of the codes that the operator has listed.
    OneOf(Vec<String>),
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
    pub(crate) fn allows_login(&self, header: &str, text: &str) -> Result<bool, String> {
        let word = cell::code(text);
        let allows_login = match self {
            Self::Enabled if ENABLED_WORDS.contains(&word.as_str()) => Some(true),
            Self::Enabled if DISABLED_WORDS.contains(&word.as_str()) || word == "pending" => {
                Some(false)
            }
            Self::Enabled | Self::MustBeTrue => cell::boolean(&word),
            Self::MustBeFalse => cell::boolean(&word).map(|is_set| !is_set),
            Self::OneOf(codes) => Some(codes.contains(&word)),
            Self::MustBeEmpty if cell::is_null(text) => Some(true),
            Self::MustBeEmpty => word.contains(|c| matches!(c, '1'..='9')).then_some(false),
        };
        allows_login.ok_or_else(|| {
            let form = match self {
                Self::MustBeEmpty => "a time or empty",
                _ => "true or false, t or f, yes or no, or 1 or 0",
            };
            format!("`{header}` must be {form}; list the values of enabled users with --enabled-when {}", quoted(&format!("{header}=VALUE,VALUE")))
        })
    }

    pub(crate) fn rule(&self) -> String {
        match self {
            Self::Enabled => String::new(),
            Self::MustBeTrue => " (must be true)".to_owned(),
            Self::MustBeFalse => " (must be false)".to_owned(),
            Self::MustBeEmpty => " (must be empty)".to_owned(),
            Self::OneOf(codes) => format!(" (must be one of {codes:?})"),
        }
    }
}

/// Returns whether a code is a word such as `active` or `locked`.
pub(crate) fn is_status_word(code: &str) -> bool {
    ENABLED_WORDS.contains(&code) || DISABLED_WORDS.contains(&code)
}
