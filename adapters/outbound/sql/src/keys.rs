//! Stores the keys that sign and encrypt tokens.

use async_trait::async_trait;
use axle_domain::ports::{KeyRepository, StoreError};
use axle_domain::{Key, KeyId, KeyState};
use secrecy::ExposeSecret;
use sqlx::any::AnyRow;
use sqlx::query;

use crate::Database;
use crate::database::{Query, Session};
use crate::row::Columns;

#[async_trait]
impl KeyRepository for Database {
    async fn list(&self) -> Result<Vec<Key>, StoreError> {
        let key = |row: &AnyRow| {
            Ok(Key {
                id: KeyId(row.column("id")?),
                material: row.column::<String>("material")?.into(),
                created_at: row.time("created_at")?,
                state: row.optional_time("retired_at")?.map_or(KeyState::Active, KeyState::Retired),
            })
        };
        let all = query(
            "SELECT id, material, created_at, retired_at FROM axle_keys ORDER BY created_at, id",
        );
        self.watch(all).await?.iter().map(key).collect()
    }

    async fn insert_first(&self, key: &Key) -> Result<bool, StoreError> {
        let mut transaction = self.begin_serial().await?;
        let inserted = transaction.write(insert_unless_one_is_active(key)).await? == 1;
        transaction.commit().await?;
        Ok(inserted)
    }

    async fn rotate(&self, key: &Key) -> Result<(), StoreError> {
        let mut transaction = self.begin_serial().await?;
        rotate(&mut transaction, key).await?;
        transaction.commit().await
    }

    async fn replace_material(&self, key: &Key) -> Result<(), StoreError> {
        let replace = query("UPDATE axle_keys SET material = $2 WHERE id = $1");
        self.write(replace.bind(&key.id.0).bind(key.material.expose_secret())).await?;
        if self.is_sqlite() {
            // Without a checkpoint, the page with the unencrypted key would stay on disk for a
            // while.
            self.write(query("PRAGMA wal_checkpoint(TRUNCATE)")).await?;
        }
        Ok(())
    }

    async fn remove_retired(&self, id: &KeyId) -> Result<bool, StoreError> {
        Ok(self.write(remove_retired(id)).await? == 1)
    }

    async fn rotate_and_remove(&self, successor: &Key, id: &KeyId) -> Result<bool, StoreError> {
        let mut transaction = self.begin_serial().await?;
        rotate(&mut transaction, successor).await?;
        let existed = transaction.write(remove_retired(id)).await? == 1;
        transaction.commit().await?;
        Ok(existed)
    }
}

async fn rotate(transaction: &mut Session, key: &Key) -> Result<(), StoreError> {
    let retire = query("UPDATE axle_keys SET retired_at = $1 WHERE retired_at IS NULL");
    transaction.write(retire.bind(key.created_at.millis())).await?;
    transaction.write(insert_unless_one_is_active(key)).await.map(drop)
}

fn remove_retired(id: &KeyId) -> Query<'_> {
    query("DELETE FROM axle_keys WHERE id = $1 AND retired_at IS NOT NULL").bind(&id.0)
}

fn insert_unless_one_is_active(key: &Key) -> Query<'_> {
    query(
        "INSERT INTO axle_keys (id, material, created_at) SELECT $1, $2, $3
         WHERE NOT EXISTS (SELECT 1 FROM axle_keys WHERE retired_at IS NULL)",
    )
    .bind(&key.id.0)
    .bind(key.material.expose_secret())
    .bind(key.created_at.millis())
}
