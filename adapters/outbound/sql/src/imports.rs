//! Stores imports, the ids that imported accounts had before, and which of them are still unused.

use std::collections::{HashMap, HashSet};

use async_trait::async_trait;
use axle_domain::AccountId;
use axle_domain::ports::{
    AccountWrite, ImportBatch, ImportRepository, ImportedIds, InsertError, StoreError,
    WriteCondition, WriteError,
};
use sqlx::{AssertSqlSafe, query};

use crate::database::{Query, Session, placeholders};
use crate::row::Columns;
use crate::{Database, accounts, second_factors};

/// The number of accounts that one statement handles.
const ROWS_PER_STATEMENT: usize = 128;

#[async_trait]
impl ImportRepository for Database {
    async fn store(
        &self,
        batch: &ImportBatch,
        on_stored: &(dyn Fn(usize) + Sync),
    ) -> Result<(), InsertError> {
        let mut transaction = self.begin().await?;
        if !remove_replaced(&mut transaction, batch).await?
            || !accounts::insert(&mut transaction, &batch.accounts, on_stored).await?
        {
            transaction.roll_back().await?;
            return Err(InsertError::EmailTaken);
        }
        for ids in batch.new_ids.chunks(ROWS_PER_STATEMENT) {
            let sql = format!(
                "INSERT INTO axle_unused_imports (account_id) VALUES {}",
                placeholders(ids.len(), 1)
            );
            transaction.write(bind_ids(sql, ids)).await?;
        }
        for ids in batch.old_ids.chunks(ROWS_PER_STATEMENT) {
            let values = placeholders(ids.len(), 2);
            let sql =
                format!("INSERT INTO axle_imported_ids (account_id, imported_id) VALUES {values}");
            let insert = ids.iter().fold(query(AssertSqlSafe(sql)), |insert, (account, id)| {
                insert.bind(account.0.to_string()).bind(id.clone())
            });
            transaction.write(insert).await?;
        }
        for factor in &batch.second_factors {
            transaction.write(second_factors::insert(factor)).await?;
        }
        Ok(transaction.commit().await?)
    }

    async fn unused(&self) -> Result<HashSet<AccountId>, StoreError> {
        let page = "SELECT account_id FROM axle_unused_imports WHERE account_id > $1
                    ORDER BY account_id LIMIT 10000";
        let (mut unused, mut after) = (HashSet::new(), String::new());
        loop {
            let rows = self.read(query(page).bind(after)).await?;
            let Some(last) = rows.last() else { return Ok(unused) };
            after = last.column("account_id")?;
            for row in &rows {
                unused.insert(AccountId(row.id("account_id")?));
            }
        }
    }

    async fn mark_used(&self, account: AccountId) -> Result<(), StoreError> {
        let find = for_accounts("SELECT account_id FROM axle_unused_imports", &[account]);
        if !self.read(find).await?.is_empty() {
            self.write(for_accounts("DELETE FROM axle_unused_imports", &[account])).await?;
        }
        Ok(())
    }
}

#[async_trait]
impl ImportedIds for Database {
    async fn find(&self, accounts: &[AccountId]) -> Result<HashMap<AccountId, String>, StoreError> {
        let mut found = HashMap::new();
        for accounts in accounts.chunks(ROWS_PER_STATEMENT) {
            let find =
                for_accounts("SELECT account_id, imported_id FROM axle_imported_ids", accounts);
            for row in self.read(find).await? {
                found.insert(AccountId(row.id("account_id")?), row.column("imported_id")?);
            }
        }
        Ok(found)
    }

    async fn forget(&self, accounts: &[AccountId]) -> Result<(), StoreError> {
        for accounts in accounts.chunks(ROWS_PER_STATEMENT) {
            self.write(for_accounts("DELETE FROM axle_imported_ids", accounts)).await?;
            self.write(for_accounts("DELETE FROM axle_unused_imports", accounts)).await?;
        }
        Ok(())
    }
}

/// Deletes the replaced accounts. Returns `false` if one has changed since it was read.
///
/// No server has cached a token of an unused account, so nothing is announced.
async fn remove_replaced(
    transaction: &mut Session,
    batch: &ImportBatch,
) -> Result<bool, StoreError> {
    for replaced in batch.replaced.chunks(ROWS_PER_STATEMENT) {
        for account in replaced {
            match accounts::write(
                transaction,
                &AccountWrite::Remove(account.clone(), WriteCondition::None),
            )
            .await
            {
                Ok(()) => {}
                Err(WriteError::Store(error)) => return Err(error),
                Err(WriteError::Stale | WriteError::LastAdministrator) => return Ok(false),
            }
        }
        let ids: Vec<_> = replaced.iter().map(|account| account.id).collect();
        for table in ["axle_imported_ids", "axle_unused_imports", "axle_second_factors"] {
            transaction.write(for_accounts(&format!("DELETE FROM {table}"), &ids)).await?;
        }
    }
    Ok(true)
}

/// Limits a `SELECT` or a `DELETE` to the rows of these accounts.
fn for_accounts(statement: &str, accounts: &[AccountId]) -> Query<'static> {
    bind_ids(
        format!("{statement} WHERE account_id IN {}", placeholders(1, accounts.len())),
        accounts,
    )
}

fn bind_ids(sql: String, accounts: &[AccountId]) -> Query<'static> {
    accounts.iter().fold(query(AssertSqlSafe(sql)), |query, id| query.bind(id.0.to_string()))
}
