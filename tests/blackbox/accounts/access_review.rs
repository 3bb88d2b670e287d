//! Filtering accounts, and listing everyone's API keys.

use std::sync::Arc;

use axle::Axle;
use axle_sql::Database;

use crate::auth::api_keys::key_for;
use crate::support::*;

suite!(each database:
    filters_agree_with_the_index_without_it_and_on_the_command_line,
    a_refresh_counts_as_a_login_and_a_key_or_a_wrong_password_does_not,
    all_keys_are_listed_with_those_about_to_expire_first,
);

fn each(list: &Value, member: &str) -> String {
    Vec::from_iter(list.as_array().unwrap().iter().map(|item| string(&item[member]))).join(" ")
}

async fn filters_agree_with_the_index_without_it_and_on_the_command_line(site: Site) {
    let admin = Admin::of(&site).await;
    for (name, roles) in
        [("bo", json!(["ROLE_A"])), ("cy", json!(["ROLE_AB"])), ("di", json!(["ROLE_A", "ROLE_B"]))]
    {
        admin.create(name, roles).await.response();
    }
    for name in ["bo", "cy"] {
        Authenticator::enrol(&admin.server, &admin.server.log_in_as(name).await, PASSWORD).await;
    }
    admin.call("doResetTotp", json!({ "email": "cy" })).await.response();
    admin.call("doUpdateUser", json!({ "email": "di", "enabled": false })).await.response();
    let accounts = Database::at(site.database_url().parse().unwrap(), 2).unwrap();
    let without_index =
        site.serve_own(Axle::new().credential_repository(Arc::new(accounts)), &[]).await;

    for (filter, flags, expected) in [
        (json!({ "role": "ROLE_A" }), "--role ROLE_A", "bo di"),
        (json!({ "role": "ROLE_USER" }), "--role ROLE_USER", "ada@example.org bo cy di"),
        (json!({ "role": "ROLE__" }), "--role ROLE__", ""),
        (json!({ "role": "ROLE_A", "enabled": true }), "--role ROLE_A --enabled", "bo"),
        (json!({ "enabled": false }), "--enabled false", "di"),
        (json!({ "hasTotp": true }), "--has-totp", "bo"),
        (
            json!({ "hasTotp": false, "search": "D" }),
            "--has-totp false --search D",
            "ada@example.org di",
        ),
        (json!({ "lastLoginBefore": "1970-01-01" }), "--last-login-before 1h", "di"),
        (
            json!({ "lastLoginBefore": "2999-01-01" }),
            "--last-login-before 2999-01-01",
            "ada@example.org bo cy di",
        ),
    ] {
        for server in [&admin.server, &without_index] {
            let page = server
                .call(&admin.token, "adminService.doListUsers", json!([filter]))
                .await
                .response();
            assert_eq!(each(&page["data"], "email"), expected, "{filter}");
            assert_eq!(
                page["pagination"]["totalCount"],
                expected.split_whitespace().count(),
                "{filter}"
            );
        }
        assert_eq!(each(&site.list(&format!("user list {flags}")).await.into(), "email"), expected);
    }
    for server in [&admin.server, &without_index] {
        let second = json!([{ "enabled": true, "offset": 1, "limit": 1 }]);
        let page = server.call(&admin.token, "adminService.doListUsers", second).await.response();
        assert_eq!(each(&page["data"], "email"), "bo");
        assert_eq!(
            page["pagination"],
            json!({ "offset": 1, "limit": 1, "totalCount": 3, "hasMore": true })
        );
        let roles =
            server.call(&admin.token, "adminService.doListRoles", json!([])).await.response();
        let holders = roles["data"].as_array().unwrap().iter().map(|role| &role["holders"]);
        assert_eq!(each(&roles["data"], "name"), "ROLE_A ROLE_AB ROLE_ADMIN ROLE_B ROLE_USER");
        assert_eq!(Vec::from_iter(holders), [2, 1, 1, 1, 4]);
    }
    admin
        .call("doListUsers", json!({ "lastLoginBefore": "soon" }))
        .await
        .assert_fault(422, "2026-01-31");
    admin.call("doListUsers", json!({ "role": "admin" })).await.assert_fault(422, "is not a role");
}

async fn a_refresh_counts_as_a_login_and_a_key_or_a_wrong_password_does_not(site: Site) {
    let server = site.serve(&[BOB]).await;
    let last_login = async || site.list("user list").await[0]["lastLoginAt"].take();
    let key = key_for(&site, BOB).await;
    server.call(&key, "accountService.doWhoAmI", json!([])).await.response();
    server.log_in(BOB, "wrong").await;
    assert_eq!(last_login().await, Value::Null);

    let (_, refresh_token) = server.log_in_with_refresh(BOB).await;
    let first = string(&last_login().await);
    server.clock.advance(60 * MINUTE);
    server.refresh(&refresh_token).await.response();

    assert!(first < string(&last_login().await));
    site.run(&format!("user remove {BOB}")).await.succeeds();
    assert_eq!(site.count("axle_last_logins").await, 0);
}

async fn all_keys_are_listed_with_those_about_to_expire_first(site: Site) {
    let admin = Admin::of(&site).await;
    admin.create(BOB, json!([])).await.response();
    for (email, expires) in [(ADA, "never"), (BOB, "1m"), (ADA, "90d"), (BOB, "2d")] {
        admin
            .call("doCreateApiKey", json!({ "email": email, "name": expires, "expires": expires }))
            .await
            .response();
    }
    assert_eq!(each(&site.list("apikey list --by-expiry").await.into(), "name"), "1m 2d 90d never");
    admin.server.clock.advance(2 * MINUTE);

    let all = admin.call("doListAllApiKeys", json!({})).await.response();

    assert_eq!(each(&all["data"], "name"), "2d 90d never 1m");
    let page = admin.call("doListAllApiKeys", json!({ "offset": 1, "limit": 2 })).await.response();
    assert_eq!(each(&page["data"], "email"), format!("{ADA} {ADA}"));
    assert_eq!(
        page["pagination"],
        json!({ "offset": 1, "limit": 2, "totalCount": 4, "hasMore": true })
    );
}

#[tokio::test(flavor = "multi_thread")]
async fn the_command_line_shows_an_account_and_exports_no_formula() {
    let site = Site::new();
    site.run("user create =1+1@example.org --no-password --role ROLE_ADMIN").await.succeeds();

    let shown = site.run("user show =1+1@example.org").await.succeeds();
    let csv = site.run("user list --csv").await.succeeds();

    for line in
        ["Roles:           ROLE_ADMIN,ROLE_USER", "Password:        none", "Last login:      never"]
    {
        assert_has(&shown, line);
    }
    assert_has(
        &csv,
        "\"id\"\n\"'=1+1@example.org\",\"ROLE_ADMIN,ROLE_USER\",\"true\",\"false\",\"\",\"local\",",
    );
}

#[tokio::test(flavor = "multi_thread")]
async fn revoking_a_key_by_its_name_says_what_to_type() {
    let site = Site::new();
    site.add_user(BOB).await;
    let key = key_for(&site, BOB).await;
    let id = string(&site.list("apikey list").await[0]["id"]);

    site.run("apikey revoke test")
        .await
        .fails_with(&format!("`axle apikey revoke {id}` for {BOB}"));
    let by_secret = site.run(&format!("apikey revoke {key}")).await;

    assert!(!by_secret.stderr.contains(&key));
    by_secret.fails_with("axle apikey list");
}
