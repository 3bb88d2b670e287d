//! Counts the wrong passwords that have been sent to each directory entry.

use async_trait::async_trait;
use axle_domain::ports::{DirectoryFailures, StoreError};
use axle_domain::{Digest, Limit, Timestamp};
use sqlx::query;

use crate::Database;
use crate::database::Query;
use crate::row::Columns;

#[async_trait]
impl DirectoryFailures for Database {
    async fn reserve(
        &self,
        key: &Digest,
        limit: Limit,
        now: Timestamp,
    ) -> Result<bool, StoreError> {
        let sql = "INSERT INTO axle_directory_failures AS stored (digest, failures, latest_at)
                   VALUES ($1, 1, $2)
                   ON CONFLICT (digest) DO UPDATE SET latest_at = $2,
                     failures = CASE WHEN stored.latest_at <= $3 THEN 1 ELSE stored.failures + 1 END
                   WHERE stored.latest_at <= $3 OR stored.failures < $4";
        let reserve = for_key(sql, key)
            .bind(now.millis())
            .bind((now - limit.window).millis())
            .bind(i64::from(limit.failures.get()));
        Ok(self.write(reserve).await? > 0)
    }

    async fn release(&self, key: &Digest) -> Result<(), StoreError> {
        let sql = "UPDATE axle_directory_failures SET failures = failures - 1
                   WHERE digest = $1 AND failures > 0";
        self.write(for_key(sql, key)).await.map(drop)
    }

    async fn find(&self, key: &Digest) -> Result<Option<(u32, Timestamp)>, StoreError> {
        let sql = "SELECT failures, latest_at FROM axle_directory_failures WHERE digest = $1";
        let rows = self.read(for_key(sql, key)).await?;
        let Some(row) = rows.first() else { return Ok(None) };
        let count = u32::try_from(row.column::<i64>("failures")?).map_err(StoreError::new)?;
        Ok(Some((count, row.time("latest_at")?)))
    }

    async fn clear(&self, key: &Digest) -> Result<(), StoreError> {
        self.write(for_key("DELETE FROM axle_directory_failures WHERE digest = $1", key))
            .await
            .map(drop)
    }

    async fn purge(&self, before: Timestamp) -> Result<(), StoreError> {
        let old = "DELETE FROM axle_directory_failures WHERE digest IN
                   (SELECT digest FROM axle_directory_failures WHERE latest_at < $1 LIMIT $2)";
        self.in_batches(old, before.millis()).await
    }
}

fn for_key(sql: &'static str, key: &Digest) -> Query<'static> {
    query(sql).bind(hex::encode(key.0))
}
