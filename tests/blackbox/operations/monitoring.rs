//! What the console's operations tell an administrator.

use std::sync::Arc;

use axle::Axle;
use axle::ports::{AuditQuery, AuditTrail, Event, StoreError, Timestamp, async_trait};
use axle_sql::Database;

use crate::auth::throttling::fail;
use crate::support::*;

suite!(each database: the_trail_is_searched_newest_first, throttling_shows_until_it_is_lifted);

/// A trail that has only the methods which the port requires.
struct PlainTrail(Database);

#[async_trait]
impl AuditTrail for PlainTrail {
    async fn record(&self, event: &Event) -> Result<(), StoreError> {
        self.0.record(event).await
    }

    async fn list(&self, query: &AuditQuery) -> Result<Vec<(i64, Event)>, StoreError> {
        self.0.list(query).await
    }

    async fn purge(&self, before: Timestamp, keep_noise: u32) -> Result<(), StoreError> {
        self.0.purge(before, keep_noise).await
    }
}

async fn the_trail_is_searched_newest_first(site: Site) {
    site.add_administrator(ADA).await;
    let plain = PlainTrail(Database::at(site.database_url().parse().unwrap(), 2).unwrap());
    let own = site.serve(&[BOB, "carol"]).await;
    let token = own.log_in_as(ADA).await;

    for server in [own, site.serve_own(Axle::new().audit_trail(Arc::new(plain)), &[]).await] {
        let search = async |query: Value| {
            server.call(&token, "adminService.doListEvents", json!([query])).await
        };
        let emails = |page: &Value| {
            Vec::from_iter(page["data"].as_array().unwrap().iter().map(|it| string(&it["email"])))
        };
        let first = search(json!({ "kind": "account_created", "limit": 2 })).await.response();
        let second =
            search(json!({ "kind": "account_created", "limit": 2, "before": first["next"] }))
                .await
                .response();
        assert_eq!([emails(&first), emails(&second)].concat(), ["carol", BOB, ADA]);
        assert_eq!(second.get("next"), None);
        assert_eq!(emails(&search(json!({ "email": BOB })).await.response()), [BOB]);
        assert_eq!(emails(&search(json!({ "search": " BO" })).await.response()), [BOB]);
        for text in ["Zoë Smith", "%", "\0"] {
            assert_eq!(search(json!({ "search": text })).await.response()["data"], json!([]));
        }
        for query in
            [json!({ "until": "2001-01-01T00:00:00Z" }), json!({ "since": "2999-01-01T00:00:00Z" })]
        {
            assert_eq!(search(query).await.response()["data"], json!([]));
        }
        search(json!({ "since": "yesterday" })).await.assert_fault(422, "UTC");
    }
}

async fn throttling_shows_until_it_is_lifted(site: Site) {
    let site = site.behind_a_proxy();
    site.add_administrator(ADA).await;
    let server = site.serve(&[BOB]).await;
    let token = server.log_in_as(ADA).await;
    let ask = async |operation: &str| {
        server
            .call(&token, &format!("adminService.{operation}"), json!([{ "email": BOB }]))
            .await
            .response()
    };

    for (failures, is_throttled) in [(9, false), (1, true)] {
        fail(&server.from("2001:db8::1"), BOB, failures).await;
        assert_eq!(ask("doShowUser").await.get("throttledUntil").is_some(), is_throttled);
    }
    ask("doUnlockUser").await;
    assert_eq!(ask("doShowUser").await.get("throttledUntil"), None);
}

#[tokio::test(flavor = "multi_thread")]
async fn activity_is_counted_by_operation_without_the_consoles_own_calls() {
    let site = Site::new();
    site.write("services/orders.toml", "forward = 'http://127.0.0.1:1/'\n[operations.doList]");
    let Admin { server, token } = Admin::of(&site).await;
    // Only a call of a built-in service can pass for the console's.
    for (service, body) in
        [("orders", r#"{"doList":[]}"#), ("accountService", r#"{"doWhoAmI":[]}"#)]
    {
        Reply::to(server.prepare(&token, service, body).header("axle-console", "1")).await;
    }
    server.call(&token, "testws.doTestws", json!([])).await;
    server.status_with(&token).await;
    server.status_with("wrong").await;

    let activity = server.call(&token, "adminService.doShowActivity", json!([])).await.response();

    let members = ["service", "operation", "calls", "clientFaults", "serverFaults"];
    let rows = activity["operations"].as_array().unwrap().iter();
    let rows: Value = rows.map(|row| json!(members.map(|name| &row[name]))).collect();
    let expected = json!([
        [null, null, 1, 1, 0],
        ["loginService", "doLogin", 1, 0, 0],
        ["orders", "doList", 1, 0, 1],
        ["testws", "doTestws", 2, 1, 0],
    ]);
    assert_eq!(rows, expected);
}
