//! A revocation takes effect, although calls are served from a cache.

use crate::support::*;

suite!(each token format:
    a_token_stops_working_at_logout,
    a_password_change_ends_the_other_logins,
    logging_out_everywhere_ends_every_login,
    an_administrators_changes_hold_from_the_next_call,
    a_change_by_another_process_shows_within_a_second,
    a_logout_wins_against_calls_in_flight,
    a_login_does_not_outlive_a_password_change_that_overtakes_it,
    a_token_in_use_costs_no_query,
);

/// Logs in, and returns a token that the server has cached.
async fn cached_token(client: &Client, email: &str) -> String {
    let token = client.log_in_as(email).await;
    assert_eq!(client.status_with(&token).await, 200);
    token
}

async fn a_token_stops_working_at_logout(site: Site) {
    let server = site.serve(&[ADA]).await;
    let (token, other) = (cached_token(&server, ADA).await, cached_token(&server, ADA).await);

    for token in [&token, &token, "invented"] {
        server.log_out(token).await;
    }

    assert_eq!([server.status_with(&token).await, server.status_with(&other).await], [401, 200]);
}

async fn a_password_change_ends_the_other_logins(site: Site) {
    let server = site.serve(&[ADA]).await;
    let (own, other) = (cached_token(&server, ADA).await, cached_token(&server, ADA).await);
    server.change_password(&own, "wrong", "a new password").await.assert_fault(422, "is wrong");
    server.change_password(&own, PASSWORD, "short").await.assert_fault(422, "8 characters");
    assert_eq!(server.status_with(&other).await, 200);

    assert_eq!(
        server.change_password(&own, PASSWORD, "a new password").await.member("status"),
        "OK"
    );

    assert_eq!([server.status_with(&own).await, server.status_with(&other).await], [200, 401]);
    assert_eq!(server.log_in(ADA, PASSWORD).await.member("status"), "LOGIN FAILED");
    let newer = server.log_in(ADA, "a new password").await.member("token");
    assert_eq!(server.change_password(&newer, "a new password", PASSWORD).await.status, 200);
    assert_eq!([server.status_with(&own).await, server.status_with(&newer).await], [401, 200]);
}

async fn logging_out_everywhere_ends_every_login(site: Site) {
    let server = site.serve(&[ADA, BOB]).await;
    let (own, bob) = (cached_token(&server, ADA).await, cached_token(&server, BOB).await);
    let (other, refresh) = server.log_in_with_refresh(ADA).await;

    server.call(&own, "accountService.doLogoutEverywhere", json!([])).await.response();

    assert_eq!(
        join_all([&own, &other, &bob].map(|it| server.status_with(it))).await,
        [401, 401, 200]
    );
    assert_eq!(server.refresh(&refresh).await.status, 401);
}

async fn an_administrators_changes_hold_from_the_next_call(site: Site) {
    site.add_administrator(ADA).await;
    let server = site.serve(&[BOB]).await;
    let admin = server.log_in_as(ADA).await;
    let update = async |member: &str, value: Value| {
        let change = json!([{ "email": BOB, member: value }]);
        server.call(&admin, "adminService.doUpdateUser", change).await.response();
    };
    let token = cached_token(&server, BOB).await;

    for (roles, status) in [(json!(["ROLE_ADMIN"]), 200), (json!([]), 403)] {
        update("roles", roles).await;
        assert_eq!(server.call(&token, "adminService.doListUsers", json!([])).await.status, status);
    }
    for enabled in [false, true] {
        update("enabled", json!(enabled)).await;
        assert_eq!(server.status_with(&token).await, 401);
    }
    let token = cached_token(&server, BOB).await;
    update("credentials", json!(PASSWORD)).await;
    assert_eq!(server.status_with(&token).await, 401);

    let token = cached_token(&server, BOB).await;
    server.call(&admin, "adminService.doDeleteUser", json!([{ "email": BOB }])).await.response();
    site.add_user(BOB).await;
    assert_eq!(server.status_with(&token).await, 401);
}

async fn a_change_by_another_process_shows_within_a_second(site: Site) {
    let emails = ["disable@x", "logout@x", "remove@x", "passwd@x", ADA];
    let server = site.serve(&emails).await;
    let tokens = join_all(emails.map(|email| cached_token(&server, email))).await;

    for command in [
        "disable disable@x",
        "logout logout@x",
        "remove remove@x",
        "passwd passwd@x --password-stdin",
        "grant ada@example.org ROLE_X",
    ] {
        site.run_with_input(&format!("user {command}"), PASSWORD).await.succeeds();
    }

    let expected = (vec![401, 401, 401, 401, 200], json!(["ROLE_USER", "ROLE_X"]));
    assert_within(REVOCATION_DELAY, expected, async || {
        let statuses = join_all(tokens.iter().map(|token| server.status_with(token))).await;
        let ada = server.call(&tokens[4], "accountService.doWhoAmI", json!([])).await;
        (statuses, ada.response()["roles"].take())
    })
    .await;
}

async fn a_logout_wins_against_calls_in_flight(site: Site) {
    let server = site.serve(&[ADA]).await;
    for _ in 0..15 {
        let token = server.log_in_as(ADA).await;

        tokio::join!(join_all((0..6).map(|_| server.status_with(&token))), server.log_out(&token));

        assert_eq!(server.status_with(&token).await, 401);
    }
}

async fn a_login_does_not_outlive_a_password_change_that_overtakes_it(site: Site) {
    let server = site.serve(&[ADA]).await;
    let own = server.log_in_as(ADA).await;
    let mut old_tokens = vec![server.log_in_as(ADA).await];
    let log_in_repeatedly = async || {
        let mut tokens = Vec::new();
        while let Some(token) = server.log_in(ADA, PASSWORD).await.response()["token"].as_str() {
            tokens.push(token.to_owned());
        }
        tokens
    };

    let change = server.change_password(&own, PASSWORD, "a new password");
    let (raced, changed) = tokio::join!(join_all((0..4).map(|_| log_in_repeatedly())), change);

    assert_eq!(changed.status, 200);
    old_tokens.extend(raced.concat());
    for token in old_tokens {
        assert_eq!(server.status_with(&token).await, 401);
    }
}

async fn a_token_in_use_costs_no_query(site: Site) {
    let server = site.serve(&[ADA]).await;
    let token = cached_token(&server, ADA).await;

    // This change bypasses the revocation feed, so only a query could notice it.
    site.sql("DELETE FROM axle_logins").await;

    assert_eq!(server.status_with(&token).await, 200);
    server.clock.advance(5 * MINUTE);
    assert_eq!(server.status_with(&token).await, 401);
}
