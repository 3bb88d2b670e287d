//! Use case: import another system's accounts, either all of them or none.

mod error;
mod hash_shapes;
mod passwords;
mod replacing;
mod roles;
mod storing;
mod summary;
mod users;

use std::collections::BTreeMap;
use std::sync::Arc;

use axle_domain::ports::{
    ApiKeyRepository, Clock, CodeScheme, CredentialRepository, DigestRecipes, ImportRepository,
    ImportedIds, PasswordChecker, Sealer,
};
use axle_domain::{Account, AuthorityTable, BadRow, ImportRow, Password, Role};
pub use error::{ImportError, RejectedRow, Remedy};
use passwords::PasswordReader;
use roles::RoleMapper;
pub use summary::ImportSummary;
use users::{User, Users};

use crate::audit::AuditLog;

/// Imports accounts in two steps: [`Importer::plan`] checks them, and [`Importer::apply`] stores
/// them.
#[derive(Clone)]
pub struct Importer {
    pub(crate) accounts: Arc<dyn CredentialRepository>,
    /// Whether `accounts` is outside the database of `imports`.
    pub(crate) has_external_accounts: bool,
    pub(crate) imports: Arc<dyn ImportRepository>,
    pub(crate) ids: Arc<dyn ImportedIds>,
    pub(crate) api_keys: Arc<dyn ApiKeyRepository>,
    pub(crate) passwords: Arc<dyn PasswordChecker>,
    pub(crate) digests: Arc<dyn DigestRecipes>,
    pub(crate) codes: Arc<dyn CodeScheme>,
    pub(crate) sealer: Arc<dyn Sealer>,
    pub(crate) audit: AuditLog,
    pub(crate) clock: Arc<dyn Clock>,
}

/// The operator's options for an import.
pub struct ImportOptions {
    /// The table of authorities, if it is separate from the table of users.
    pub authorities: Option<AuthorityTable>,
    /// Whether an authority such as `admin` becomes `ROLE_ADMIN`.
    pub prefix_roles: bool,
    /// The role for each of these authorities, or `None` to drop it.
    pub role_names: BTreeMap<String, Option<Role>>,
    /// The scheme of the stored passwords that have no `{label}`.
    pub scheme: Option<String>,
    /// Whether `scheme` is believed for bare digests, even if nothing confirms it.
    pub trust_scheme: bool,
    /// The name of one user, and their real password.
    pub known_login: Option<(String, Password)>,
    pub allow_no_password: bool,
    /// Whether a user whose hash cannot be read is imported without a password.
    pub drop_passwords: bool,
    /// Whether the unused accounts of an earlier import make way for those with the same names.
    pub replace: bool,
    /// Whether the database exists yet. If it does not, no name can be in use.
    pub has_database: bool,
}

/// The users of an import that has passed every check.
pub struct ImportPlan {
    users: Vec<User>,
    replaced: Vec<Account>,
    pub summary: ImportSummary,
}

/// A phase of an import.
#[derive(Clone, Copy)]
pub enum ImportPhase {
    Checking,
    Hashing,
    Storing,
}

/// Shows how far an import has come.
pub trait ImportProgress: Sync {
    fn begin(&self, phase: ImportPhase, total: usize);

    fn advance(&self, count: usize);
}

impl Importer {
    /// Checks every row and changes nothing.
    pub async fn plan(
        &self,
        rows: Vec<Result<ImportRow, BadRow>>,
        options: ImportOptions,
        progress: &dyn ImportProgress,
    ) -> Result<ImportPlan, ImportError> {
        progress.begin(ImportPhase::Checking, rows.len());
        let mut passwords = PasswordReader::new(&*self.passwords, &*self.digests, &options)?;
        let readable = || rows.iter().flatten();
        if let Some((name, password)) = &options.known_login {
            match passwords.prove(readable(), name, password).await {
                // The known login may be on a row that cannot be read, which is reported below.
                Err(ImportError::NoKnownLogin) if rows.iter().any(Result::is_err) => {}
                outcome => outcome?,
            }
        }
        passwords.check_plain_text(readable(), options.known_login.is_some())?;
        let is_scheme_trusted = options.trust_scheme
            || options.scheme.is_none()
            || passwords.has_repeated_digest(readable());

        let mut roles = RoleMapper::new(options.prefix_roles, options.role_names)?;
        let mut table = Users::new(&passwords, &*self.codes, &mut roles);
        for row in rows {
            match row {
                Ok(row) => table.add(row),
                Err(unreadable) => table.reject(unreadable),
            }
            progress.advance(1);
        }
        if let Some(authorities) = options.authorities {
            table.grant(authorities);
        }
        let (users, mut bad) = table.finish();
        let mut summary = ImportSummary::of(&users);
        let mut replaced = Vec::new();
        if options.has_database {
            let earlier = self.find_earlier_accounts(&users, options.replace).await?;
            bad.extend(earlier.conflicts);
            (replaced, summary.not_replaced) = (earlier.replaceable, earlier.others_unused);
        }
        if !bad.is_empty() {
            bad.sort();
            bad.dedup();
            return Err(ImportError::BadRows(bad));
        }
        roles.check_all_used()?;
        // Digests that all differ may have been salted with the name, and nobody could then log in.
        if summary.unproven_digests > 1 && !is_scheme_trusted {
            return Err(ImportError::UnprovenDigests);
        }
        summary.recipe = passwords.recipe.as_ref().map(ToString::to_string);
        summary.replaced = replaced.len();
        Ok(ImportPlan { users, replaced, summary })
    }
}
