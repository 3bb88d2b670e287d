//! Reads the columns that say whether an account may be used. Nothing here guesses.

use crate::cell;

const ADMITTING: [&str; 3] = ["enabled", "active", "activated"];
const BARRING: [&str; 9] = [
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

/// How a column is read.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Status {
    /// As `enabled`. A table has one such column.
    Enabled,
    /// As `account_non_locked`.
    MustBeTrue,
    /// As `locked`.
    MustBeFalse,
    /// As `deleted_at`.
    MustBeEmpty,
}

impl Status {
    pub(crate) fn named(plain: &str) -> Option<Self> {
        let mut word = plain.strip_suffix("flag").unwrap_or(plain);
        for prefix in ["is", "account", "user", "credentials", "password", "is"] {
            word = word.strip_prefix(prefix).unwrap_or(word);
        }
        let negated = ["non", "not", "un"].iter().find_map(|prefix| word.strip_prefix(prefix));
        let dated = ["at", "on", "date"].iter().find_map(|suffix| word.strip_suffix(suffix));
        let bars = |word: &str| BARRING.contains(&word);
        match word {
            _ if ADMITTING.contains(&word) => Some(Self::Enabled),
            _ if bars(word) => Some(Self::MustBeFalse),
            _ if negated.is_some_and(bars) => Some(Self::MustBeTrue),
            // A date of expiry may lie ahead, and Axle could not keep it.
            _ if dated.is_some_and(|word| bars(word) && word != "expired") => {
                Some(Self::MustBeEmpty)
            }
            _ => None,
        }
    }

    /// Whether this cell lets the user in.
    pub(crate) fn admits(self, header: &str, text: &str) -> Result<bool, String> {
        let word = text.trim().to_lowercase();
        let admits = match self {
            Self::Enabled if ADMITTING.contains(&word.as_str()) => Some(true),
            Self::Enabled if BARRING.contains(&word.as_str()) || word == "pending" => Some(false),
            Self::Enabled | Self::MustBeTrue => flag(&word),
            Self::MustBeFalse => flag(&word).map(|is_set| !is_set),
            Self::MustBeEmpty if cell::is_null(text) => Some(true),
            Self::MustBeEmpty => word.contains(|c| matches!(c, '1'..='9')).then_some(false),
        };
        admits.ok_or_else(|| {
            let form = match self {
                Self::MustBeEmpty => "a time or empty",
                _ => "true or false, t or f, yes or no, or 1 or 0",
            };
            format!("`{header}` must be {form}; mend the export, or use --ignore-column")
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

/// The last five of each are MySQL's `bit(1)`. An empty cell is neither.
fn flag(word: &str) -> Option<bool> {
    match word {
        "true" | "t" | "yes" | "y" | "1" | "\u{1}" | "\\1" | "\\x01" | "b'1'" | "0x01" => {
            Some(true)
        }
        "false" | "f" | "no" | "n" | "0" | "\0" | "\\0" | "\\x00" | "b'0'" | "0x00" => Some(false),
        _ => None,
    }
}
