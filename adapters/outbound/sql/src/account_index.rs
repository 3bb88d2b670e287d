//! Filters and counts accounts. Each query scans the index `axle_accounts_for_filters`, which holds
//! every column that a filter needs.

use async_trait::async_trait;
use axle_domain::ports::{AccountIndex, AccountQuery, StoreError};
use axle_domain::{Account, AccountFilter, Role, Roles};
use sqlx::query;

use crate::Database;
use crate::accounts::{COLUMNS, account};
use crate::conditions::{Conditions, contains_pattern};
use crate::row::{Columns, single_row};

#[async_trait]
impl AccountIndex for Database {
    async fn list(
        &self,
        filter: &AccountFilter,
        page: &AccountQuery,
    ) -> Result<Vec<Account>, StoreError> {
        let mut conditions = conditions(filter, &page.search);
        if let Some(after) = &page.after {
            conditions.text("email > ?", after.as_str());
        }
        let (limit, offset) = (page.limit, i64::try_from(page.offset).unwrap_or(i64::MAX));
        // The inner query reads only the index, so the rows that the offset skips are never fetched.
        let list = conditions.query(|conditions| {
            format!(
                "SELECT {COLUMNS} FROM axle_accounts WHERE email IN
                 (SELECT email FROM axle_accounts WHERE {conditions} ORDER BY email LIMIT {limit} OFFSET {offset})
                 ORDER BY email"
            )
        });
        let mut accounts = Vec::new();
        for row in self.read(list).await? {
            match account(&row) {
                Ok(account) => accounts.push(account),
                Err(error) => tracing::warn!("{error}; it is left out"),
            }
        }
        Ok(accounts)
    }

    async fn count(&self, filter: &AccountFilter, search: &str) -> Result<u64, StoreError> {
        let count = conditions(filter, search).query(|conditions| {
            format!("SELECT COUNT(*) AS n FROM axle_accounts WHERE {conditions}")
        });
        single_row(&self.read(count).await?)?.column("n").map(i64::unsigned_abs)
    }

    async fn count_by_roles(&self) -> Result<Vec<(Roles, u64)>, StoreError> {
        // The accounts with extra roles have an index of their own, which is ordered by roles.
        let with_extra_roles = query(
            "SELECT roles, COUNT(*) AS n FROM axle_accounts WHERE roles <> 'ROLE_USER' GROUP BY roles",
        );
        let mut counts = Vec::new();
        let mut others = self.count(&AccountFilter::default(), "").await?;
        for row in self.read(with_extra_roles).await? {
            let names: String = row.column("roles")?;
            let valid = names.split(',').filter(|name| Role::parse(name).is_ok());
            let holders = row.column::<i64>("n")?.unsigned_abs();
            others = others.saturating_sub(holders);
            counts.push((Roles::parse(valid).unwrap_or_default(), holders));
        }
        counts.push((Roles::default(), others));
        Ok(counts)
    }
}

fn conditions(filter: &AccountFilter, search: &str) -> Conditions {
    let mut conditions = Conditions::default();
    if let Some(enabled) = filter.enabled {
        conditions.number("enabled = ?", enabled);
    }
    if let Some(has_totp) = filter.has_totp {
        conditions.number("has_totp = ?", has_totp);
    }
    if let Some(time) = filter.last_login_before {
        // An account that has never logged in has 0, and matches any time.
        conditions.number("last_login_at < ?", time.millis().max(1));
    }
    if let Some(role) = filter.role.as_ref().filter(|role| **role != Role::USER) {
        let pattern = contains_pattern(&format!(",{role},"));
        conditions.text("roles <> 'ROLE_USER' AND ',' || roles || ',' LIKE ? ESCAPE '!'", pattern);
    }
    if !search.is_empty() {
        conditions.text("email LIKE ? ESCAPE '!'", contains_pattern(search));
    }
    conditions
}
