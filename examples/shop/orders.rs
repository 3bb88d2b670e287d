//! The operations that stock products, and that place, list and track orders.

use std::time::SystemTime;

use axle::chrono::{DateTime, NaiveDate, Utc};
use axle::poem_openapi::{self, Object};
use axle::uuid::Uuid;
use axle::{BeginWrite, Call, Decimal, Fault, on_either, sqlx, tracing};

use crate::error::ShopError;
use crate::shop::Shop;

#[derive(Object)]
pub(crate) struct Product {
    #[oai(validator(pattern = "^[a-z0-9-]{1,40}$"))]
    pub(crate) sku: String,
    pub(crate) price: Decimal,
    pub(crate) stock: u32,
}

#[derive(Object)]
pub(crate) struct Line {
    #[oai(validator(pattern = "^[a-z0-9-]{1,40}$"))]
    pub(crate) sku: String,
    #[oai(validator(minimum(value = "1")))]
    pub(crate) count: u32,
}

#[derive(Object)]
#[oai(rename_all = "camelCase")]
pub(crate) struct NewOrder {
    #[oai(validator(min_items = 1, max_items = 50))]
    pub(crate) lines: Vec<Line>,
    pub(crate) wanted_on: Option<NaiveDate>,
}

#[derive(Debug, Object)]
#[oai(rename_all = "camelCase")]
pub(crate) struct Order {
    pub(crate) id: Uuid,
    pub(crate) total: Decimal,
    pub(crate) wanted_on: Option<NaiveDate>,
    pub(crate) placed_at: DateTime<Utc>,
    pub(crate) confirmed: bool,
}

pub(crate) async fn stock(call: Call<Shop>, product: Product) -> Result<(), ShopError> {
    const PUT: &str = "INSERT INTO products (sku, price, stock) VALUES ($1, $2, $3)
                       ON CONFLICT (sku) DO UPDATE SET price = $2, stock = $3";
    on_either!(call.state().database, |pool| {
        let mut transaction = pool.begin_write().await?;
        let put =
            sqlx::query(PUT).bind(&product.sku).bind(product.price).bind(i64::from(product.stock));
        put.execute(&mut *transaction).await?;
        Ok(transaction.commit().await?)
    })
}

/// Places an order. One transaction takes every line from the stock, so a failure takes nothing.
pub(crate) async fn place(call: Call<Shop>, new: NewOrder) -> Result<Order, ShopError> {
    const READ: &str = "SELECT price, stock FROM products WHERE sku = $1";
    const TAKE: &str = "UPDATE products SET stock = $2 WHERE sku = $1";
    const INSERT: &str = "INSERT INTO orders (id, customer, total, wanted_on, placed_at, confirmed)
                          VALUES ($1, $2, $3, $4, $5, FALSE)";
    let shop = call.state();
    let max = shop.settings.max_count;
    if let Some(line) = new.lines.iter().position(|line| line.count > max) {
        return Err(ShopError::TooMany { line, max });
    }
    let id = Uuid::new_v4();
    let placed_at = SystemTime::from(shop.clock.now()).into();
    let mut total = Decimal::default();

    on_either!(shop.database, |pool| {
        let mut transaction = pool.begin_write().await?;
        for Line { sku, count } in new.lines {
            let found = sqlx::query_as(READ).bind(&sku).fetch_optional(&mut *transaction).await?;
            let (price, left): (Decimal, i64) =
                found.ok_or_else(|| ShopError::NoSuchProduct(sku.clone()))?;
            if left < count.into() {
                return Err(ShopError::OutOfStock { sku, left });
            }
            sqlx::query(TAKE)
                .bind(sku)
                .bind(left - i64::from(count))
                .execute(&mut *transaction)
                .await?;
            let line_total = price.get().checked_mul(count.into());
            let sum = line_total.and_then(|line_total| line_total.checked_add(total.get()));
            total = sum.ok_or(ShopError::TotalTooLarge)?.into();
        }
        let insert = sqlx::query(INSERT).bind(id).bind(call.account_id()).bind(total);
        insert.bind(new.wanted_on).bind(placed_at).execute(&mut *transaction).await?;
        transaction.commit().await?;
    });
    shop.orders_placed.inc();
    tracing::info!(order = %id, "placed");
    Ok(Order { id, total, wanted_on: new.wanted_on, placed_at, confirmed: false })
}

/// Lists the caller's latest 100 orders.
pub(crate) async fn list(call: Call<Shop>) -> Result<Vec<Order>, ShopError> {
    const LIST: &str = "SELECT id, total, wanted_on, placed_at, confirmed FROM orders
                        WHERE customer = $1 ORDER BY placed_at DESC LIMIT 100";
    let rows = on_either!(call.state().database, |pool| sqlx::query_as(LIST)
        .bind(call.account_id())
        .fetch_all(pool)
        .await?);
    let order = |(id, total, wanted_on, placed_at, confirmed)| Order {
        id,
        total,
        wanted_on,
        placed_at,
        confirmed,
    };
    Ok(rows.into_iter().map(order).collect())
}

/// Returns the URL at which an order is tracked. The operation is declared without output encoding,
/// because the URL's `&` must reach the client unchanged.
pub(crate) async fn tracking_url(call: Call<Shop>, order: Uuid) -> Result<String, Fault> {
    Ok(format!(
        "{}?order={order}&customer={}",
        call.state().settings.tracking_url,
        call.account_id()
    ))
}
