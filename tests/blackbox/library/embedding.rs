//! What the library gives a program: a life cycle, accounts, transactions and port contracts.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use axle::testing::contracts;
use axle::{Axle, BeginWrite, Call, Fault, Migrations, Operation, Service};
use axle_sql::Database;
use sqlx::AnyPool;

use crate::support::*;

suite!(each database:
    the_built_in_adapters_keep_the_contracts,
    reading_and_then_writing_neither_fails_nor_loses_an_update,
    a_change_made_outside_takes_effect_once_it_is_announced,
);

async fn the_built_in_adapters_keep_the_contracts(site: Site) {
    let database = &Database::at(site.database_url().parse().unwrap(), 2).unwrap();
    database.prepare(&[]).await.unwrap();

    contracts::credential_repository(database).await;
    contracts::login_repository(database).await;
    contracts::opaque_token_repository(database).await;
    contracts::key_repository(database).await;
    contracts::throttle_repository(database).await;
    contracts::audit_trail(database).await;
    contracts::token_issuer(&axle_token::OpaqueIssuer(Arc::new(database.clone()))).await;
    contracts::password_checker(&axle_password::Argon2idChecker::new(64, 1, 1).unwrap()).await;
    contracts::password_checker(&axle_password::NoopChecker).await;
}

async fn reading_and_then_writing_neither_fails_nor_loses_an_update(site: Site) {
    async fn count(call: Call<AnyPool>) -> Result<i64, Fault> {
        let mut transaction = call.state().begin_write().await?;
        let n: i64 = sqlx::query_scalar("SELECT n FROM tally").fetch_one(&mut *transaction).await?;
        sqlx::query("UPDATE tally SET n = $1").bind(n + 1).execute(&mut *transaction).await?;
        transaction.commit().await?;
        Ok(n)
    }
    let axle = Axle::new()
        .migrations(
            Migrations::new("tally")
                .step("CREATE TABLE tally (n BIGINT); INSERT INTO tally VALUES (0)"),
        )
        .service_with(|it| {
            Service::with_state("tally", it.database()).operation(Operation::new("doCount", count))
        });
    let server = site.serve_own(axle, &[ADA]).await;
    let token = server.log_in_as(ADA).await;

    let replies = join_all((0..50).map(|_| server.call(&token, "tally.doCount", json!([])))).await;

    let mut seen: Vec<_> = replies.iter().map(|reply| reply.response().as_i64().unwrap()).collect();
    seen.sort();
    assert_eq!(seen, Vec::from_iter(0..50));
}

async fn a_change_made_outside_takes_effect_once_it_is_announced(site: Site) {
    let (give, take) = tokio::sync::oneshot::channel();
    let axle = Axle::new()
        .on_start(async |startup| give.send(startup.accounts()).map_err(|_| "gone".into()));
    let (_one, other) = (site.serve_own(axle, &[]).await, site.serve(&[]).await);
    let accounts = take.await.unwrap();
    let ada = accounts.create(ADA, PASSWORD, &["ROLE_A"]).await.unwrap();
    assert!(accounts.create(ADA, PASSWORD, &[]).await.unwrap_err().is_email_taken());
    assert_eq!(accounts.find_by_id(ada.id).await.unwrap(), Some(ada.clone()));
    let token = other.log_in_as(ADA).await;
    assert_eq!(other.status_with(&token).await, 200);

    site.sql("UPDATE axle_accounts SET enabled = 0").await;
    accounts.changed(ada.id).await.unwrap();

    assert_within(REVOCATION_DELAY, 401, async || other.status_with(&token).await).await;
}

#[tokio::test]
async fn a_stop_tells_the_background_tasks_and_waits_for_them() {
    let (site, steps) = (Site::new(), Arc::new(Mutex::new(Vec::new())));
    let seen = steps.clone();
    let axle = Axle::new().on_start(async move |startup| {
        startup.spawn("slow", async move |shutdown| {
            shutdown.requested().await;
            tokio::time::sleep(Duration::from_millis(300)).await;
            seen.lock().unwrap().push("finished");
        });
        Ok(())
    });
    let server = site.serve_own(axle, &[]).await;

    steps.lock().unwrap().push("stopping");
    server.stop().await;

    assert_eq!(*steps.lock().unwrap(), ["stopping", "finished"]);
}

#[tokio::test]
async fn a_panic_in_a_background_task_stops_the_server() {
    let axle = Axle::new().on_start(async |startup| {
        startup.spawn("doomed", async |_| panic!("as it must"));
        Ok(())
    });
    let site = Site::new();
    let server = site.serve_own(axle, &[]).await;

    let is_gone =
        async || server.request(reqwest::Method::GET, "/health/live").send().await.is_err();
    eventually("the server stops", is_gone).await;
}

#[tokio::test]
async fn a_wrong_section_or_set_up_stops_the_start() {
    #[derive(serde::Deserialize, serde::Serialize)]
    struct Own {
        key: axle::Secret,
    }
    let site = Site::new();
    let metric = axle::prometheus_client::metrics::counter::Counter::<u64>::default();
    for (axle, cause) in [
        (Axle::new().settings::<Own>("own"), "own in the settings: missing field `key`"),
        (Axle::new().settings::<Own>("server"), "cannot name a section"),
        (Axle::new().on_start(async |it| Ok(it.settings::<Own>().map(drop)?)), "is in no section"),
        (
            Axle::new().on_start(async |it| Ok(it.register_metric("a b", "", metric)?)),
            "cannot name a metric",
        ),
    ] {
        assert_has(&axle.start(&site.toml()).await.err().unwrap().to_string(), cause);
    }
}
