//! Stores password links.

use async_trait::async_trait;
use axle_domain::ports::{PasswordLinkRepository, PasswordLinkWrite, StoreError, WriteError};
use axle_domain::{AccountId, Digest, PasswordLink, Timestamp};
use sqlx::any::AnyRow;
use sqlx::query;

use crate::Database;
use crate::database::Session;
use crate::row::{Columns, digest};

#[async_trait]
impl PasswordLinkRepository for Database {
    async fn of_account(&self, account: AccountId) -> Result<Option<PasswordLink>, StoreError> {
        let find = query(
            "SELECT account_id, digest, expires_at FROM axle_password_links WHERE account_id = $1",
        );
        self.read(find.bind(account.0.to_string())).await?.first().map(link).transpose()
    }

    async fn find(&self, digest: &Digest) -> Result<Option<PasswordLink>, StoreError> {
        let find = query(
            "SELECT account_id, digest, expires_at FROM axle_password_links WHERE digest = $1",
        );
        self.read(find.bind(hex::encode(digest.0))).await?.first().map(link).transpose()
    }

    async fn purge(&self, before: Timestamp) -> Result<(), StoreError> {
        let expired = "DELETE FROM axle_password_links WHERE expires_at < $1 AND account_id IN
                       (SELECT account_id FROM axle_password_links WHERE expires_at < $1 LIMIT $2)";
        self.in_batches(expired, before.millis()).await
    }
}

/// Runs the write in a transaction. After an error, the caller must roll back.
pub(crate) async fn write(
    transaction: &mut Session,
    owner: AccountId,
    write: &PasswordLinkWrite,
) -> Result<(), WriteError> {
    let of_owner = |sql| query(sql).bind(owner.0.to_string());
    match write {
        PasswordLinkWrite::Put(link) => {
            let put = of_owner(
                "INSERT INTO axle_password_links (account_id, digest, expires_at) VALUES ($1, $2, $3)
                 ON CONFLICT (account_id) DO UPDATE SET digest = $2, expires_at = $3",
            );
            transaction
                .write(put.bind(hex::encode(link.digest.0)).bind(link.expires_at.millis()))
                .await?;
        }
        PasswordLinkWrite::Redeem(digest) => {
            let redeem =
                of_owner("DELETE FROM axle_password_links WHERE account_id = $1 AND digest = $2");
            if transaction.write(redeem.bind(hex::encode(digest.0))).await? == 0 {
                return Err(WriteError::Stale);
            }
        }
        PasswordLinkWrite::Cancel => {
            transaction
                .write(of_owner("DELETE FROM axle_password_links WHERE account_id = $1"))
                .await?;
        }
    }
    Ok(())
}

fn link(row: &AnyRow) -> Result<PasswordLink, StoreError> {
    Ok(PasswordLink {
        account: AccountId(row.id("account_id")?),
        digest: row.parsed("digest", digest)?,
        expires_at: row.time("expires_at")?,
    })
}
