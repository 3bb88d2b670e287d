//! Time-based codes and recovery codes.

use crate::auth::api_keys::key_for;
use crate::support::*;

suite!(each database:
    a_login_needs_a_code_and_each_works_once,
    of_parallel_uses_on_two_nodes_one_succeeds,
    wrong_codes_count_from_all_addresses_together,
    a_copy_carries_keys_and_second_factors,
);

pub async fn enrolled(site: &Site) -> (TestServer, String, Authenticator) {
    let server = site.serve(&[ADA]).await;
    let token = server.log_in_as(ADA).await;
    let app = Authenticator::enrol(&server, &token, PASSWORD).await;
    (server, token, app)
}

pub async fn status(server: &Client, code: &str) -> String {
    server.log_in_with(ADA, PASSWORD, code).await.member("status")
}

async fn a_login_needs_a_code_and_each_works_once(site: Site) {
    let server = site.serve(&[ADA, BOB]).await;
    let (token, other) = (server.log_in_as(ADA).await, server.log_in_as(ADA).await);
    let begin = async |password| {
        server
            .call(&token, "accountService.doBeginTotp", json!([{ "credentials": password }]))
            .await
    };
    begin("wrong").await.assert_fault(422, "password is wrong");
    begin(PASSWORD).await.response();
    assert_eq!(status(&server, "").await, "OK");

    let app = Authenticator::enrol(&server, &token, PASSWORD).await;

    assert_eq!([server.status_with(&token).await, server.status_with(&other).await], [200, 401]);
    begin(PASSWORD).await.assert_fault(409, "has a second factor");
    assert_eq!(status(&server, "").await, "CODE REQUIRED");
    assert_eq!(status(&server, &app.first_code).await, "LOGIN FAILED");
    assert_eq!(server.log_in_with(BOB, PASSWORD, "000000").await.member("status"), "OK");
    server.advance_to_totp_step();
    assert_eq!(
        server.log_in_with(ADA, "wrong", &app.code(&server, 0)).await.member("status"),
        "LOGIN FAILED"
    );
    for (steps, is_good) in [(-2, false), (2, false), (1, true), (-1, true), (0, true), (0, false)]
    {
        let mut code = app.code(&server, steps);
        code.insert(3, ' ');
        assert_eq!(status(&server, &code).await == "OK", is_good, "{steps}");
    }
    assert_eq!(app.recovery_codes.len(), 10);
    let stored = site.sql("SELECT recovery_codes FROM axle_second_factors").await.remove(0);
    assert!(!stored.contains(&app.recovery_codes[0].replace('-', "")));
    for expected in ["OK", "LOGIN FAILED"] {
        assert_eq!(status(&server, &app.recovery_codes[0].to_uppercase()).await, expected);
    }

    let spare = &*app.recovery_codes[1];
    for (password, code, expected) in
        [("wrong", spare, 422), (PASSWORD, "x", 422), (PASSWORD, spare, 200)]
    {
        let arguments = json!([{ "credentials": password, "code": code }]);
        assert_eq!(
            server.call(&token, "accountService.doDisableTotp", arguments).await.status,
            expected
        );
    }
    assert_eq!(status(&server, "").await, "OK");
    let events = site.events().await;
    for kind in ["totp_begun", "totp_enabled", "code_failed", "recovery_code_used", "totp_disabled"]
    {
        assert!(events.iter().any(|it| it == kind), "{kind}");
    }
}

async fn of_parallel_uses_on_two_nodes_one_succeeds(site: Site) {
    let site = site.with("totp.max_failures", 100);
    let (one, _, app) = enrolled(&site).await;
    let nodes = [one, site.serve(&[]).await];

    for code in [app.code(&nodes[0], 1), app.recovery_codes[0].clone()] {
        let statuses = join_all((0..12).map(|at| status(&nodes[at % 2], &code))).await;
        assert_eq!(statuses.iter().filter(|it| *it == "OK").count(), 1, "{statuses:?}");
    }
}

async fn wrong_codes_count_from_all_addresses_together(site: Site) {
    let site = site.behind_a_proxy();
    let (server, _, app) = enrolled(&site).await;
    let guess = async |at| {
        server.from(&format!("192.0.2.{at}")).log_in_with(ADA, PASSWORD, "wrong").await.status
    };
    let recover =
        async |at: usize| server.log_in_with(ADA, PASSWORD, &app.recovery_codes[at]).await;
    assert_eq!(join_all((0..4).map(guess)).await, [200; 4]);
    assert_eq!(recover(0).await.member("status"), "OK");

    let statuses = join_all((4..24).map(guess)).await;

    assert_eq!(
        [200, 429].map(|status| statuses.iter().filter(|it| **it == status).count()),
        [6, 14]
    );
    assert_eq!(status(&server, "").await, "CODE REQUIRED");
    assert!(recover(1).await.header("retry-after").parse::<u32>().unwrap() > 3000);
    site.run(&format!("user unlock {ADA}")).await.succeeds();
    assert_eq!(recover(1).await.member("status"), "OK");
}

#[tokio::test(flavor = "multi_thread")]
async fn required_roles_wait_for_a_second_factor() {
    let site = Site::new().with("totp.required_roles", vec!["ROLE_ADMIN"]);
    site.add_administrator(ADA).await;
    let server = site.serve(&[]).await;
    let token = server.log_in_as(ADA).await;
    let administer =
        async |token: &str| server.call(token, "adminService.doListUsers", json!([])).await.status;
    assert_eq!(administer(&token).await, 403);
    let request = json!([{ "name": "x", "credentials": PASSWORD, "roles": ["ROLE_ADMIN"] }]);
    server
        .call(&token, "accountService.doCreateApiKey", request)
        .await
        .assert_fault(422, "only after you enrol a second factor");

    Authenticator::enrol(&server, &token, PASSWORD).await;
    assert_eq!(administer(&token).await, 200);

    server.call(&token, "adminService.doResetTotp", json!([{ "email": ADA }])).await.response();
    assert_eq!(
        [administer(&token).await, administer(&server.log_in_as(ADA).await).await],
        [401, 403]
    );
    site.run(&format!("user reset-totp {ADA}")).await.fails_with("no second factor");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_caller_can_see_whether_a_second_factor_is_required_of_them() {
    let site = Site::new().with("totp.required_roles", vec!["ROLE_ADMIN"]);
    site.add_administrator(ADA).await;
    let is_required = async |server: &TestServer, token: &str| {
        let shown = server.call(token, "accountService.doShowTotp", json!([])).await;
        shown.response()["required"] == true
    };
    let server = site.serve(&[BOB]).await;
    let (ada, bob) = (server.log_in_as(ADA).await, server.log_in_as(BOB).await);

    assert!(is_required(&server, &ada).await);
    Authenticator::enrol(&server, &ada, PASSWORD).await;
    assert!(is_required(&server, &ada).await);
    assert!(!is_required(&server, &bob).await);

    let site = site.with("totp.required", true);
    assert!(is_required(&site.serve(&[]).await, &bob).await);
}

#[tokio::test(flavor = "multi_thread")]
async fn with_a_required_second_factor_a_login_can_only_enrol() {
    let site = Site::new();
    site.add_administrator(ADA).await;
    let earlier = site.serve(&[]).await.log_in_as(ADA).await;
    let site = site.with("totp.required", true);
    site.write("services/testws.toml", "mcp = true");
    let (server, key) = (site.serve(&[]).await, key_for(&site, ADA).await);
    let (token, refresh) = server.log_in_with_refresh(ADA).await;
    let who = async || server.call(&token, "accountService.doWhoAmI", json!([])).await.response();
    let tools = async || {
        let list = json!({ "jsonrpc": "2.0", "id": 1, "method": "tools/list" });
        let listed = Reply::to(crate::protocol::mcp::message(&server, &token, list)).await.json();
        listed["result"]["tools"].as_array().unwrap().len()
    };

    let (refreshed, refresh) = server.refresh(&refresh).await.tokens();
    for name in ["testws.doEcho", "adminService.doListUsers", "accountService.doCreateApiKey"] {
        for token in [&earlier, &token, &refreshed] {
            let reply = server.call(token, name, json!([{}])).await;
            reply.assert_fault(403, "enrols a second factor");
            assert_eq!(reply.code(), "ENROLMENT_REQUIRED");
        }
    }
    assert_eq!((&who().await["mustEnrol"], tools().await), (&json!(true), 0));
    assert!(!token.contains('.') && !refreshed.contains('.'), "another service could verify a JWT");
    assert_eq!(server.status_with(&key).await, 200);

    let app = Authenticator::enrol(&server, &token, PASSWORD).await;
    server.call(&token, "adminService.doListUsers", json!([])).await.response();
    assert_eq!((&who().await["mustEnrol"], tools().await), (&Value::Null, 2));
    assert!(server.refresh(&refresh).await.member("token").contains('.'));

    let proof = json!([{ "credentials": PASSWORD, "code": app.recovery_codes[0] }]);
    server.call(&token, "accountService.doDisableTotp", proof).await.response();
    assert_eq!(server.status_with(&token).await, 403);
}

#[tokio::test(flavor = "multi_thread")]
async fn the_trail_shows_a_password_without_its_code_and_the_factors_of_each_login() {
    let site = Site::new();
    let (server, _, app) = enrolled(&site).await;

    for code in ["", &app.code(&server, 1), &app.recovery_codes[0]] {
        status(&server, code).await;
    }

    let events = site.list("audit").await;
    let logins =
        events.iter().filter(|it| it["event"] == "login" || it["event"] == "code_required");
    assert_eq!(
        Vec::from_iter(logins.map(|it| format!(
            "{}: {}",
            string(&it["event"]),
            string(&it["detail"])
        ))),
        [
            "login: password",
            "code_required: ",
            "login: password and TOTP code",
            "login: password and recovery code"
        ]
    );
}

#[tokio::test(flavor = "multi_thread")]
async fn secrets_are_sealed_and_the_steps_for_a_lost_secret_work() {
    let site = Site::new();
    let (server, _, app) = enrolled(&site).await;
    server.stop().await;
    let file = site.write("secret", "0123456789abcdef0123");
    let site = site.with("token.key_secret_file", file);

    let server = site.serve(&[]).await;

    assert!(!site.sql("SELECT secret FROM axle_second_factors").await[0].contains(&app.secret));
    assert_eq!(status(&server, &app.code(&server, 1)).await, "OK");
    server.stop().await;
    site.write("secret", "another secret of some length");
    site.sql("DELETE FROM axle_keys").await;
    assert_has(&site.run("serve").await.stderr, "sealed the second factors");
    site.sql("DELETE FROM axle_second_factors").await;
    site.serve(&[]).await.log_in_as(ADA).await;
}

async fn a_copy_carries_keys_and_second_factors(target: Site) {
    let (source, restored) = (Site::new(), Site::new());
    let (_, _, app) = enrolled(&source).await;
    let key = key_for(&source, ADA).await;

    source.run(&format!("db copy --to {}", target.database_url())).await.succeeds();
    source.run(&format!("db backup {}", restored.path("axle.db").display())).await.succeeds();

    for site in [target, restored] {
        let server = site.serve(&[]).await;
        assert_eq!(server.status_with(&key).await, 200);
        assert_eq!(
            [status(&server, "").await, status(&server, &app.code(&server, 1)).await],
            ["CODE REQUIRED", "OK"]
        );
    }
}
