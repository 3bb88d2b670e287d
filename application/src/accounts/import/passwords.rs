//! Decides what the password column of an import holds.

use std::collections::HashSet;

use axle_domain::ports::{
    Adopted, DigestRecipe, DigestRecipes, HashScheme, PasswordChecker, Verdict,
};
use axle_domain::{Email, ImportRow, Password, PasswordHash};

use super::ImportOptions;
use super::error::{ImportError, Problem, Remedy};

/// The shortest text in hexadecimal that counts as a digest.
const MIN_DIGEST_DIGITS: usize = 32;

/// The lengths of SHA-256 and SHA-512 in base64 without padding.
const UNPADDED_DIGEST_CHARS: [usize; 2] = [43, 86];

pub(super) struct PasswordReader<'a> {
    checker: &'a dyn PasswordChecker,
    digests: &'a dyn DigestRecipes,
    /// The label, such as `{sha256}`, to put before the values that have none.
    label: Option<String>,
    /// The recipe of the bare digests, once a known login has shown it.
    pub(super) recipe: Option<Box<dyn DigestRecipe>>,
    allows_none: bool,
    drops_unreadable: bool,
}

pub(super) struct ImportedPassword {
    pub(super) adopted: Adopted,
    pub(super) scheme: Option<HashScheme>,
    /// Whether this is a bare digest, for which only the operator's word names the scheme.
    pub(super) is_unproven: bool,
}

impl<'a> PasswordReader<'a> {
    pub(super) fn new(
        checker: &'a dyn PasswordChecker,
        digests: &'a dyn DigestRecipes,
        options: &ImportOptions,
    ) -> Result<Self, ImportError> {
        let label =
            options.scheme.as_ref().map(|id| format!("{{{}}}", id.trim_matches(['{', '}'])));
        if let Some(label) = &label
            && checker.scheme_of(&PasswordHash::new(label.clone())).is_none()
        {
            return Err(ImportError::UnknownScheme);
        }
        Ok(Self {
            checker,
            digests,
            label,
            recipe: None,
            allows_none: options.allow_no_password || options.drop_passwords,
            drops_unreadable: options.drop_passwords,
        })
    }

    /// Checks that a user could log in with their real password. If they have a bare digest, this also
    /// finds the recipe for the others.
    pub(super) async fn prove<'r>(
        &mut self,
        mut rows: impl Iterator<Item = &'r ImportRow> + Clone,
        name: &str,
        password: &Password,
    ) -> Result<(), ImportError> {
        let name = Email::fold(name);
        let by_name = rows.clone().find(|row| Email::fold(&row.name) == name);
        let row = by_name.or_else(|| {
            rows.find(|row| row.user_name.as_ref().is_some_and(|it| Email::fold(it) == name))
        });
        let row = row.ok_or(ImportError::NoKnownLogin)?;
        // This catches a status column that is read the wrong way round, in any language.
        if row.enabled == Ok(false) {
            return Err(ImportError::KnownLoginDisabled);
        }
        self.recipe = self.digests.find(row, password);
        let is_match = match self.adopt(row).map(|imported| imported.adopted) {
            Ok(Adopted::Hash(hash)) if hash.is_set() => {
                self.checker.verify(password, Some(&hash)).await? != Verdict::Wrong
            }
            Ok(Adopted::Plain(plain)) => plain.expose() == password.expose(),
            Ok(Adopted::Hash(_)) | Err(_) => false,
        };
        let is_bare_digest =
            row.stored_password.as_ref().is_some_and(|it| self.digests.is_bare_digest(it));
        if is_match { Ok(()) } else { Err(ImportError::KnownLoginMismatch { is_bare_digest }) }
    }

    /// Refuses to read values as plain text if most of them look like digests. Anyone with a copy of
    /// the table could then log in.
    pub(super) fn check_plain_text<'r>(
        &self,
        rows: impl Iterator<Item = &'r ImportRow>,
    ) -> Result<(), ImportError> {
        if self.recipe.is_some()
            || !self.label.as_ref().is_some_and(|it| it.eq_ignore_ascii_case("{noop}"))
        {
            return Ok(());
        }
        let is_digest = |stored: &PasswordHash| {
            let text = stored.expose().trim();
            let mut hex_runs = text.split(|c: char| !c.is_ascii_hexdigit());
            let is_base64 =
                text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"+/-_".contains(&byte));
            self.digests.is_bare_digest(stored)
                || hex_runs.any(|run| run.len() >= MIN_DIGEST_DIGITS)
                || (is_base64 && UNPADDED_DIGEST_CHARS.contains(&text.len()))
        };
        let (digests, others): (Vec<_>, Vec<_>) =
            self.unlabelled(rows).partition(|it| is_digest(it));
        if digests.len() > others.len() {
            return Err(ImportError::DigestsAsPlainText);
        }
        Ok(())
    }

    /// Returns whether two users have the same bare digest, which shows that no salt or name went
    /// into it.
    pub(super) fn has_repeated_digest<'r>(
        &self,
        rows: impl Iterator<Item = &'r ImportRow>,
    ) -> bool {
        let (mut names, mut digests) = (HashSet::new(), HashSet::new());
        let users = rows.filter(|row| names.insert(&row.name));
        let mut bare = self.unlabelled(users).filter(|stored| self.digests.is_bare_digest(stored));
        // A row of zeros is a placeholder.
        bare.any(|stored| {
            stored.expose().contains(|c| c != '0') && !digests.insert(stored.expose())
        })
    }

    pub(super) fn read(&self, row: &ImportRow) -> Result<ImportedPassword, Problem> {
        self.adopt(row).or_else(|problem| {
            if self.drops_unreadable { Ok(ImportedPassword::unset()) } else { Err(problem) }
        })
    }

    fn unlabelled<'r>(
        &self,
        rows: impl Iterator<Item = &'r ImportRow>,
    ) -> impl Iterator<Item = &'r PasswordHash> {
        let stored = rows.filter_map(|row| row.stored_password.as_ref());
        stored.filter(|stored| self.checker.scheme_of(stored).is_none())
    }

    fn adopt(&self, row: &ImportRow) -> Result<ImportedPassword, Problem> {
        let stored = match &row.stored_password {
            Some(stored) => stored,
            None if self.allows_none => return Ok(ImportedPassword::unset()),
            None => {
                return Err(Problem::with_remedy(
                    "the password is missing",
                    Remedy::AllowNoPassword,
                ));
            }
        };
        if self.checker.scheme_of(stored).is_some() {
            return self.adopt_labelled(stored, Remedy::DropPasswords);
        }
        let is_bare_digest = self.digests.is_bare_digest(stored);
        if is_bare_digest && let Some(recipe) = &self.recipe {
            let labelled = recipe
                .label(row)
                .map_err(|cause| Problem::with_remedy(cause, Remedy::DropPasswords))?;
            return self.adopt_labelled(&labelled, Remedy::DropPasswords);
        }
        if is_bare_digest && row.salt.is_some() {
            let cause = "the password is a digest, and it is not known how its salt was used";
            return Err(Problem::with_remedy(cause, Remedy::GiveKnownLoginForSalt));
        }
        let is_other_hash = looks_like_a_hash(stored.expose());
        let remedy = match (is_bare_digest, is_other_hash) {
            (true, _) => Remedy::GiveKnownLogin,
            (false, true) => Remedy::DropPasswords,
            (false, false) => Remedy::NameScheme,
        };
        let Some(label) = &self.label else { return self.adopt_labelled(stored, remedy) };
        let imported =
            self.adopt_labelled(&PasswordHash::new(format!("{label}{}", stored.expose())), remedy)?;
        let is_plain = matches!(imported.adopted, Adopted::Plain(_));
        // If a hash were imported as plain text, anyone with a copy of it could log in.
        if is_other_hash && is_plain {
            let cause = "the password looks like a hash of an unknown scheme; if it is plain text, put {noop} before it";
            return Err(Problem::with_remedy(cause, remedy));
        }
        Ok(ImportedPassword { is_unproven: is_bare_digest && !is_plain, ..imported })
    }

    fn adopt_labelled(
        &self,
        stored: &PasswordHash,
        remedy: Remedy,
    ) -> Result<ImportedPassword, Problem> {
        let adopted =
            self.checker.adopt(stored).map_err(|cause| Problem::with_remedy(cause, remedy))?;
        Ok(ImportedPassword { adopted, scheme: self.checker.scheme_of(stored), is_unproven: false })
    }
}

impl ImportedPassword {
    pub(super) fn unset() -> Self {
        Self { adopted: Adopted::Hash(PasswordHash::unset()), scheme: None, is_unproven: false }
    }
}

/// Returns whether the text starts with a `{label}` or has the shape of a modular crypt string.
fn looks_like_a_hash(text: &str) -> bool {
    (text.starts_with('{') && text.contains('}'))
        || (text.starts_with('$') && text.matches('$').count() >= 3)
}
