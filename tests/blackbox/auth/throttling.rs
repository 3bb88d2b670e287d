//! Limits on failed password guesses.

use crate::support::*;

suite!(each token format:
    ten_failures_stop_an_account_and_address_for_fifteen_minutes,
    a_hundred_failures_stop_an_address_and_its_whole_ipv6_prefix,
    strangers_cannot_lock_the_owner_out_of_a_familiar_address,
    a_burst_overshoots_by_no_more_than_the_hashes_in_flight,
    parallel_right_logins_all_succeed,
    wrong_current_passwords_count_too,
    the_count_survives_a_restart_until_an_operator_unlocks,
    a_client_cannot_choose_its_address,
);

pub async fn fail(client: &Client, email: &str, times: usize) {
    for _ in 0..times {
        assert_eq!(client.log_in(email, "wrong").await.member("status"), "LOGIN FAILED");
    }
}

async fn ten_failures_stop_an_account_and_address_for_fifteen_minutes(site: Site) {
    let site = site.behind_a_proxy();
    let server = site.serve(&[ADA, BOB]).await;
    for email in [ADA, "nobody@example.org"] {
        fail(&server, email, 10).await;
        server.log_in(email, PASSWORD).await.assert_fault(429, "too many");
    }
    server.log_in_as(BOB).await;
    server.from("192.0.2.1").log_in_as(ADA).await;

    server.clock.advance(14 * MINUTE);
    for _ in 0..12 {
        let wait: u64 = server.log_in(ADA, PASSWORD).await.header("retry-after").parse().unwrap();
        assert!((1..=60).contains(&wait), "{wait}");
    }
    server.clock.advance(MINUTE);
    server.log_in_as(ADA).await;
    let events = site.list("audit --email ada@example.org").await;
    assert_eq!(events.iter().filter(|event| event["event"] == "throttled").count(), 1);
}

async fn a_hundred_failures_stop_an_address_and_its_whole_ipv6_prefix(site: Site) {
    let site = site.behind_a_proxy();
    let server = site.serve(&[ADA]).await;

    for n in 0..100 {
        fail(&server.from(&format!("2001:db8::{n}")), &format!("user{n}@example.org"), 1).await;
    }

    assert_eq!(server.from("2001:db8::ffff:1").log_in(ADA, PASSWORD).await.status, 429);
    server.from("2001:db8:0:1::1").log_in_as(ADA).await;
}

async fn strangers_cannot_lock_the_owner_out_of_a_familiar_address(site: Site) {
    let site = site.behind_a_proxy();
    let server = site.serve(&[ADA]).await;
    let (home, cafe) = (server.from("198.51.100.1"), server.from("198.51.100.2"));
    home.log_in_as(ADA).await;
    fail(&home, ADA, 3).await;

    for n in 0..100 {
        fail(&server.from(&format!("192.0.2.{n}")), ADA, 1).await;
    }

    home.log_in_as(ADA).await;
    for (minutes, status) in [(0, 429), (58, 429), (2, 200)] {
        server.clock.advance(minutes * MINUTE);
        assert_eq!(cafe.log_in(ADA, PASSWORD).await.status, status);
    }
}

async fn a_burst_overshoots_by_no_more_than_the_hashes_in_flight(site: Site) {
    let site = site.with("password.concurrency", 3);
    let server = site.serve(&[ADA]).await;

    let replies = join_all((0..60).map(|_| server.log_in(ADA, "wrong"))).await;

    let checked = replies.iter().filter(|reply| reply.status == 200).count();
    assert!((10..=12).contains(&checked), "{checked} guesses were checked");
    assert_eq!(replies.iter().filter(|reply| reply.status == 429).count(), 60 - checked);
}

async fn parallel_right_logins_all_succeed(site: Site) {
    let server = site.serve(&[ADA]).await;
    fail(&server, ADA, 9).await;

    for token in join_all((0..40).map(|_| server.log_in_as(ADA))).await {
        assert_eq!(server.status_with(&token).await, 200);
    }
}

async fn wrong_current_passwords_count_too(site: Site) {
    let server = site.serve(&[ADA]).await;
    let token = server.log_in_as(ADA).await;

    for _ in 0..10 {
        assert_eq!(server.change_password(&token, "wrong", "a new password").await.status, 422);
    }

    server.change_password(&token, PASSWORD, "a new password").await.assert_fault(429, "too many");
    assert_eq!(server.log_in(ADA, PASSWORD).await.status, 429);
}

async fn the_count_survives_a_restart_until_an_operator_unlocks(site: Site) {
    let site = site.with("throttle.per_account_and_address", 2);
    fail(&*site.serve(&[ADA]).await, ADA, 2).await;
    let server = site.serve(&[]).await;
    assert_eq!(server.log_in(ADA, PASSWORD).await.status, 429);

    site.run("user unlock ada@example.org").await.succeeds();

    server.log_in_as(ADA).await;
}

async fn a_client_cannot_choose_its_address(site: Site) {
    let direct = site.serve(&[ADA, BOB]).await;
    let site = site.behind_a_proxy();
    let proxied = site.serve(&[]).await;

    for (server, email, added_by_proxy) in [(direct, ADA, ""), (proxied, BOB, ", 198.51.100.7")] {
        let posing_as = |n| server.from(&format!("192.0.2.{n}{added_by_proxy}"));
        for n in 0..10 {
            fail(&posing_as(n), email, 1).await;
        }
        assert_eq!(posing_as(10).log_in(email, PASSWORD).await.status, 429);
    }
}

#[tokio::test]
async fn throttling_can_be_turned_off() {
    let site = Site::new().with("throttle.enabled", false);
    let server = site.serve(&[ADA]).await;

    fail(&server, ADA, 11).await;

    assert_eq!(site.count("axle_failures").await, 0);
}
