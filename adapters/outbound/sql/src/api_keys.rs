//! Stores API keys.

use std::convert::Infallible;

use async_trait::async_trait;
use axle_domain::ports::{ApiKeyRepository, ApiKeyWrite, StoreError, WriteError};
use axle_domain::{AccountId, ApiKey, ApiKeyId, Digest, Roles, Timestamp};
use sqlx::any::AnyRow;
use sqlx::{AssertSqlSafe, query};
use uuid::Uuid;

use crate::Database;
use crate::database::{Query, Session, placeholders};
use crate::row::{Columns, comma_separated, digest, single_row};

/// The table's columns, in the order in which `insert` binds them.
const COLUMNS: &str =
    "id, account_id, name, digest, roles, targets, created_at, expires_at, last_used_at";

#[async_trait]
impl ApiKeyRepository for Database {
    async fn find(&self, id: ApiKeyId) -> Result<Option<ApiKey>, StoreError> {
        self.read(select("WHERE id = $1").bind(id.0.to_string()))
            .await?
            .first()
            .map(key)
            .transpose()
    }

    async fn find_by_digest(&self, digest: &Digest) -> Result<Option<ApiKey>, StoreError> {
        let find = select("WHERE digest = $1").bind(hex::encode(digest.0));
        self.read(find).await?.first().map(key).transpose()
    }

    async fn list(&self, account: Option<AccountId>) -> Result<Vec<ApiKey>, StoreError> {
        let list = match account {
            Some(account) => select("WHERE account_id = $1").bind(account.0.to_string()),
            None => select(""),
        };
        self.read(list).await?.iter().map(key).collect()
    }

    async fn list_by_expiry(
        &self,
        now: Timestamp,
        offset: u64,
        limit: u32,
    ) -> Result<(Vec<ApiKey>, u64), StoreError> {
        let sql = format!(
            "SELECT {COLUMNS} FROM axle_api_keys
             ORDER BY CASE WHEN expires_at > $1 THEN 0 WHEN expires_at IS NULL THEN 1 ELSE 2 END, expires_at, id
             LIMIT $2 OFFSET $3"
        );
        let page = query(AssertSqlSafe(sql))
            .bind(now.millis())
            .bind(i64::from(limit))
            .bind(i64::try_from(offset).unwrap_or(i64::MAX));
        let keys = self.read(page).await?.iter().map(key).collect::<Result<_, _>>()?;
        let count = self.read(query("SELECT COUNT(*) AS n FROM axle_api_keys")).await?;
        Ok((keys, single_row(&count)?.column::<i64>("n")?.unsigned_abs()))
    }

    async fn note_use(&self, id: ApiKeyId, at: Timestamp) -> Result<(), StoreError> {
        let update = query("UPDATE axle_api_keys SET last_used_at = $2 WHERE id = $1");
        self.write(update.bind(id.0.to_string()).bind(at.millis())).await.map(drop)
    }

    async fn purge(&self, before: Timestamp) -> Result<(), StoreError> {
        let expired = "DELETE FROM axle_api_keys WHERE id IN
                       (SELECT id FROM axle_api_keys WHERE expires_at < $1 LIMIT $2)";
        self.in_batches(expired, before.millis()).await
    }
}

/// Runs the write in a transaction, and returns the keys that it deleted.
pub(crate) async fn write(
    transaction: &mut Session,
    owner: AccountId,
    write: &ApiKeyWrite,
) -> Result<Vec<ApiKey>, WriteError> {
    let delete = |column: &'static str, id: Uuid| {
        let sql = format!("DELETE FROM axle_api_keys WHERE {column} = $1 RETURNING {COLUMNS}");
        query(AssertSqlSafe(sql)).bind(id.to_string())
    };
    let deleted = match write {
        ApiKeyWrite::Insert(key) => {
            transaction.write(insert(key)).await?;
            Vec::new()
        }
        ApiKeyWrite::Revoke(id) => transaction.read(delete("id", id.0)).await?,
        ApiKeyWrite::RevokeAll => transaction.read(delete("account_id", owner.0)).await?,
    };
    if matches!(write, ApiKeyWrite::Revoke(_)) && deleted.is_empty() {
        return Err(WriteError::Stale);
    }
    Ok(deleted.iter().map(key).collect::<Result<_, _>>()?)
}

fn insert(key: &ApiKey) -> Query<'static> {
    let sql = format!("INSERT INTO axle_api_keys ({COLUMNS}) VALUES {}", placeholders(1, 9));
    query(AssertSqlSafe(sql))
        .bind(key.id.0.to_string())
        .bind(key.account.0.to_string())
        .bind(key.name.clone())
        .bind(hex::encode(key.digest.0))
        .bind(key.roles.to_string())
        .bind(comma_separated(&key.only))
        .bind(key.created_at.millis())
        .bind(key.expires_at.map(Timestamp::millis))
        .bind(key.last_used_at.map(Timestamp::millis))
}

fn select(condition: &'static str) -> Query<'static> {
    query(AssertSqlSafe(format!(
        "SELECT {COLUMNS} FROM axle_api_keys {condition} ORDER BY created_at, id"
    )))
}

fn key(row: &AnyRow) -> Result<ApiKey, StoreError> {
    Ok(ApiKey {
        id: ApiKeyId(row.id("id")?),
        account: AccountId(row.id("account_id")?),
        name: row.column("name")?,
        digest: row.parsed("digest", digest)?,
        roles: row.parsed("roles", |roles| Roles::parse(roles.split(',')))?,
        only: row.list("targets", |target| Ok::<_, Infallible>(target.into()))?,
        created_at: row.time("created_at")?,
        expires_at: row.optional_time("expires_at")?,
        last_used_at: row.optional_time("last_used_at")?,
    })
}
