//! Stores what login throttling needs: failed attempts, and the networks familiar to each account.

use std::net::IpAddr;

use async_trait::async_trait;
use axle_domain::ports::{StoreError, ThrottleRepository};
use axle_domain::{Attempt, Email, Limit, Limits, Network, Standing, Timestamp};
use sqlx::query;

use crate::Database;
use crate::database::Query;
use crate::row::{Columns, single_row};

#[async_trait]
impl ThrottleRepository for Database {
    async fn standing(&self, attempt: &Attempt, limits: &Limits) -> Result<Standing, StoreError> {
        let offset = |limit: Limit| i64::from(limit.failures.get()) - 1;
        let standing = attempt_query(
            attempt,
            "SELECT
               (SELECT COUNT(*) FROM axle_familiar_networks WHERE email = $1 AND network = $2)
                 AS familiar,
               (SELECT at FROM axle_failures WHERE email = $1 AND network = $2
                  AND at >= COALESCE((SELECT succeeded_at FROM axle_familiar_networks
                                      WHERE email = $1 AND network = $2), 0)
                ORDER BY at DESC LIMIT 1 OFFSET $3) AS account_and_address,
               (SELECT at FROM axle_failures WHERE network = $2
                ORDER BY at DESC LIMIT 1 OFFSET $4) AS address,
               (SELECT at FROM axle_failures WHERE email = $1 AND familiar = 0
                ORDER BY at DESC LIMIT 1 OFFSET $5) AS strangers",
        )
        .bind(offset(limits.account_and_address))
        .bind(offset(limits.address))
        .bind(offset(limits.strangers));
        let rows = self.read(standing).await?;
        let row = single_row(&rows)?;
        Ok(Standing {
            familiar: row.flag("familiar")?,
            account_and_address: row.optional_time("account_and_address")?,
            address: row.optional_time("address")?,
            strangers: row.optional_time("strangers")?,
        })
    }

    async fn record_failure(
        &self,
        attempt: &Attempt,
        familiar: bool,
        at: Timestamp,
    ) -> Result<(), StoreError> {
        let sql =
            "INSERT INTO axle_failures (email, network, familiar, at) VALUES ($1, $2, $3, $4)";
        self.write(attempt_query(attempt, sql).bind(i64::from(familiar)).bind(at.millis()))
            .await
            .map(drop)
    }

    async fn failing_networks(
        &self,
        email: &Email,
        limit: u32,
    ) -> Result<Vec<Network>, StoreError> {
        let latest = query(
            "SELECT network FROM axle_failures WHERE email = $1
             GROUP BY network ORDER BY MAX(at) DESC LIMIT $2",
        );
        let rows = self.read(latest.bind(email.as_str()).bind(i64::from(limit))).await?;
        let network =
            |text: &str| text.trim_end_matches("/64").parse::<IpAddr>().map(Network::from);
        rows.iter().map(|row| row.parsed("network", network)).collect()
    }

    async fn mark_familiar(&self, attempt: &Attempt) -> Result<(), StoreError> {
        let sql = "INSERT INTO axle_familiar_networks (email, network) VALUES ($1, $2)
                   ON CONFLICT DO NOTHING";
        self.write(attempt_query(attempt, sql)).await.map(drop)
    }

    async fn record_success(&self, attempt: &Attempt, at: Timestamp) -> Result<(), StoreError> {
        let sql = "INSERT INTO axle_familiar_networks (email, network, succeeded_at, aged_from)
                   VALUES ($1, $2, $3, $3)
                   ON CONFLICT (email, network) DO UPDATE SET succeeded_at = $3, aged_from = $3";
        self.write(attempt_query(attempt, sql).bind(at.millis())).await.map(drop)
    }

    async fn age_familiar(&self, before: Timestamp, now: Timestamp) -> Result<(), StoreError> {
        let start_aging = "UPDATE axle_familiar_networks SET aged_from = $1 WHERE (email, network) IN
                    (SELECT email, network FROM axle_familiar_networks WHERE aged_from IS NULL LIMIT $2)";
        let old = "DELETE FROM axle_familiar_networks WHERE (email, network) IN
                   (SELECT email, network FROM axle_familiar_networks WHERE aged_from < $1 LIMIT $2)";
        self.in_batches(start_aging, now.millis()).await?;
        self.in_batches(old, before.millis()).await
    }

    async fn clear_failures(&self, email: &Email) -> Result<(), StoreError> {
        let clear = query("DELETE FROM axle_failures WHERE email = $1");
        self.write(clear.bind(email.as_str())).await.map(drop)
    }

    async fn clear_familiar(&self, email: &Email) -> Result<(), StoreError> {
        let clear = query("DELETE FROM axle_familiar_networks WHERE email = $1");
        self.write(clear.bind(email.as_str())).await.map(drop)
    }

    async fn purge(&self, before: Timestamp) -> Result<(), StoreError> {
        let old = "DELETE FROM axle_failures WHERE id IN
                   (SELECT id FROM axle_failures WHERE at < $1 LIMIT $2)";
        self.in_batches(old, before.millis()).await
    }
}

/// Builds a query with the attempt's email bound as `$1` and its network as `$2`.
fn attempt_query<'a>(attempt: &'a Attempt, sql: &'static str) -> Query<'a> {
    query(sql).bind(attempt.email.as_str()).bind(attempt.network.to_string())
}
