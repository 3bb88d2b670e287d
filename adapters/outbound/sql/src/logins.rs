//! Stores logins, refresh tokens, and the change feed that servers poll to invalidate their caches.

use async_trait::async_trait;
use axle_domain::ports::{Changes, Cursor, LoginRepository, Rotation, StoreError};
use axle_domain::{AccountId, Digest, Login, LoginId, RefreshRecord, Timestamp};
use sqlx::any::AnyRow;
use sqlx::query;

use crate::Database;
use crate::database::{BATCH_SIZE, Query, Session};
use crate::row::{Columns, single_row};

/// How many changes the feed keeps. A server that falls further behind invalidates its whole cache.
const FEED_LENGTH: i64 = 1000;

#[async_trait]
impl LoginRepository for Database {
    async fn insert(
        &self,
        login: &Login,
        refresh: Option<&RefreshRecord>,
    ) -> Result<(), StoreError> {
        let insert = query(
            "INSERT INTO axle_logins (id, account_id, generation, expires_at)
             VALUES ($1, $2, $3, $4)",
        )
        .bind(login.id.0.to_string())
        .bind(login.account.0.to_string())
        .bind(login.generation)
        .bind(login.expires_at.millis());
        let Some(refresh) = refresh else { return self.write(insert).await.map(drop) };
        let mut transaction = self.begin().await?;
        transaction.write(insert).await?;
        transaction.write(insert_refresh(refresh)).await?;
        transaction.commit().await
    }

    async fn find(&self, id: LoginId) -> Result<Option<Login>, StoreError> {
        let find =
            query("SELECT id, account_id, generation, expires_at FROM axle_logins WHERE id = $1");
        self.read(find.bind(id.0.to_string())).await?.first().map(login).transpose()
    }

    async fn logins_of_account(
        &self,
        account: AccountId,
        limit: u32,
    ) -> Result<Option<Vec<Login>>, StoreError> {
        let all = query(
            "SELECT id, account_id, generation, expires_at FROM axle_logins WHERE account_id = $1
             ORDER BY expires_at DESC LIMIT $2",
        );
        let rows = self.read(all.bind(account.0.to_string()).bind(i64::from(limit))).await?;
        rows.iter().map(login).collect::<Result<_, _>>().map(Some)
    }

    /// Each batch commits together with its notice, so a failure leaves no deleted login in a
    /// server's cache. One transaction for all would hold the write lock for too long.
    async fn end_every_login(&self) -> Result<bool, StoreError> {
        let delete = "DELETE FROM axle_logins WHERE id IN (SELECT id FROM axle_logins LIMIT $1)";
        loop {
            let mut transaction = self.begin_serial().await?;
            let deleted = transaction.write(query(delete).bind(BATCH_SIZE as i64)).await?;
            announce_everyone(&mut transaction).await?;
            transaction.commit().await?;
            if deleted < BATCH_SIZE as u64 {
                return Ok(true);
            }
        }
    }

    async fn end(&self, login: &Login) -> Result<(), StoreError> {
        let delete = query("DELETE FROM axle_logins WHERE id = $1").bind(login.id.0.to_string());
        let mut transaction = self.begin_serial().await?;
        transaction.write(delete).await?;
        announce(&mut transaction, login.account).await?;
        transaction.commit().await
    }

    async fn find_refresh(&self, digest: &Digest) -> Result<Option<RefreshRecord>, StoreError> {
        let find = query("SELECT login_id, expires_at FROM axle_refresh_tokens WHERE digest = $1");
        let record = |row: &AnyRow| {
            let login = LoginId(row.id("login_id")?);
            let expires_at = row.time("expires_at")?;
            Ok(RefreshRecord { digest: *digest, login, expires_at })
        };
        self.read(find.bind(hex::encode(digest.0))).await?.first().map(record).transpose()
    }

    async fn rotate(
        &self,
        used: &Digest,
        next: &RefreshRecord,
        keep_until: Timestamp,
        now: Timestamp,
    ) -> Result<Option<Timestamp>, StoreError> {
        let rotation = Rotation { used: *used, next: next.clone(), keep_until, now };
        let mut transaction = self.begin().await?;
        let first_use = rotate(&mut transaction, &rotation).await?;
        match first_use {
            Some(_) => transaction.commit().await?,
            None => transaction.roll_back().await?,
        }
        Ok(first_use)
    }

    async fn announce(&self, account: AccountId) -> Result<(), StoreError> {
        let mut transaction = self.begin_serial().await?;
        announce(&mut transaction, account).await?;
        transaction.commit().await
    }

    async fn changes(&self, cursor: Option<Cursor>) -> Result<(Changes, Cursor), StoreError> {
        if let Some(Cursor(seen)) = cursor {
            // The query includes the last row seen. If that row is still there, no later row has
            // been trimmed.
            let since = query(
                "SELECT revision, account_id FROM axle_changes
                 WHERE revision >= $1 ORDER BY revision",
            );
            let rows = self.watch(since.bind(seen)).await?;
            let first: Option<i64> = rows.first().map(|row| row.column("revision")).transpose()?;
            let has_no_gap = first.unwrap_or(0) == seen || (seen == 0 && first == Some(1));
            if has_no_gap {
                let new_rows = rows.iter().skip(usize::from(seen > 0));
                let accounts = new_rows.map(|row| row.id("account_id").map(AccountId));
                let accounts: Vec<_> = accounts.collect::<Result<_, _>>()?;
                let cursor = Cursor(seen + accounts.len() as i64);
                return Ok((Changes::Accounts(accounts), cursor));
            }
        }
        let latest = query("SELECT COALESCE(MAX(revision), 0) AS latest FROM axle_changes");
        let rows = self.watch(latest).await?;
        let cursor = Cursor(single_row(&rows)?.column("latest")?);
        Ok((Changes::Unknown, cursor))
    }

    async fn purge(&self, before: Timestamp) -> Result<(), StoreError> {
        let tokens = "DELETE FROM axle_refresh_tokens WHERE digest IN
                      (SELECT digest FROM axle_refresh_tokens WHERE expires_at < $1 LIMIT $2)";
        let logins = "DELETE FROM axle_logins WHERE expires_at < $1 AND id IN
                      (SELECT id FROM axle_logins WHERE expires_at < $1 LIMIT $2)";
        self.in_batches(tokens, before.millis()).await?;
        self.in_batches(logins, before.millis()).await
    }
}

/// Appends a change of `account` to the feed, and trims the oldest changes.
///
/// `transaction` must come from `begin_serial`. A database sequence cannot replace that lock: its
/// numbers can commit out of order, and a server that had seen a later number would miss an earlier
/// one.
pub(crate) async fn announce(
    transaction: &mut Session,
    account: AccountId,
) -> Result<(), StoreError> {
    let append = query(
        "INSERT INTO axle_changes (revision, account_id)
         SELECT COALESCE(MAX(revision), 0) + 1, $1 FROM axle_changes",
    );
    let trim = query(
        "DELETE FROM axle_changes WHERE revision <= (SELECT MAX(revision) FROM axle_changes) - $1",
    );
    transaction.write(append.bind(account.0.to_string())).await?;
    transaction.write(trim.bind(FEED_LENGTH)).await.map(drop)
}

/// Makes every server invalidate its whole cache. Appending two changes and keeping only the last
/// leaves a gap in the feed, which has that effect.
async fn announce_everyone(transaction: &mut Session) -> Result<(), StoreError> {
    for _ in 0..2 {
        announce(transaction, AccountId(uuid::Uuid::nil())).await?;
    }
    let trim = "DELETE FROM axle_changes WHERE revision < (SELECT MAX(revision) FROM axle_changes)";
    transaction.write(query(trim)).await.map(drop)
}

/// Runs a rotation in a transaction, and returns when the used token was first used. If the result
/// is `None`, that token no longer exists and the caller must roll back.
pub(crate) async fn rotate(
    transaction: &mut Session,
    Rotation { used, next, keep_until, now }: &Rotation,
) -> Result<Option<Timestamp>, StoreError> {
    let extend = query(
        "UPDATE axle_logins
         SET expires_at = CASE WHEN expires_at < $2 THEN $2 ELSE expires_at END
         WHERE id = $1",
    )
    .bind(next.login.0.to_string())
    .bind(keep_until.millis());
    let mark_used = query(
        "UPDATE axle_refresh_tokens SET used_at = COALESCE(used_at, $2) WHERE digest = $1
         RETURNING used_at",
    )
    .bind(hex::encode(used.0))
    .bind(now.millis());

    // The login's row is locked before its tokens, as it is in a logout, so the two cannot deadlock.
    transaction.write(extend).await?;
    let first_use = transaction.read(mark_used).await?.first().map(|row| row.time("used_at"));
    let Some(first_use) = first_use.transpose()? else { return Ok(None) };
    transaction.write(insert_refresh(next)).await?;
    Ok(Some(first_use))
}

fn login(row: &AnyRow) -> Result<Login, StoreError> {
    Ok(Login {
        id: LoginId(row.id("id")?),
        account: AccountId(row.id("account_id")?),
        generation: row.column("generation")?,
        expires_at: row.time("expires_at")?,
    })
}

fn insert_refresh(record: &RefreshRecord) -> Query<'static> {
    query("INSERT INTO axle_refresh_tokens (digest, login_id, expires_at) VALUES ($1, $2, $3)")
        .bind(hex::encode(record.digest.0))
        .bind(record.login.0.to_string())
        .bind(record.expires_at.millis())
}
