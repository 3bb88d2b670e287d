//! Tests the shop through the real server. If `TEST_POSTGRES_URL` is set, they run on PostgreSQL.

use axle::serde_json::json;
use axle::testing::{TestCaller, TestFault, TestServer};
use axle::uuid::Uuid;
use axle::{on_either, sqlx};
use futures_util::future::join_all;

use crate::orders::{Line, NewOrder, Order, Product};

/// Starts a shop that has 30 units of tea, and returns it with a clerk and a customer.
async fn open(settings: &str) -> (TestServer, TestCaller, TestCaller) {
    let server = match std::env::var("TEST_POSTGRES_URL") {
        Ok(url) => {
            TestServer::start_on_postgres(crate::program(), settings, &format!("{url}/postgres"))
                .await
        }
        Err(_) => TestServer::start(crate::program(), settings).await,
    };
    let clerk = server.caller(&["ROLE_CLERK"]).await;
    let customer = server.caller(&[]).await;
    let tea = Product { sku: "tea".into(), price: "19.90".parse().unwrap(), stock: 30 };
    clerk.send("shop.doStock", &[&tea]).await.unwrap();
    (server, clerk, customer)
}

async fn order(customer: &TestCaller, counts: &[u32]) -> Result<Order, TestFault> {
    let lines = counts.iter().map(|&count| Line { sku: "tea".into(), count }).collect();
    customer
        .call("shop.doPlace", &[&NewOrder { lines, wanted_on: "2030-01-02".parse().ok() }])
        .await
}

#[tokio::test]
async fn an_order_keeps_its_digits_and_dates_and_is_confirmed_in_the_background() {
    let (server, clerk, customer) = open("").await;

    let placed = order(&customer, &[1]).await.unwrap();

    let mut listed: Vec<Order> = Vec::new();
    for _ in 0..100 {
        listed = customer.call("shop.doList", &[]).await.unwrap();
        if listed[0].confirmed {
            break;
        }
        tokio::time::sleep(std::time::Duration::from_millis(100)).await;
    }
    assert_eq!(listed[0].total.to_string(), "19.90");
    assert_eq!(format!("{listed:?}"), format!("{:?}", [Order { confirmed: true, ..placed }]));
    assert!(clerk.call::<Vec<Order>>("shop.doList", &[]).await.unwrap().is_empty());
    let url: String = customer.call("shop.doTrack", &[&listed[0].id]).await.unwrap();
    assert!(url.contains("&customer="));
    server.stop().await;
}

#[tokio::test(flavor = "multi_thread")]
async fn concurrent_orders_sell_exactly_the_stock() {
    let (server, _, customer) = open("").await;

    let outcomes = join_all((0..50).map(|_| order(&customer, &[1]))).await;

    let refused: Vec<_> = outcomes.into_iter().filter_map(Result::err).collect();
    assert_eq!(refused.len(), 20);
    for TestFault { status, code, data, .. } in refused {
        assert_eq!(
            (status, code.as_deref(), data),
            (409, Some("OUT_OF_STOCK"), json!({ "sku": "tea", "left": 0 }))
        );
    }
    server.stop().await;
}

#[tokio::test]
async fn a_refused_value_is_named_by_its_path() {
    let (server, _, customer) = open("shop.max_count = 5").await;

    for (counts, text) in [
        (&[1, 1, 0][..], "arg0.lines[2].count must be at least 1"),
        (&[1, 6], "arg0.lines[1].count must be at most 5"),
        (&[], "arg0.lines must have at least 1 item"),
    ] {
        let fault = order(&customer, counts).await.unwrap_err();
        assert_eq!((fault.status, &*fault.text), (422, text));
    }
    let undated = json!({ "lines": [{ "sku": "tea", "count": 1 }], "wantedOn": "soon" });
    let fault = customer.send("shop.doPlace", &[&undated]).await.unwrap_err();
    assert_eq!(fault.text, "arg0.wantedOn must be a date such as 2020-01-02");
    server.stop().await;
}

#[tokio::test]
async fn only_a_clerk_enrols_and_signs_out_customers() {
    let (server, clerk, customer) = open("").await;
    let (email, password) = ("new@example.org".to_owned(), "a long passphrase".to_owned());
    let enrol =
        async |caller: &TestCaller| caller.call::<Uuid>("shop.doEnrol", &[&email, &password]).await;

    assert_eq!(enrol(&customer).await.unwrap_err().status, 403);
    assert_eq!(enrol(&clerk).await.unwrap(), enrol(&clerk).await.unwrap());
    clerk.send("shop.doSignOut", &[&customer.account().email]).await.unwrap();
    assert_eq!(order(&customer, &[1]).await.unwrap_err().status, 401);
    server.stop().await;
}

#[tokio::test]
async fn the_cause_of_a_500_reaches_the_test_and_not_the_client() {
    let (server, _, customer) = open("").await;
    on_either!(server.resources().native_database(), |pool| drop(
        sqlx::query("DROP TABLE products").execute(pool).await.unwrap()
    ));

    let fault = order(&customer, &[1]).await.unwrap_err();

    assert!(fault.status == 500 && !fault.text.contains("products"));
    assert!(fault.cause.unwrap().contains("products"));
    server.stop().await;
}
