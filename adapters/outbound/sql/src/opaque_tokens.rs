//! Stores the digests of opaque access tokens.

use async_trait::async_trait;
use axle_domain::ports::{OpaqueTokenRepository, StoreError, Verified};
use axle_domain::{Digest, LoginId, Timestamp};
use sqlx::any::AnyRow;
use sqlx::query;

use crate::Database;
use crate::row::Columns;

#[async_trait]
impl OpaqueTokenRepository for Database {
    async fn insert(&self, digest: &Digest, token: Verified) -> Result<(), StoreError> {
        let insert = query(
            "INSERT INTO axle_opaque_tokens (digest, login_id, expires_at) VALUES ($1, $2, $3)",
        )
        .bind(hex::encode(digest.0))
        .bind(token.login.0.to_string())
        .bind(token.expires_at.millis());
        self.write(insert).await.map(drop)
    }

    async fn find(&self, digest: &Digest) -> Result<Option<Verified>, StoreError> {
        let find = query("SELECT login_id, expires_at FROM axle_opaque_tokens WHERE digest = $1");
        let token = |row: &AnyRow| {
            Ok(Verified {
                login: LoginId(row.id("login_id")?),
                expires_at: row.time("expires_at")?,
            })
        };
        self.read(find.bind(hex::encode(digest.0))).await?.first().map(token).transpose()
    }

    async fn purge(&self, before: Timestamp) -> Result<(), StoreError> {
        let expired = "DELETE FROM axle_opaque_tokens WHERE digest IN
                       (SELECT digest FROM axle_opaque_tokens WHERE expires_at < $1 LIMIT $2)";
        self.in_batches(expired, before.millis()).await
    }

    async fn purge_spent(&self, before: Timestamp) -> Result<(), StoreError> {
        let spent = "DELETE FROM axle_opaque_tokens WHERE digest IN
                     (SELECT digest FROM axle_opaque_tokens t WHERE expires_at < $1
                        AND NOT EXISTS (SELECT 1 FROM axle_logins WHERE id = t.login_id)
                        AND NOT EXISTS (SELECT 1 FROM axle_login_details WHERE login_id = t.login_id)
                      LIMIT $2)";
        self.in_batches(spent, before.millis()).await
    }
}
