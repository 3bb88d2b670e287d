//! Use case: take over another system's accounts, all of them or none.

use std::collections::HashMap;
use std::sync::Arc;

use axle_domain::ports::{
    Adopted, Clock, CredentialRepository, InsertError, PasswordChecker, StoreError,
};
use axle_domain::{Account, BadRow, EventKind, ImportRow, Origin, Role};

use crate::Ports;
use crate::assembly::Shared;
use crate::audit::AuditLog;

/// Importing accounts.
#[derive(Clone)]
pub struct Importer {
    accounts: Arc<dyn CredentialRepository>,
    passwords: Arc<dyn PasswordChecker>,
    audit: AuditLog,
    clock: Arc<dyn Clock>,
}

/// Rows that have passed every check.
pub struct Plan(Vec<(ImportRow, Adopted)>);

/// Why nothing was imported.
#[derive(Debug, thiserror::Error)]
pub enum ImportError {
    /// In the order of their lines.
    #[error("the file has bad rows")]
    BadRows(Vec<BadRow>),
    #[error("one of the emails was taken during the import; run it again to see which")]
    Overtaken,
    #[error(transparent)]
    Store(#[from] StoreError),
}

impl Importer {
    pub(crate) fn new(ports: &Ports, shared: &Shared) -> Self {
        let (accounts, passwords) = (ports.accounts.clone(), ports.passwords.clone());
        Self { accounts, passwords, audit: shared.audit.clone(), clock: ports.clock.clone() }
    }

    /// Checks every row and changes nothing. Without a database yet, no email is in use.
    pub async fn plan(
        &self,
        rows: Vec<Result<ImportRow, BadRow>>,
        has_database: bool,
    ) -> Result<Plan, ImportError> {
        let mut good = Vec::with_capacity(rows.len());
        let mut bad = Vec::new();
        let mut lines = HashMap::with_capacity(rows.len());
        for row in rows {
            let row = match row {
                Ok(row) => row,
                Err(error) => {
                    bad.push(error);
                    continue;
                }
            };
            let line = row.line;
            let first = *lines.entry(row.email.clone()).or_insert(line);
            if first != line {
                bad.push(BadRow { line, cause: format!("{} is on line {first} too", row.email) });
            }
            match self.passwords.adopt(&row.stored_password) {
                Ok(adopted) => good.push((row, adopted)),
                Err(cause) => bad.push(BadRow { line, cause }),
            }
        }

        let emails: Vec<_> = lines.keys().filter(|_| has_database).cloned().collect();
        for email in self.accounts.taken(&emails).await? {
            let line = lines.get(&email).copied().unwrap_or_default();
            bad.push(BadRow { line, cause: format!("{email} already has an account") });
        }
        bad.sort();
        if bad.is_empty() { Ok(Plan(good)) } else { Err(ImportError::BadRows(bad)) }
    }

    /// Stores the accounts. `on_row` is called as each is made ready.
    pub async fn apply(
        &self,
        plan: Plan,
        origin: &Origin,
        on_row: impl Fn(),
    ) -> Result<(), ImportError> {
        let now = self.clock.now();
        let mut accounts = Vec::with_capacity(plan.count());
        for (row, adopted) in plan.0 {
            let hash = match adopted {
                Adopted::Hash(hash) => hash,
                Adopted::Plain(password) => self.passwords.hash(&password).await?,
            };
            let account = Account::new(row.email, hash, row.roles, now);
            accounts.push(Account { enabled: row.enabled, ..account });
            on_row();
        }
        self.accounts.insert(&accounts).await.map_err(|error| match error {
            InsertError::EmailTaken => ImportError::Overtaken,
            InsertError::Store(error) => error.into(),
        })?;
        let detail = format!("{} accounts", accounts.len());
        self.audit.note(EventKind::ACCOUNTS_IMPORTED, origin, None, detail).await;
        for account in accounts.iter().filter(|it| it.roles.contains(Role::ADMIN.as_str())) {
            let detail = format!("imported; roles {}", account.roles);
            self.audit.note(EventKind::ACCOUNT_CREATED, origin, Some(&account.email), detail).await;
        }
        Ok(())
    }
}

impl Plan {
    /// How many accounts it adds.
    pub fn count(&self) -> usize {
        self.0.len()
    }
}
