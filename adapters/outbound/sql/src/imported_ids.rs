//! Stores the ids that imported accounts had in the system they came from.

use std::collections::HashMap;

use async_trait::async_trait;
use axle_domain::AccountId;
use axle_domain::ports::{ImportedIds, StoreError};
use sqlx::{AssertSqlSafe, query};

use crate::Database;
use crate::database::{Query, placeholders};
use crate::row::Columns;

/// The number of accounts that one statement handles.
const ROWS_PER_STATEMENT: usize = 128;

#[async_trait]
impl ImportedIds for Database {
    async fn save(&self, ids: &[(AccountId, String)]) -> Result<(), StoreError> {
        let mut transaction = self.begin().await?;
        for ids in ids.chunks(ROWS_PER_STATEMENT) {
            let values = placeholders(ids.len(), 2);
            let sql =
                format!("INSERT INTO axle_imported_ids (account_id, imported_id) VALUES {values}");
            let insert = ids.iter().fold(query(AssertSqlSafe(sql)), |insert, (account, id)| {
                insert.bind(account.0.to_string()).bind(id.clone())
            });
            transaction.write(insert).await?;
        }
        transaction.commit().await
    }

    async fn find(&self, accounts: &[AccountId]) -> Result<HashMap<AccountId, String>, StoreError> {
        let mut found = HashMap::new();
        for accounts in accounts.chunks(ROWS_PER_STATEMENT) {
            for row in self.read(for_accounts("SELECT account_id, imported_id", accounts)).await? {
                found.insert(AccountId(row.id("account_id")?), row.column("imported_id")?);
            }
        }
        Ok(found)
    }

    async fn forget(&self, accounts: &[AccountId]) -> Result<(), StoreError> {
        for accounts in accounts.chunks(ROWS_PER_STATEMENT) {
            self.write(for_accounts("DELETE", accounts)).await?;
        }
        Ok(())
    }
}

/// Builds a `SELECT` or a `DELETE` for the rows of these accounts.
fn for_accounts(action: &'static str, accounts: &[AccountId]) -> Query<'static> {
    let list = placeholders(1, accounts.len());
    let sql = format!("{action} FROM axle_imported_ids WHERE account_id IN {list}");
    accounts.iter().fold(query(AssertSqlSafe(sql)), |query, id| query.bind(id.0.to_string()))
}
