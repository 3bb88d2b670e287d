//! API keys: their roles, storage and revocation.

use crate::support::*;

suite!(each database:
    a_key_has_the_chosen_roles_that_its_account_still_holds,
    a_key_stops_on_every_node_within_a_second,
    people_manage_their_own_keys_and_administrators_anyones,
    a_key_made_during_a_reset_does_not_survive_it,
);

pub async fn key_for(site: &Site, line: &str) -> String {
    let printed = site.run(&format!("apikey create {line} --name test")).await.succeeds();
    printed.strip_suffix('\n').unwrap().to_owned()
}

async fn a_key_has_the_chosen_roles_that_its_account_still_holds(site: Site) {
    site.run("user add robot --no-password --role ROLE_A --role ROLE_B --role ROLE_C")
        .await
        .succeeds();
    let key = key_for(&site, "robot --role ROLE_A --role ROLE_B").await;
    let confined =
        key_for(&site, "robot --only testws --only accountService/doListApiKeys --expires never")
            .await;
    site.run("apikey create robot --name x --role ROLE_ADMIN").await.fails_with("does not hold");
    site.run("user revoke robot ROLE_B").await.succeeds();
    let server = site.serve(&[]).await;
    let who = async |key| server.call(key, "accountService.doWhoAmI", json!([])).await;

    assert_eq!(who(&key).await.response()["roles"], json!(["ROLE_A", "ROLE_USER"]));
    who(&confined).await.assert_fault(403, "confined");
    let refused = server.call(&key, "adminService.doListUsers", json!([])).await;
    refused.assert_fault(403, "needs ROLE_ADMIN; an API key has only the roles that it was given");
    server.call(&confined, "accountService.doListApiKeys", json!([])).await.response();
    assert_eq!(server.log_in("robot", "!").await.member("status"), "FAILED");
    assert!(
        site.list("apikey list robot")
            .await
            .iter()
            .all(|it| it["name"] == "test" && it["lastUsedAt"].is_string())
    );

    let echo = async |key| server.call(key, "testws.doEcho", json!([{}])).await.status;
    for (days, statuses) in [(89, [200, 200]), (2, [401, 200])] {
        server.clock.advance(days * DAY);
        assert_eq!([echo(&key).await, echo(&confined).await], statuses);
    }
}

#[tokio::test]
async fn a_key_ends_in_its_checksum_is_stored_as_a_digest_and_is_not_written_for_each_call() {
    let site = Site::new();
    let server = site.serve(&[ADA]).await;
    let key = key_for(&site, ADA).await;
    let (random, sum) = key.strip_prefix("axle_").unwrap().split_at(32);
    let digits = String::from_iter(('0'..='9').chain('A'..='Z').chain('a'..='z'));
    let sum = (sum.len(), sum.chars().fold(0, |sum, c| sum * 62 + digits.find(c).unwrap() as u32));
    assert_eq!(sum, (6, crc32fast::hash(random.as_bytes())));
    assert!(!site.sql("SELECT id || name || digest FROM axle_api_keys").await[0].contains(random));
    assert_eq!(server.status_with(&key).await, 200);

    site.sql("UPDATE axle_api_keys SET last_used_at = NULL").await;
    assert_eq!(server.status_with(&key).await, 200);
    assert_eq!(site.list("apikey list").await[0]["lastUsedAt"], Value::Null);

    // A query would now fail, and give 503.
    site.sql("DROP TABLE axle_api_keys").await;
    assert_eq!(server.status_with(&format!("axle_{}{}", "x".repeat(32), &key[37..])).await, 401);
}

async fn a_key_stops_on_every_node_within_a_second(site: Site) {
    let names = ["revoked", "disabled", "removed", "reset", "kept"];
    let nodes = [site.serve(&names).await, site.serve(&[]).await];
    let keys = join_all(names.map(|name| key_for(&site, name))).await;
    let statuses =
        async |node: &TestServer| join_all(keys.iter().map(|key| node.status_with(key))).await;
    assert_eq!(join_all(nodes.iter().map(statuses)).await, [[200; 5]; 2]);

    let id = string(&site.list("apikey list revoked").await[0]["id"]);
    for command in [
        &format!("apikey revoke {id}"),
        "user disable disabled",
        "user remove removed",
        "user logout kept",
    ] {
        site.run(command).await.succeeds();
    }
    site.run_with_input("user passwd reset --password-stdin", "another password").await.succeeds();

    let on_both_nodes = async || join_all(nodes.iter().map(statuses)).await;
    assert_within(REVOCATION_DELAY, [[401, 401, 401, 401, 200]; 2], on_both_nodes).await;
    site.run(&format!("apikey revoke {id}")).await.fails_with("no such API key");
    assert_eq!(site.events().await.iter().filter(|it| *it == "api_key_revoked").count(), 3);
}

#[tokio::test]
async fn a_key_cannot_be_logged_out() {
    let site = Site::new();
    let server = site.serve(&[ADA]).await;
    let key = key_for(&site, ADA).await;

    server.call(&key, "loginService.doLogout", json!([{}])).await.assert_fault(422, "revoke it");
}

async fn people_manage_their_own_keys_and_administrators_anyones(site: Site) {
    site.add_administrator(ADA).await;
    let server = site.serve(&[BOB]).await;
    let (ada, bob) = (server.log_in_as(ADA).await, server.log_in_as(BOB).await);
    let create = async |more: Value| {
        let mut request = json!({ "name": "<mine>", "credentials": PASSWORD });
        request.as_object_mut().unwrap().extend(more.as_object().unwrap().clone());
        server.call(&bob, "accountService.doCreateApiKey", json!([request])).await
    };
    for (more, cause) in [
        (json!({ "credentials": "wrong" }), "password is wrong"),
        (json!({ "roles": ["ROLE_ADMIN"] }), "does not hold"),
        (json!({ "only": [] }), "`only`"),
        (json!({ "only": ["a,b"] }), "`only`"),
        (json!({ "expires": "soon" }), "`expires`"),
        (json!({ "name": "a\nb" }), "name"),
    ] {
        create(more).await.assert_fault(422, cause);
    }
    let own = create(json!({})).await;
    let given = server
        .call(&ada, "adminService.doCreateApiKey", json!([{ "email": BOB, "name": "given" }]))
        .await;
    let listed = server.call(&ada, "adminService.doListApiKeys", json!([{ "email": BOB }])).await;
    assert_eq!(listed.response()["data"][0]["name"], "&lt;mine&gt;");
    assert!(!listed.text.contains("axle_"));

    let id = json!([{ "id": own.member("id") }]);
    server
        .call(&ada, "accountService.doRevokeApiKey", id.clone())
        .await
        .assert_fault(404, "no such");
    server.call(&bob, "accountService.doRevokeApiKey", id).await.response();
    assert_eq!(server.status_with(&own.member("key")).await, 401);
    for (keeps, status) in [(true, 200), (false, 401)] {
        let change =
            json!([{ "credentials": PASSWORD, "newCredentials": PASSWORD, "keepApiKeys": keeps }]);
        server.call(&bob, "accountService.doChangePassword", change).await.response();
        assert_eq!(server.status_with(&given.member("key")).await, status);
    }
}

async fn a_key_made_during_a_reset_does_not_survive_it(site: Site) {
    site.add_administrator(ADA).await;
    let nodes = [site.serve(&[BOB]).await, site.serve(&[]).await];
    let (ada, old_token) = (nodes[0].log_in_as(ADA).await, nodes[1].log_in_as(BOB).await);
    let request = json!([{ "name": "x", "credentials": PASSWORD }]);
    let make_keys = async || {
        while nodes[1]
            .call(&old_token, "accountService.doCreateApiKey", request.clone())
            .await
            .status
            == 200
        {}
    };
    let reset = async {
        eventually("a key is made", async || site.count("axle_api_keys").await > 0).await;
        let change = json!([{ "email": BOB, "credentials": "another password" }]);
        nodes[0].call(&ada, "adminService.doUpdateUser", change).await.response();
    };

    tokio::join!(make_keys(), make_keys(), make_keys(), reset);

    assert_eq!(site.count("axle_api_keys").await, 0);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_runaway_key_cannot_keep_its_owner_from_revoking_it() {
    let site = Site::new().with("services.rate_limit", "2/1h");
    let server = site.serve(&[ADA]).await;
    let (key, token) = (key_for(&site, ADA).await, server.log_in_as(ADA).await);
    let who = async |token| server.call(token, "accountService.doWhoAmI", json!([])).await.status;
    assert_eq!([who(&key).await, server.status_with(&key).await, who(&key).await], [200, 200, 429]);
    assert_eq!(server.status_with(&token).await, 429);

    let id = site.list("apikey list").await[0]["id"].take();
    server.call(&token, "accountService.doRevokeApiKey", json!([{ "id": id }])).await.response();

    assert_eq!([who(&token).await, who(&token).await, who(&token).await], [200, 200, 429]);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_mistyped_key_gets_advice_that_suits_a_key() {
    let site = Site::new();
    let server = site.serve(&[ADA]).await;
    let key = key_for(&site, ADA).await;

    for mistyped in [format!("{key}x"), key[..key.len() - 1].to_owned()] {
        let reply = server.call(&mistyped, "accountService.doWhoAmI", json!([])).await;
        reply.assert_fault(401, "the API key is wrong");
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_key_that_cannot_call_what_it_is_confined_to_gets_a_warning() {
    let site = Site::new();
    site.write("services/testws.toml", "[operations.doEcho]\nroles = ['ROLE_ADMIN']");
    site.add_administrator(ADA).await;
    let server = site.serve(&[]).await;
    let token = server.log_in_as(ADA).await;

    for (role, only, is_usable) in [
        ("ROLE_USER", "testws/doEcho", false),
        ("ROLE_USER", "adminService", false),
        ("ROLE_USER", "testws", true),
        ("ROLE_ADMIN", "testws/doEcho", true),
    ] {
        let warning = format!("the key cannot call {only}, which needs ROLE_ADMIN;");
        let outcome =
            site.run(&format!("apikey create {ADA} --name x --role {role} --only {only}")).await;
        assert_eq!(outcome.stderr.contains(&warning), !is_usable, "{outcome:?}");
        outcome.succeeds();

        let request = json!([{
            "email": ADA, "credentials": PASSWORD, "name": "x", "roles": [role], "only": [only],
        }]);
        for operation in ["accountService.doCreateApiKey", "adminService.doCreateApiKey"] {
            let reply = server.call(&token, operation, request.clone()).await;
            assert_eq!(reply.response().get("warnings").is_none(), is_usable, "{}", reply.text);
            assert_eq!(reply.text.contains(&warning), !is_usable, "{}", reply.text);
        }
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_right_password_for_a_key_clears_the_count_of_wrong_ones() {
    let site = Site::new();
    let server = site.serve(&[ADA]).await;
    let token = server.log_in_as(ADA).await;
    let create = async |password| {
        server.clock.advance(std::time::Duration::from_millis(1));
        let request = json!([{ "name": "x", "credentials": password }]);
        server.call(&token, "accountService.doCreateApiKey", request).await.status
    };

    for _ in 0..9 {
        assert_eq!(create("wrong").await, 422);
    }
    assert_eq!([create(PASSWORD).await, create("wrong").await], [200, 422]);

    assert_eq!(server.log_in(ADA, PASSWORD).await.status, 200);
}

#[tokio::test(flavor = "multi_thread")]
async fn an_expired_key_is_named_in_the_log_and_marked_in_the_list() {
    let site = Site::new();
    site.add_user(ADA).await;
    let (expired, live) = (key_for(&site, ADA).await, key_for(&site, ADA).await);
    let id = string(&site.list("apikey list").await[0]["id"]);
    site.sql(&format!("UPDATE axle_api_keys SET expires_at = created_at WHERE id = '{id}'")).await;
    let server = site.spawn("serve").await;
    let list = async |key| server.call(key, "accountService.doListApiKeys", json!([])).await;

    list(&expired).await.assert_fault(401, "API key has expired; create a new one");

    let listed = list(&live).await.response();
    assert_eq!([&listed["data"][0]["expired"], &listed["data"][1]["expired"]], [true, false]);
    assert_eq!(site.run("apikey list").await.succeeds().matches("(expired)").count(), 1);
    assert_has(&server.stop().await, &format!("the API key {id} has expired"));
}
