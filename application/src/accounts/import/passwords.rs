//! Decides what the password column of an import holds.

use std::collections::HashSet;

use axle_domain::ports::{
    Adopted, DigestRecipe, DigestRecipes, HashScheme, PasswordChecker, Verdict,
};
use axle_domain::{Email, ImportRow, Password, PasswordHash};

use super::ImportOptions;
use super::error::{ImportError, Problem, Remedy};
use super::hash_shapes::{is_placeholder, looks_like_a_hash, may_be_des_crypt, may_be_from_spring};

pub(super) struct PasswordReader<'a> {
    checker: &'a dyn PasswordChecker,
    digests: &'a dyn DigestRecipes,
    /// The label, such as `{sha256}`, to put before the values that have none.
    label: Option<String>,
    /// The recipe of the bare digests, once a known login has shown it.
    pub(super) recipe: Option<Box<dyn DigestRecipe>>,
    plain_text: PlainText,
    allows_none: bool,
    drops_unreadable: bool,
}

/// What the table shows about the operator's claim that the values without a label are plain text.
#[derive(Clone, Copy, PartialEq, Eq)]
enum PlainText {
    /// Nothing confirms or contradicts the claim.
    Unproven,
    /// The known login's value is their password. If that value looks like a hash, the old system
    /// generated it, and other values of the same length are passwords too.
    Proven { generated_length: Option<usize> },
    /// Most values look like hashes, so the others are probably placeholders such as `*`.
    Contradicted,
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
            plain_text: PlainText::Unproven,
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
        let text = password.expose();
        if row.stored_password.as_ref().is_some_and(|stored| stored.expose() == text) {
            let is_like_a_hash = looks_like_a_hash(text) || may_be_des_crypt(text);
            let generated_length = is_like_a_hash.then_some(text.len());
            self.plain_text = PlainText::Proven { generated_length };
        }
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

    /// Stops values from being read as plain text if most of them look like hashes. Anyone with a
    /// copy of the table could then log in.
    pub(super) fn check_plain_text<'r>(
        &mut self,
        rows: impl Iterator<Item = &'r ImportRow>,
        has_known_login: bool,
    ) -> Result<(), ImportError> {
        let is_claimed = self.label.as_ref().is_some_and(|it| it.eq_ignore_ascii_case("{noop}"));
        if !is_claimed || self.recipe.is_some() {
            return Ok(());
        }
        let (mut values, mut digests, mut hashes) = (0, 0, 0);
        for stored in self.unlabelled(rows).filter(|stored| !is_placeholder(stored.expose())) {
            let text = stored.expose();
            let is_bare_digest = self.digests.is_bare_digest(stored);
            let may_be_hash = match self.plain_text {
                // Each row is checked for the other shapes, which are evidence by themselves.
                PlainText::Proven { generated_length } => {
                    may_be_des_crypt(text) && generated_length != Some(text.len())
                }
                _ => is_bare_digest || looks_like_a_hash(text) || may_be_des_crypt(text),
            };
            values += 1;
            digests += usize::from(is_bare_digest);
            hashes += usize::from(may_be_hash);
        }
        // This error recommends a known login. Where that cannot help, each row names its own remedy.
        if digests * 2 > values && !has_known_login {
            return Err(ImportError::DigestsAsPlainText);
        }
        if hashes * 2 > values {
            self.plain_text = PlainText::Contradicted;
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
        let is_hash = is_bare_digest || looks_like_a_hash(stored.expose());
        let is_contradicted = self.plain_text == PlainText::Contradicted;
        let remedy = if is_bare_digest {
            Remedy::GiveKnownLogin
        } else if (is_hash || is_contradicted) && !may_be_from_spring(stored.expose()) {
            Remedy::DropPasswords
        } else {
            Remedy::NameScheme
        };
        let Some(label) = &self.label else { return self.adopt_labelled(stored, remedy) };
        let imported =
            self.adopt_labelled(&PasswordHash::new(format!("{label}{}", stored.expose())), remedy)?;
        let is_plain = matches!(imported.adopted, Adopted::Plain(_));
        let generated_length = Some(stored.expose().len());
        let is_generated = self.plain_text == PlainText::Proven { generated_length };
        // If a hash were imported as plain text, anyone with a copy of it could log in.
        if is_plain && is_hash && !is_generated {
            let cause = "the password looks like a hash; if it is plain text, put {noop} before it";
            return Err(Problem::with_remedy(cause, remedy));
        }
        if is_plain && is_contradicted {
            let cause = "most passwords look like hashes; if this one is plain text, put {noop} \
                         before it, and if all are, add --known-login";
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
