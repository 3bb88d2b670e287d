//! Use case: import another system's accounts, either all of them or none.

mod error;
mod passwords;
mod roles;
mod summary;
mod users;

use std::sync::Arc;

use axle_domain::ports::{
    Adopted, Clock, CredentialRepository, ImportedIds, InsertError, PasswordChecker,
};
use axle_domain::{Account, AccountId, AuthorityTable, BadRow, EventKind, ImportRow, Origin, Role};
pub use error::{ImportError, RejectedRow, Remedy};
use passwords::PasswordReader;
pub use summary::ImportSummary;
use users::{User, Users};

use crate::audit::AuditLog;

/// Imports accounts in two steps: [`Importer::plan`] checks them, and [`Importer::apply`] stores
/// them.
#[derive(Clone)]
pub struct Importer {
    pub(crate) accounts: Arc<dyn CredentialRepository>,
    pub(crate) ids: Arc<dyn ImportedIds>,
    pub(crate) passwords: Arc<dyn PasswordChecker>,
    pub(crate) audit: AuditLog,
    pub(crate) clock: Arc<dyn Clock>,
}

/// The operator's options for an import.
pub struct ImportOptions {
    /// The table of authorities, if it is separate from the table of users.
    pub authorities: Option<AuthorityTable>,
    /// Whether an authority such as `admin` becomes `ROLE_ADMIN`.
    pub prefix_roles: bool,
    /// The scheme of the stored passwords that have no `{label}`.
    pub scheme: Option<String>,
    pub allow_no_password: bool,
    /// Whether the database exists yet. If it does not, no name can be in use.
    pub has_database: bool,
}

/// The users of an import that has passed every check.
pub struct ImportPlan {
    users: Vec<User>,
    pub summary: ImportSummary,
}

impl Importer {
    /// Checks every row and changes nothing.
    pub async fn plan(
        &self,
        rows: Vec<Result<ImportRow, BadRow>>,
        options: ImportOptions,
    ) -> Result<ImportPlan, ImportError> {
        let passwords = PasswordReader::new(
            &*self.passwords,
            options.scheme.as_deref(),
            options.allow_no_password,
        )?;
        let mut table = Users::new(passwords, options.prefix_roles);
        for row in rows {
            match row {
                Ok(row) => table.add(row),
                Err(unreadable) => table.reject(unreadable),
            }
        }
        if let Some(authorities) = options.authorities {
            table.grant(authorities);
        }
        let (users, mut bad) = table.finish();
        if options.has_database {
            let names: Vec<_> = users.iter().map(|user| user.name.clone()).collect();
            for name in self.accounts.taken(&names).await? {
                let line = names.binary_search(&name).map_or(0, |index| users[index].line);
                bad.push(BadRow::new(line, "the name already has an account").into());
            }
        }
        if !bad.is_empty() {
            bad.sort();
            bad.dedup();
            return Err(ImportError::BadRows(bad));
        }
        Ok(ImportPlan { summary: ImportSummary::of(&users), users })
    }

    /// Stores the accounts. `on_row` is called as each one is prepared, to show progress.
    pub async fn apply(
        &self,
        plan: ImportPlan,
        origin: &Origin,
        on_row: impl Fn(),
    ) -> Result<(), ImportError> {
        let now = self.clock.now();
        // With both ids and names sorted, each database index is only appended to, which is faster.
        let mut new_ids: Vec<_> = plan.users.iter().map(|_| AccountId::random()).collect();
        new_ids.sort_unstable_by_key(|id| id.0);
        let mut accounts = Vec::with_capacity(new_ids.len());
        let mut old_ids = Vec::new();
        for (user, &id) in plan.users.into_iter().zip(&new_ids) {
            let hash = match user.password.adopted {
                Adopted::Hash(hash) => hash,
                Adopted::Plain(password) => self.passwords.hash(&password).await?,
            };
            let account = Account::new(user.name, hash, user.roles, now);
            accounts.push(Account { id, enabled: user.enabled, ..account });
            if let Some(old_id) = user.id {
                old_ids.push((id, old_id));
            }
            on_row();
        }

        // The old ids are stored first, because they have no effect until their accounts exist.
        self.ids.save(&old_ids).await?;
        match self.accounts.insert(&accounts).await {
            Ok(()) => {}
            Err(InsertError::EmailTaken) => {
                self.ids.forget(&new_ids).await?;
                return Err(ImportError::EmailTakenMeanwhile);
            }
            // The commit may have succeeded despite the error, so the old ids are kept.
            Err(InsertError::Store(error)) => return Err(error.into()),
        }
        let detail = format!("{} accounts", accounts.len());
        self.audit.record_best_effort(EventKind::ACCOUNTS_IMPORTED, origin, None, detail).await;
        for account in
            accounts.iter().filter(|account| account.roles.contains(Role::ADMIN.as_str()))
        {
            let detail = format!("imported; roles {}", account.roles);
            self.audit
                .record_best_effort(
                    EventKind::ACCOUNT_CREATED,
                    origin,
                    Some(&account.email),
                    detail,
                )
                .await;
        }
        Ok(())
    }
}
