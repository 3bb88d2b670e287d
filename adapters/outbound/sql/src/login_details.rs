//! Stores the details of each login: its times, its address and its chain of refresh tokens.

use async_trait::async_trait;
use axle_domain::ports::{LoginDetailsRepository, StoreError};
use axle_domain::{AccountId, Digest, LoginDetails, LoginId, RefreshChain, Timestamp};
use sqlx::any::AnyRow;
use sqlx::{AssertSqlSafe, query};

use crate::Database;
use crate::database::{Query, placeholders};
use crate::row::{Columns, comma_separated, digest};

/// The table's columns, in the order in which `save` binds them.
const COLUMNS: &str = "login_id, account_id, began_at, first_seen_at, refreshed_at, address, \
                       expires_at, family, adopted, adopted_step, next_step, first_uses, version";

#[async_trait]
impl LoginDetailsRepository for Database {
    async fn save(&self, details: &LoginDetails) -> Result<bool, StoreError> {
        Ok(self.write(save(details)).await? == 1)
    }

    async fn find(&self, login: LoginId) -> Result<Option<LoginDetails>, StoreError> {
        self.details_where("login_id = $1", login.0.to_string()).await
    }

    async fn find_by_chain_digest(
        &self,
        mark: &Digest,
    ) -> Result<Option<LoginDetails>, StoreError> {
        self.details_where("family = $1 OR adopted = $1", hex::encode(mark.0)).await
    }

    async fn ids_of(&self, account: AccountId, limit: u32) -> Result<Vec<LoginId>, StoreError> {
        let ids = query(
            "SELECT login_id FROM axle_login_details WHERE account_id = $1
             ORDER BY expires_at DESC LIMIT $2",
        );
        let rows = self.read(ids.bind(account.0.to_string()).bind(i64::from(limit))).await?;
        rows.iter().map(|row| row.id("login_id").map(LoginId)).collect()
    }

    async fn purge(&self, before: Timestamp) -> Result<(), StoreError> {
        let expired = "DELETE FROM axle_login_details WHERE expires_at < $1 AND login_id IN
                       (SELECT login_id FROM axle_login_details WHERE expires_at < $1 LIMIT $2)";
        self.in_batches(expired, before.millis()).await
    }
}

impl Database {
    async fn details_where(
        &self,
        condition: &'static str,
        key: String,
    ) -> Result<Option<LoginDetails>, StoreError> {
        let sql = format!("SELECT {COLUMNS} FROM axle_login_details WHERE {condition}");
        self.read(query(AssertSqlSafe(sql)).bind(key)).await?.first().map(details).transpose()
    }
}

/// Returns the statement that stores the details. It changes no row if they are stale.
pub(crate) fn save(details: &LoginDetails) -> Query<'static> {
    let sql = format!(
        "INSERT INTO axle_login_details ({COLUMNS}) VALUES {}
         ON CONFLICT (login_id) DO UPDATE
         SET refreshed_at = $5, address = $6, expires_at = $7, family = $8, adopted = $9,
             adopted_step = $10, next_step = $11, first_uses = $12, version = $13
         WHERE axle_login_details.version = $13 - 1",
        placeholders(1, 13)
    );
    let chain = &details.chain;
    query(AssertSqlSafe(sql))
        .bind(details.login.0.to_string())
        .bind(details.account.0.to_string())
        .bind(details.began_at.map(Timestamp::millis))
        .bind(details.first_seen_at.millis())
        .bind(details.refreshed_at.map(Timestamp::millis))
        .bind(details.address.to_string())
        .bind(details.expires_at.millis())
        .bind(chain.family.map(|family| hex::encode(family.0)))
        .bind(chain.adopted.map(|(token, _)| hex::encode(token.0)))
        .bind(chain.adopted.map_or(0, |(_, step)| i64::from(step)))
        .bind(i64::from(chain.next_step))
        .bind(comma_separated(chain.first_uses.iter().map(|at| at.millis())))
        .bind(details.version)
}

fn details(row: &AnyRow) -> Result<LoginDetails, StoreError> {
    let step = |name| u32::try_from(row.column::<i64>(name)?).map_err(StoreError::new);
    Ok(LoginDetails {
        login: LoginId(row.id("login_id")?),
        account: AccountId(row.id("account_id")?),
        began_at: row.optional_time("began_at")?,
        first_seen_at: row.time("first_seen_at")?,
        refreshed_at: row.optional_time("refreshed_at")?,
        address: row.parsed("address", str::parse)?,
        expires_at: row.time("expires_at")?,
        chain: RefreshChain {
            family: row.optional("family", digest)?,
            adopted: row.optional("adopted", digest)?.zip(Some(step("adopted_step")?)),
            next_step: step("next_step")?,
            first_uses: row.times("first_uses")?,
        },
        version: row.column("version")?,
    })
}
