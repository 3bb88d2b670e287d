//! Decides what the password column of an import holds.

use axle_domain::PasswordHash;
use axle_domain::ports::{Adopted, HashScheme, PasswordChecker};

use super::error::{ImportError, Problem, Remedy};

pub(super) struct PasswordReader<'a> {
    checker: &'a dyn PasswordChecker,
    /// The label, such as `{sha256}`, to put before the values that have none.
    label: Option<String>,
    allows_none: bool,
}

pub(super) struct ImportedPassword {
    pub(super) adopted: Adopted,
    pub(super) scheme: Option<HashScheme>,
}

impl<'a> PasswordReader<'a> {
    pub(super) fn new(
        checker: &'a dyn PasswordChecker,
        scheme: Option<&str>,
        allows_none: bool,
    ) -> Result<Self, ImportError> {
        let label = scheme.map(|id| format!("{{{}}}", id.trim_matches(['{', '}'])));
        if let Some(label) = &label
            && checker.scheme_of(&PasswordHash::new(label.clone())).is_none()
        {
            return Err(ImportError::UnknownScheme);
        }
        Ok(Self { checker, label, allows_none })
    }

    pub(super) fn read(&self, stored: Option<PasswordHash>) -> Result<ImportedPassword, Problem> {
        let stored = match stored {
            Some(stored) => stored,
            None if self.allows_none => return Ok(ImportedPassword::unset()),
            None => {
                return Err(Problem::with_remedy(
                    "the password is missing",
                    Remedy::AllowNoPassword,
                ));
            }
        };
        let scheme = self.checker.scheme_of(&stored);
        let (None, Some(label)) = (scheme, &self.label) else {
            let adopted = self.checker.adopt(&stored).map_err(Problem::new)?;
            return Ok(ImportedPassword { adopted, scheme });
        };
        let labelled = PasswordHash::new(format!("{label}{}", stored.expose()));
        let adopted = self.checker.adopt(&labelled).map_err(Problem::new)?;
        // If a hash were imported as plain text, anyone with a copy of it could log in.
        if looks_like_a_hash(stored.expose()) && matches!(adopted, Adopted::Plain(_)) {
            return Err(Problem::new(
                "the password looks like a hash of an unknown scheme; \
                 if it is plain text, put {noop} before it",
            ));
        }
        Ok(ImportedPassword { adopted, scheme: self.checker.scheme_of(&labelled) })
    }
}

impl ImportedPassword {
    pub(super) fn unset() -> Self {
        Self { adopted: Adopted::Hash(PasswordHash::unset()), scheme: None }
    }
}

/// Returns whether the text starts with a `{label}` or has the shape of a modular crypt string.
fn looks_like_a_hash(text: &str) -> bool {
    (text.starts_with('{') && text.contains('}'))
        || (text.starts_with('$') && text.matches('$').count() >= 3)
}
