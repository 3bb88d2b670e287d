//! Use case: take over another system's accounts, all of them or none.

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

/// Importing accounts.
#[derive(Clone)]
pub struct Importer {
    pub(crate) accounts: Arc<dyn CredentialRepository>,
    pub(crate) ids: Arc<dyn ImportedIds>,
    pub(crate) passwords: Arc<dyn PasswordChecker>,
    pub(crate) audit: AuditLog,
    pub(crate) clock: Arc<dyn Clock>,
}

/// What the operator says about a table.
pub struct ImportOptions {
    pub authorities: Option<AuthorityTable>,
    pub prefix_roles: bool,
    /// What the values without a label are.
    pub scheme: Option<String>,
    pub allow_no_password: bool,
    /// Without a database yet, no name is in use.
    pub has_database: bool,
}

/// Users who have passed every check.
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
                let line = names.binary_search(&name).map_or(0, |at| users[at].line);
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

    /// Stores the accounts. `on_row` is called as each is made ready.
    pub async fn apply(
        &self,
        plan: ImportPlan,
        origin: &Origin,
        on_row: impl Fn(),
    ) -> Result<(), ImportError> {
        let now = self.clock.now();
        // With ids and names both in order, every index only grows at its end.
        let mut new_ids: Vec<_> = plan.users.iter().map(|_| AccountId::random()).collect();
        new_ids.sort_unstable_by_key(|id| id.0);
        let (mut accounts, mut old_ids) = (Vec::with_capacity(new_ids.len()), Vec::new());
        for (user, &id) in plan.users.into_iter().zip(&new_ids) {
            let hash = match user.password.adopted {
                Adopted::Hash(hash) => hash,
                Adopted::Plain(password) => self.passwords.hash(&password).await?,
            };
            let account = Account::new(user.name, hash, user.roles, now);
            accounts.push(Account { id, enabled: user.enabled, ..account });
            old_ids.extend(user.id.map(|old| (id, old)));
            on_row();
        }

        // The ids go first: they mean nothing until their accounts exist.
        self.ids.save(&old_ids).await?;
        match self.accounts.insert(&accounts).await {
            Ok(()) => {}
            Err(InsertError::EmailTaken) => {
                self.ids.forget(&new_ids).await?;
                return Err(ImportError::EmailTakenMeanwhile);
            }
            // The commit may have gone through, so the ids stay.
            Err(InsertError::Store(error)) => return Err(error.into()),
        }
        let detail = format!("{} accounts", accounts.len());
        self.audit.record_best_effort(EventKind::ACCOUNTS_IMPORTED, origin, None, detail).await;
        for account in accounts.iter().filter(|it| it.roles.contains(Role::ADMIN.as_str())) {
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
