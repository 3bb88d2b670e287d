//! Stores last logins, and reads the facts of many accounts at once.

use std::collections::HashMap;

use async_trait::async_trait;
use axle_domain::ports::{AccountFactsRepository, StoreError};
use axle_domain::{AccountFacts, AccountId, Timestamp};
use sqlx::any::AnyRow;
use sqlx::{AssertSqlSafe, query};

use crate::database::placeholders;
use crate::row::Columns;
use crate::{Database, links};

const IDS_PER_QUERY: usize = 256;

#[async_trait]
impl AccountFactsRepository for Database {
    async fn find(
        &self,
        accounts: &[AccountId],
    ) -> Result<HashMap<AccountId, AccountFacts>, StoreError> {
        let mut found: HashMap<_, AccountFacts> = HashMap::new();
        for (id, row) in self.rows_of(accounts, "at FROM axle_last_logins").await? {
            found.entry(id).or_default().last_login_at = Some(row.time("at")?);
        }
        for (id, row) in self.rows_of(accounts, "confirmed FROM axle_second_factors").await? {
            found.entry(id).or_default().has_totp = row.flag("confirmed")?;
        }
        for (id, row) in self.rows_of(accounts, "source FROM axle_links").await? {
            let sources = &mut found.entry(id).or_default().sources;
            sources.push(links::source(&row)?);
            sources.sort_by_key(|source| source.as_str());
        }
        Ok(found)
    }

    async fn record_login(&self, account: AccountId, at: Timestamp) -> Result<(), StoreError> {
        let put = query(
            "INSERT INTO axle_last_logins (account_id, at) VALUES ($1, $2)
             ON CONFLICT (account_id) DO UPDATE SET at = $2 WHERE axle_last_logins.at < $2",
        );
        self.write(put.bind(account.0.to_string()).bind(at.millis())).await.map(drop)
    }

    async fn forget(&self, account: AccountId) -> Result<(), StoreError> {
        let delete = query("DELETE FROM axle_last_logins WHERE account_id = $1");
        self.write(delete.bind(account.0.to_string())).await.map(drop)
    }
}

impl Database {
    /// Reads one column of a table for these accounts.
    async fn rows_of(
        &self,
        accounts: &[AccountId],
        column_from_table: &'static str,
    ) -> Result<Vec<(AccountId, AnyRow)>, StoreError> {
        let mut rows = Vec::new();
        for accounts in accounts.chunks(IDS_PER_QUERY) {
            let list = placeholders(1, accounts.len());
            let sql = format!("SELECT account_id, {column_from_table} WHERE account_id IN {list}");
            let find = accounts
                .iter()
                .fold(query(AssertSqlSafe(sql)), |find, id| find.bind(id.0.to_string()));
            for row in self.read(find).await? {
                rows.push((AccountId(row.id("account_id")?), row));
            }
        }
        Ok(rows)
    }
}
