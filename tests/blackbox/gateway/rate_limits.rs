//! Limits on each account's calls.

use std::time::Duration;

use axle::{Axle, Call, Fault, Operation, Service};

use crate::auth::api_keys::key_for;
use crate::support::*;

async fn ping(_: Call) -> Result<bool, Fault> {
    Ok(true)
}

/// Makes 12 calls at once, and returns how many succeed.
async fn admitted(server: &Client, token: &str, operation: &str) -> usize {
    let replies = join_all((0..12).map(|_| server.call(token, operation, json!([])))).await;
    for refusal in replies.iter().filter(|reply| reply.status != 200) {
        refusal.assert_fault(429, "too many calls");
        assert!((1..=3600).contains(&refusal.header("retry-after").parse().unwrap()));
    }
    replies.iter().filter(|reply| reply.status == 200).count()
}

#[tokio::test(flavor = "multi_thread")]
async fn the_nearest_limit_counts_for_each_account() {
    let site = Site::new().with("services.rate_limit", "3/1h");
    site.write("services/pings.toml", "[operations.doNarrowed]\nrate_limit = '1/1h'");
    let pings = Service::new("pings")
        .rate_limit("5/1h")
        .operation(Operation::new("doOne", ping))
        .operation(Operation::new("doOther", ping))
        .operation(Operation::new("doOften", ping).rate_limit("8/1h"))
        .operation(Operation::new("doNarrowed", ping).rate_limit("8/1h"));
    let server = site.serve_own(Axle::new().service(pings), &[ADA, BOB]).await;
    let (ada, key, bob) =
        (server.log_in_as(ADA).await, key_for(&site, ADA).await, server.log_in_as(BOB).await);

    for (token, operation, count) in [
        (&ada, "accountService.doWhoAmI", 3),
        (&ada, "accountService.doListLogins", 0),
        (&key, "accountService.doListLogins", 3),
        (&ada, "testws.doEcho", 0),
        (&bob, "accountService.doWhoAmI", 3),
        (&ada, "pings.doOne", 5),
        (&ada, "pings.doOther", 0),
        (&ada, "pings.doOften", 8),
        (&ada, "pings.doNarrowed", 1),
    ] {
        assert_eq!(admitted(&server, token, operation).await, count, "{operation}");
    }
    server.log_in_as(ADA).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn neither_polling_nor_browsing_keeps_a_login_from_revoking() {
    let site = Site::new().with("services.rate_limit", "3/1h");
    site.add_administrator(ADA).await;
    let server = site.serve(&[]).await;
    let (token, key) = (server.log_in_as(ADA).await, key_for(&site, ADA).await);
    assert_eq!(admitted(&server, &token, "adminService.doShowActivity").await, 3);
    assert_eq!(admitted(&server, &token, "adminService.doListServices").await, 0);
    assert_eq!(admitted(&server, &token, "accountService.doListApiKeys").await, 3);

    let id = site.list("apikey list").await[0]["id"].take();
    server.call(&token, "adminService.doRevokeApiKey", json!([{ "id": id }])).await.response();
    server.call(&token, "accountService.doLogoutEverywhere", json!([])).await.response();

    assert_eq!([server.status_with(&key).await, server.status_with(&token).await], [401, 401]);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_call_gets_through_after_the_stated_wait() {
    let site = Site::new().with("services.rate_limit", "1/2s");
    let server = site.serve(&[ADA]).await;
    let token = server.log_in_as(ADA).await;
    let call = async || server.call(&token, "accountService.doWhoAmI", json!([])).await;
    let replies = join_all([call(), call(), call()]).await;

    let refusal = replies.iter().find(|reply| reply.status == 429).unwrap();
    let wait = Duration::from_secs(refusal.header("retry-after").parse().unwrap());
    server.clock.advance_uptime(wait);

    assert_eq!(call().await.status, 200);
}

#[tokio::test]
async fn a_limit_that_could_not_work_is_refused() {
    let site = Site::new();
    for rate in ["100", "0/1m", "5/0s", "-1/1m", "many/1m"] {
        site.run(&format!("AXLE_SERVICES__RATE_LIMIT={rate} config")).await.fails_with("rate");
    }
    site.write("services/loginService.toml", "rate_limit = '1/1s'");
    site.run("service list").await.fails_with("[throttle]");
}
