//! Invitations and password resets by link.

use std::sync::Arc;

use axle::Axle;
use axle_sql::Database;

use crate::auth::api_keys::key_for;
use crate::support::*;

suite!(each database:
    an_invited_user_sets_a_password_once,
    a_link_resets_the_password_and_keeps_the_second_factor,
    a_link_is_cancelled_by_a_change_to_its_account,
    a_link_expires_and_is_purged,
    only_one_of_several_concurrent_uses_succeeds,
    a_failed_write_leaves_the_link_and_the_password_as_they_were,
    with_external_accounts_a_link_is_used_once_and_cancelled,
);

const NEW_PASSWORD: &str = "a chosen passphrase";

async fn link_for(admin: &Admin, email: &str) -> String {
    admin.call("doCreatePasswordLink", json!({ "email": email })).await.member("token")
}

async fn set_password(server: &Client, token: &str, password: &str) -> Reply {
    let argument = json!([{ "token": token, "credentials": password }]);
    server.call("", "loginService.doSetPassword", argument).await
}

async fn assert_refused(server: &Client, token: &str) {
    let reply = set_password(server, token, NEW_PASSWORD).await;
    reply.assert_fault(422, "ask an administrator for a new one");
    assert_eq!(reply.code(), "INVALID_LINK");
}

async fn an_invited_user_sets_a_password_once(site: Site) {
    let admin = Admin::of(&site).await;
    let server = &admin.server;
    let both = json!({ "email": BOB, "noPassword": true, "credentials": PASSWORD });
    admin.call("doCreateUser", both).await.assert_fault(422, "not both");
    admin.call("doCreateUser", json!({ "email": BOB, "noPassword": true })).await.response();

    let link = admin.call("doCreatePasswordLink", json!({ "email": BOB })).await;

    let token = link.member("token");
    assert_eq!(link.member("url"), format!("{}/console#/set-password?token={token}", server.url));
    assert_ne!(site.sql("SELECT digest FROM axle_password_links").await, [token.as_str()]);
    assert_eq!([server.status_with(&token).await, server.refresh(&token).await.status], [401, 401]);
    set_password(server, &token, "short").await.assert_fault(422, "8 characters");
    let reply = set_password(server, &token, PASSWORD).await.response();
    assert_eq!(reply, json!({ "status": "OK", "email": BOB }));
    assert_refused(server, &token).await;
    server.log_in_as(BOB).await;
    let events = site.list(&format!("audit --email {BOB}")).await;
    let steps: Vec<_> = events.iter().map(|it| json!([it["event"], it["actor"]])).collect();
    assert_eq!(
        json!(steps),
        json!([
            ["account_created", ADA],
            ["password_link_created", ADA],
            ["password_changed", BOB],
            ["login", BOB]
        ])
    );
}

async fn a_link_resets_the_password_and_keeps_the_second_factor(site: Site) {
    let admin = Admin::of(&site).await;
    let server = &admin.server;
    site.add_user(BOB).await;
    let (login, key) = (server.log_in_as(BOB).await, key_for(&site, BOB).await);
    let token = link_for(&admin, BOB).await;
    let app = Authenticator::enrol(server, &login, PASSWORD).await;
    assert_eq!([server.status_with(&login).await, server.status_with(&key).await], [200, 200]);
    crate::auth::throttling::fail(server, BOB, 10).await;

    set_password(server, &token, NEW_PASSWORD).await.response();

    assert_eq!([server.status_with(&login).await, server.status_with(&key).await], [401, 401]);
    assert_eq!(server.log_in(BOB, PASSWORD).await.member("status"), "LOGIN FAILED");
    assert_eq!(server.log_in(BOB, NEW_PASSWORD).await.member("status"), "CODE REQUIRED");
    server.log_in_with(BOB, NEW_PASSWORD, &app.recovery_codes[0]).await.member("token");
}

async fn assert_changes_cancel_links(admin: &Admin) {
    let server = &admin.server;
    let update = async |change: Value| admin.call("doUpdateUser", change).await.response();

    let token = link_for(admin, BOB).await;
    link_for(admin, BOB).await;
    assert_refused(server, &token).await;

    let token = link_for(admin, BOB).await;
    update(json!({ "email": BOB, "credentials": PASSWORD })).await;
    assert_refused(server, &token).await;

    let token = link_for(admin, BOB).await;
    server.change_password(&server.log_in_as(BOB).await, PASSWORD, PASSWORD).await.response();
    assert_refused(server, &token).await;

    let token = link_for(admin, BOB).await;
    update(json!({ "email": BOB, "enabled": false })).await;
    admin.call("doCreatePasswordLink", json!({ "email": BOB })).await.assert_fault(409, "disabled");
    update(json!({ "email": BOB, "enabled": true })).await;
    assert_refused(server, &token).await;

    let token = link_for(admin, BOB).await;
    update(json!({ "email": BOB, "newEmail": "robert" })).await;
    update(json!({ "email": "robert", "newEmail": BOB })).await;
    assert_refused(server, &token).await;

    let token = link_for(admin, BOB).await;
    update(json!({ "email": BOB, "addRoles": ["ROLE_X"] })).await;
    set_password(server, &token, NEW_PASSWORD).await.response();
    assert_refused(server, &token).await;
}

async fn a_link_is_cancelled_by_a_change_to_its_account(site: Site) {
    let site = site
        .with("oidc.issuer", "http://127.0.0.1:1")
        .with("oidc.audiences", "axle")
        .with("oidc.roles_claim", "roles")
        .with("oidc.roles.ROLE_USER", "user");
    let admin = Admin::of(&site).await;
    site.add_user(BOB).await;
    assert_changes_cancel_links(&admin).await;

    let token = link_for(&admin, BOB).await;
    site.run(&format!("user link {BOB} --oidc subject")).await.succeeds();
    admin.call("doCreatePasswordLink", json!({ "email": BOB })).await.assert_fault(409, "linked");
    admin
        .call("doUpdateUser", json!({ "email": BOB, "newEmail": "x" }))
        .await
        .assert_fault(409, "linked");
    site.run(&format!("user unlink {BOB}")).await.succeeds();
    assert_refused(&admin.server, &token).await;

    link_for(&admin, BOB).await;
    admin.call("doDeleteUser", json!({ "email": BOB })).await.response();
    assert_eq!(site.count("axle_password_links").await, 0);
}

async fn with_external_accounts_a_link_is_used_once_and_cancelled(site: Site) {
    let elsewhere = Site::new();
    elsewhere.add_administrator(ADA).await;
    elsewhere.add_user(BOB).await;
    let accounts = Database::at(elsewhere.database_url().parse().unwrap(), 2).unwrap();
    let server = site.serve_own(Axle::new().credential_repository(Arc::new(accounts)), &[]).await;

    assert_changes_cancel_links(&Admin { token: server.log_in_as(ADA).await, server }).await;
}

async fn a_link_expires_and_is_purged(site: Site) {
    let site = site.with("password.link_ttl", "1m");
    let admin = Admin::of(&site).await;
    let token = link_for(&admin, ADA).await;

    admin.server.clock.advance(MINUTE);

    assert_refused(&admin.server, &token).await;
    site.advance_and_purge(&admin.server, 10 * MINUTE).await;
    assert_eq!(site.count("axle_password_links").await, 0);
}

async fn only_one_of_several_concurrent_uses_succeeds(site: Site) {
    let admin = Admin::of(&site).await;
    let token = link_for(&admin, ADA).await;
    let passwords = ["first password", "second password", "third password", "fourth password"];

    let replies = join_all(passwords.map(|it| set_password(&admin.server, &token, it))).await;

    assert_eq!(replies.iter().filter(|reply| reply.status == 200).count(), 1);
    for (password, reply) in passwords.iter().zip(replies) {
        let status = admin.server.log_in(ADA, password).await.member("status");
        assert_eq!(status == "OK", reply.status == 200);
    }
}

async fn a_failed_write_leaves_the_link_and_the_password_as_they_were(site: Site) {
    let admin = Admin::of(&site).await;
    key_for(&site, ADA).await;
    let token = link_for(&admin, ADA).await;
    site.add_write_triggers().await;

    for statement in [
        "UPDATE axle_accounts",
        "DELETE axle_api_keys",
        "DELETE axle_password_links",
        "INSERT axle_changes",
    ] {
        site.fail_write(Some(&Write::first(statement))).await;
        assert_eq!(set_password(&admin.server, &token, NEW_PASSWORD).await.status, 503);
        site.fail_write(None).await;
        admin.server.log_in_as(ADA).await;
    }

    set_password(&admin.server, &token, NEW_PASSWORD).await.response();
}

#[tokio::test]
async fn the_invite_command_creates_the_account_and_prints_only_the_link() {
    let site = Site::new().with("server.public_url", "https://api.example.org/axle/");

    let printed = site.run(&format!("user invite {BOB} --role ROLE_ADMIN")).await.succeeds();

    let token = printed.strip_prefix("https://api.example.org/axle/console#/set-password?token=");
    let server = site.serve(&[]).await;
    set_password(&server, token.unwrap().trim(), PASSWORD).await.response();
    assert_eq!(site.list("user list").await[0]["roles"], json!(["ROLE_ADMIN", "ROLE_USER"]));
    site.run(&format!("user invite {BOB} --role ROLE_X")).await.fails_with("axle user grant");
    let token =
        site.run(&format!("AXLE_CONSOLE__ENABLED=false user invite {BOB}")).await.succeeds();
    set_password(&server, token.trim(), NEW_PASSWORD).await.response();
}

#[tokio::test(flavor = "multi_thread")]
async fn an_unused_link_is_shown_and_inviting_an_existing_account_warns() {
    let site = Site::new();
    let admin = Admin::of(&site).await;
    admin.create(BOB, json!([])).await.response();
    let expiry = async || {
        admin.call("doShowUser", json!({ "email": BOB })).await.response()["passwordLinkExpiresAt"]
            .take()
    };
    assert_eq!(expiry().await, Value::Null);

    let invited = site.run(&format!("user invite {BOB}")).await;

    assert_has(&invited.stderr, "already exists with ROLE_USER; the link resets its password");
    let shown = site.run(&format!("user show {BOB}")).await.succeeds();
    assert_has(&shown, &format!("unused, until {}", string(&expiry().await)));
    site.run(&format!("user rename {BOB} BOB@example.org"))
        .await
        .fails_with("already has this name");
}
