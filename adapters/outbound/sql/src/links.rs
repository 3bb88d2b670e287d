//! Stores the links of accounts to a directory and to an identity provider.

use async_trait::async_trait;
use axle_domain::ports::{LinkRepository, LinkWrite, StoreError, WriteError};
use axle_domain::{AccountId, ExternalId, Link, Source, Timestamp};
use sqlx::any::AnyRow;
use sqlx::{AssertSqlSafe, query};

use crate::Database;
use crate::database::{Query, Session, placeholders};
use crate::row::Columns;

const COLUMNS: &str =
    "account_id, source, issuer, subject, follows_name, tokens_revoked_at, checked_at";

const DELETE_ALL: &str = "DELETE FROM axle_links WHERE account_id = $1";

#[async_trait]
impl LinkRepository for Database {
    async fn find(&self, identity: &ExternalId) -> Result<Option<Link>, StoreError> {
        let find = bind_identity(select("source = $1 AND issuer = $2 AND subject = $3"), identity);
        self.read(find).await?.first().map(link).transpose()
    }

    async fn of_account(&self, account: AccountId) -> Result<Vec<Link>, StoreError> {
        let find = select("account_id = $1 ORDER BY source").bind(account.0.to_string());
        self.read(find).await?.iter().map(link).collect()
    }

    async fn checked_before(&self, time: Timestamp, limit: u32) -> Result<Vec<Link>, StoreError> {
        let due = select("source = 'ldap' AND checked_at < $1 ORDER BY checked_at LIMIT $2");
        self.read(due.bind(time.millis()).bind(i64::from(limit))).await?.iter().map(link).collect()
    }

    async fn mark_checked(&self, accounts: &[AccountId], at: Timestamp) -> Result<(), StoreError> {
        if accounts.is_empty() {
            return Ok(());
        }
        let (list, time) = (placeholders(1, accounts.len()), accounts.len() + 1);
        let sql = format!(
            "UPDATE axle_links SET checked_at = ${time} WHERE source = 'ldap' AND account_id IN {list}"
        );
        let mark =
            accounts.iter().fold(query(AssertSqlSafe(sql)), |mark, id| mark.bind(id.0.to_string()));
        self.write(mark.bind(at.millis())).await.map(drop)
    }

    async fn revoke_all_tokens(&self, at: Timestamp) -> Result<(), StoreError> {
        let revoke = query("UPDATE axle_links SET tokens_revoked_at = $1 WHERE source = 'oidc'");
        self.write(revoke.bind(at.millis())).await.map(drop)
    }
}

/// Runs the write in a transaction. After an error, the caller must roll back.
pub(crate) async fn write(
    transaction: &mut Session,
    owner: AccountId,
    write: &LinkWrite,
) -> Result<(), WriteError> {
    let of_owner = |sql| query(sql).bind(owner.0.to_string());
    match write {
        LinkWrite::Put(link) => {
            let delete = of_owner("DELETE FROM axle_links WHERE account_id = $1 AND source = $2");
            transaction.write(delete.bind(link.identity.source.as_str())).await?;
            let sql = format!(
                "INSERT INTO axle_links ({COLUMNS}) VALUES {} ON CONFLICT DO NOTHING",
                placeholders(1, 7)
            );
            let insert =
                bind_identity(query(AssertSqlSafe(sql)).bind(owner.0.to_string()), &link.identity)
                    .bind(i64::from(link.follows_name))
                    .bind(link.tokens_revoked_at.map(Timestamp::millis))
                    .bind(link.checked_at.millis());
            if transaction.write(insert).await? == 0 {
                return Err(WriteError::Stale);
            }
        }
        LinkWrite::RevokeTokens(at) => {
            let revoke = "UPDATE axle_links SET tokens_revoked_at = $2 WHERE account_id = $1";
            transaction.write(of_owner(revoke).bind(at.millis())).await?;
        }
        LinkWrite::RemoveAll => {
            transaction.write(of_owner(DELETE_ALL)).await?;
        }
        LinkWrite::RemoveKeepingRevocation(next_id) => {
            let keep = "UPDATE axle_links SET account_id = $2
                        WHERE account_id = $1 AND source = 'oidc' AND tokens_revoked_at IS NOT NULL";
            transaction.write(of_owner(keep).bind(next_id.0.to_string())).await?;
            transaction.write(of_owner(DELETE_ALL)).await?;
        }
    }
    Ok(())
}

fn select(condition: &'static str) -> Query<'static> {
    query(AssertSqlSafe(format!("SELECT {COLUMNS} FROM axle_links WHERE {condition}")))
}

fn bind_identity<'a>(query: Query<'a>, identity: &ExternalId) -> Query<'a> {
    query
        .bind(identity.source.as_str())
        .bind(identity.issuer.clone())
        .bind(identity.subject.clone())
}

pub(crate) fn source(row: &AnyRow) -> Result<Source, StoreError> {
    let name: String = row.column("source")?;
    let source = [Source::Ldap, Source::Oidc].into_iter().find(|source| source.as_str() == name);
    source.ok_or_else(|| StoreError::new(format!("a link has the unknown source {name:?}")))
}

fn link(row: &AnyRow) -> Result<Link, StoreError> {
    Ok(Link {
        account: AccountId(row.id("account_id")?),
        identity: ExternalId {
            source: source(row)?,
            issuer: row.column("issuer")?,
            subject: row.column("subject")?,
        },
        follows_name: row.flag("follows_name")?,
        tokens_revoked_at: row.optional_time("tokens_revoked_at")?,
        checked_at: row.time("checked_at")?,
    })
}
