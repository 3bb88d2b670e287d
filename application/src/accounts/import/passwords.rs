//! Decides what the password column of an import holds.

use axle_domain::PasswordHash;
use axle_domain::ports::{Adopted, HashScheme, PasswordChecker};

use super::{ImportError, ImportOptions};

pub(super) struct PasswordReader<'a> {
    checker: &'a dyn PasswordChecker,
    /// For the values that have none, as in `{sha256}`.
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
        options: &ImportOptions,
    ) -> Result<Self, ImportError> {
        let label =
            options.scheme.as_ref().map(|id| format!("{{{}}}", id.trim_matches(['{', '}'])));
        if label.clone().is_some_and(|it| checker.scheme_of(&PasswordHash::new(it)).is_none()) {
            return Err(ImportError::UnknownScheme);
        }
        Ok(Self { checker, label, allows_none: options.allow_no_password })
    }

    pub(super) fn read(&self, stored: Option<PasswordHash>) -> Result<ImportedPassword, String> {
        let stored = match stored {
            Some(stored) => stored,
            None if self.allows_none => return Ok(ImportedPassword::unset()),
            None => return Err("the password is missing; --allow-no-password imports an account that cannot log in until it is given one".to_owned()),
        };
        let (scheme, text) = (self.checker.scheme_of(&stored), stored.expose());
        let Some(label) = self.label.as_ref().filter(|_| scheme.is_none()) else {
            return Ok(ImportedPassword { adopted: self.checker.adopt(&stored)?, scheme });
        };
        let labelled = PasswordHash::new(format!("{label}{text}"));
        let adopted = self.checker.adopt(&labelled)?;
        // Whoever had a copy of such a hash could log in with it.
        let is_marked = (text.starts_with('{') && text.contains('}'))
            || (text.starts_with('$') && text.matches('$').count() >= 3);
        if is_marked && matches!(adopted, Adopted::Plain(_)) {
            return Err("the password looks like a hash of an unknown scheme; if it is plain text, put {noop} before it".to_owned());
        }
        Ok(ImportedPassword { adopted, scheme: self.checker.scheme_of(&labelled) })
    }
}

impl ImportedPassword {
    pub(super) fn unset() -> Self {
        Self { adopted: Adopted::Hash(PasswordHash::unset()), scheme: None }
    }
}
