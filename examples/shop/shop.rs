//! The shop's state, its startup hook and its background task.

use std::sync::Arc;
use std::time::Duration;

use axle::ports::Clock;
use axle::prometheus_client::metrics::counter::Counter;
use axle::{Accounts, NativePool, SetUpError, Shutdown, Startup, on_either, sqlx, tracing};
use serde::{Deserialize, Serialize};

/// The settings from `[shop]` in `axle.toml`, or from variables such as `AXLE_SHOP__MAX_COUNT`.
#[derive(Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct ShopSettings {
    /// The largest quantity that one line of an order may have.
    pub(crate) max_count: u32,
    pub(crate) tracking_url: String,
}

pub(crate) struct Shop {
    pub(crate) database: NativePool,
    pub(crate) accounts: Accounts,
    pub(crate) clock: Arc<dyn Clock>,
    pub(crate) settings: Arc<ShopSettings>,
    pub(crate) orders_placed: Counter,
}

impl Default for ShopSettings {
    fn default() -> Self {
        Self { max_count: 100, tracking_url: "https://example.org/track".to_owned() }
    }
}

impl Shop {
    pub(crate) async fn open(startup: Startup) -> Result<Self, SetUpError> {
        let database = startup.native_database();
        let settings = startup.settings::<ShopSettings>()?;
        if !settings.tracking_url.starts_with("https://") {
            return Err("shop.tracking_url must start with https://".into());
        }
        // The previous run may have left orders unconfirmed.
        confirm_orders(&database).await?;
        startup.spawn("confirmations", |shutdown| keep_confirming(database.clone(), shutdown));

        let orders_placed = Counter::default();
        startup.register_metric("shop_orders", "Orders placed", orders_placed.clone())?;
        Ok(Self {
            database,
            accounts: startup.accounts(),
            clock: startup.clock(),
            settings,
            orders_placed,
        })
    }
}

/// Confirms orders once a second. The last round runs after the last call has finished, so a
/// shutdown leaves no order unconfirmed.
async fn keep_confirming(database: NativePool, shutdown: Shutdown) {
    let mut is_last_round = false;
    while !is_last_round {
        is_last_round =
            tokio::time::timeout(Duration::from_secs(1), shutdown.requested()).await.is_ok();
        if let Err(error) = confirm_orders(&database).await {
            tracing::warn!(%error, "cannot confirm orders");
        }
    }
}

async fn confirm_orders(database: &NativePool) -> sqlx::Result<()> {
    const CONFIRM: &str = "UPDATE orders SET confirmed = TRUE WHERE NOT confirmed";
    on_either!(database, |pool| sqlx::query(CONFIRM).execute(pool).await.map(drop))
}
