//! The audit trail, and the purge of what has expired.

use axle::ports::{AuditTrail, Event, EventKind, Origin, Timestamp};

use crate::auth::throttling::fail;
use crate::support::*;

suite!(each token format: events_say_who_did_what_from_where, what_has_expired_is_purged, failures_cannot_fill_the_trail, concurrent_events_are_each_stored_once_or_each_fail);

async fn events_say_who_did_what_from_where(site: Site) {
    let site = site.behind_a_proxy();
    site.add_administrator(ADA).await;
    let server = site.serve(&[]).await;
    let client = server.from("192.0.2.7");
    fail(&client, ADA, 1).await;
    let token = client.log_in_as(ADA).await;
    let bob = json!([{ "email": BOB, "credentials": PASSWORD }]);
    let created = client.call(&token, "adminService.doCreateUser", bob).await;
    client.change_password(&token, PASSWORD, "a new password").await.response();
    client.log_out(&token).await;
    site.run("USER=eve\u{1b}[2J user disable bob@example.org").await.succeeds();

    let events = site.list("audit --since 1h").await;

    let kinds: Vec<_> = events.iter().map(|event| string(&event["event"])).collect();
    let expected = "account_created key_created login_failed login account_created password_changed logout account_updated";
    assert_eq!(kinds.join(" "), expected);
    let of_bob = site.list("audit --email BOB@example.org").await;
    assert_eq!(of_bob, [events[4].clone(), events[7].clone()]);
    let origin = ["actor", "address", "requestId"].map(|name| &of_bob[0][name]);
    assert_eq!(origin, [ADA, "192.0.2.7", created.header("x-request-id")]);
    let text = site.run("audit").await.succeeds();
    assert_has(&text, "actor=cli:eve\\u{1b}[2J (disabled)");
    assert!(!text.contains(PASSWORD) && !text.contains(&token));
    assert!(site.list("audit --since 0s").await.is_empty());
}

async fn what_has_expired_is_purged(site: Site) {
    let server = site.serve(&[ADA]).await;
    server.log_in_as(ADA).await;
    server.log_in_with_refresh(ADA).await;
    fail(&server, ADA, 1).await;
    let tables = ["logins", "refresh_tokens", "opaque_tokens", "failures", "events"]
        .map(|it| format!("axle_{it}"));

    // An expired token still logs out, for as long as its login could be refreshed.
    let opaque = usize::from(site.toml().contains("opaque"));
    for (hours, rows) in [(2, [1, 1, opaque, 0, 5]), (89 * 24, [0, 0, 0, 0, 5]), (24, [0; 5])] {
        server.clock.advance(hours * 60 * MINUTE);
        let is_purged =
            async || join_all(tables.iter().map(|table| site.count(table))).await == rows;
        eventually("the expired rows are gone", is_purged).await;
    }
}

async fn failures_cannot_fill_the_trail(site: Site) {
    let site = site.with("audit.max_failures", 2);
    let server = site.serve(&[ADA]).await;
    fail(&server, BOB, 5).await;

    server.clock.advance(11 * MINUTE);

    eventually("two failures remain", async || site.count("axle_events").await == 4).await;
    assert_eq!(site.list("audit").await[0]["event"], "account_created");
}

#[tokio::test(flavor = "multi_thread")]
async fn the_command_filters_by_kind_name_time_and_count() {
    let site = Site::new();
    for command in
        ["add ann --no-password", "add bo --no-password", "disable ann", "add cy --no-password"]
    {
        site.run(&format!("USER=Root user {command}")).await.succeeds();
    }

    for (flags, expected) in [
        ("--kind account_created", "ann bo cy"),
        ("--kind account_created --limit 2", "bo cy"),
        ("--search AN", "ann ann"),
        ("--search root --limit 1", "cy"),
        ("--since 2001-01-01 --until 2999-01-01T12:00:00Z --limit 9", "ann bo ann cy"),
        ("--until 1h", ""),
    ] {
        let events = site.list(&format!("audit {flags}")).await;
        assert_eq!(
            Vec::from_iter(events.iter().map(|event| string(&event["email"]))).join(" "),
            expected,
            "{flags}"
        );
    }
    assert_has(
        &site.run("audit --since yesterday").await.stderr,
        "write a date such as 2026-01-31",
    );
}

async fn concurrent_events_are_each_stored_once_or_each_fail(site: Site) {
    site.add_user(ADA).await;
    site.add_write_triggers().await;
    let database = axle_sql::Database::at(site.database_url().parse().unwrap(), 2).unwrap();
    let record = async |number: usize| {
        let origin = Origin { actor: "nul\0".to_owned(), address: None, request_id: None };
        let at = Timestamp::from_millis(0);
        database
            .record(&Event {
                at,
                kind: EventKind::LOGOUT,
                origin,
                email: None,
                detail: number.to_string(),
            })
            .await
    };

    assert!(join_all((0..100).map(&record)).await.iter().all(Result::is_ok));
    site.fail_write(Some(&Write { statement: "INSERT axle_events".to_owned(), earlier_rows: 50 }))
        .await;
    let outcomes = join_all((100..200).map(&record)).await;

    let stored = site.sql("SELECT detail FROM axle_events WHERE kind = 'logout' ORDER BY id").await;
    let acknowledged = (0..100).chain((100..200).filter(|number| outcomes[number - 100].is_ok()));
    assert_eq!(stored, Vec::from_iter(acknowledged.map(|number| number.to_string())));
    assert!(stored.len() <= 150);
}
