//! The manual's table of what an API key may do, checked against the server.

use std::collections::BTreeMap;

use crate::auth::api_keys::key_for;
use crate::support::*;

const MANUAL: &str = include_str!("../../../docs/credentials.md");

/// Returns the first word of each operation's answer in the table, by `service.operation`.
fn documented_answers() -> BTreeMap<String, String> {
    let (_, section) = MANUAL.split_once("### What a key may do").unwrap();
    let rows = section.lines().take_while(|line| !line.starts_with("## "));
    let mut answers = BTreeMap::new();
    for row in rows.filter(|line| line.starts_with("| `")) {
        let cells: Vec<_> = row.split('|').map(|cell| cell.trim().replace('`', "")).collect();
        let answer = cells[3].split([' ', ',']).next().unwrap();
        for operation in cells[2].split(", ") {
            let earlier = answers.insert(format!("{}.{operation}", cells[1]), answer.to_owned());
            assert_eq!(earlier, None, "{operation} has two rows");
        }
    }
    answers
}

async fn administrators_key(site: &Site) -> String {
    site.add_administrator(ADA).await;
    key_for(site, &format!("{ADA} --role ROLE_ADMIN")).await
}

#[tokio::test(flavor = "multi_thread")]
async fn every_built_in_operation_has_a_row_and_behaves_as_its_row_says() {
    // The operations of single sign-on exist only with a provider. This one is never reached.
    let site = Site::new()
        .with("oidc.issuer", "http://127.0.0.1:1")
        .with("oidc.audiences", "axle")
        .with("oidc.roles_claim", "roles")
        .with("oidc.roles.ROLE_USER", "user")
        .with("oidc.client_id", "console");
    let key = administrators_key(&site).await;
    let server = site.serve(&[]).await;
    let admin = server.log_in_as(ADA).await;
    let services = server.call(&key, "adminService.doListServices", json!([])).await.response();
    let mut operations = Vec::new();
    for service in services["data"].as_array().unwrap() {
        for operation in service["operations"].as_array().unwrap() {
            operations.push(format!("{}.{}", string(&service["name"]), string(&operation["name"])));
        }
    }
    let answers = documented_answers();
    assert_eq!(Vec::from_iter(answers.keys().cloned()), operations);

    let bob = json!([{ "email": BOB, "credentials": PASSWORD }]);
    server.call(&admin, "adminService.doCreateUser", bob).await.response();
    let paths = server.get("/openapi.json").await.json()["paths"].take();
    for (name, answer) in answers.iter().filter(|(name, _)| !name.starts_with("loginService")) {
        let mut argument = json!({
            "email": BOB, "id": uuid::Uuid::nil(), "name": "x", "code": "1", "enabled": true,
        });
        if answer == "No" {
            argument["credentials"] = PASSWORD.into();
            argument["newCredentials"] = PASSWORD.into();
        }
        let body = &paths[format!("/services/{}", name.replace('.', "/"))]["post"]["requestBody"];
        let arguments =
            if body.to_string().contains("arg0") { json!([argument]) } else { json!([]) };

        let reply = server.call(&key, name, arguments).await;

        match answer.as_str() {
            "No" => reply.assert_fault(403, "API key cannot"),
            // Bob and the login may not exist, but the key gets as far as looking for them.
            "Yes" => assert!([200, 404].contains(&reply.status), "{name}: {}", reply.text),
            other => panic!("{name} has the answer {other}"),
        }
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_key_cannot_appoint_an_administrator_and_its_other_changes_name_it() {
    let site = Site::new().with("totp.required_roles", vec!["ROLE_PAYER"]);
    let key = administrators_key(&site).await;
    let server = site.serve(&[BOB]).await;
    key_for(&site, BOB).await;
    server.log_in_as(BOB).await;
    let call = async |operation: &str, mut argument: Value| {
        argument["email"] = BOB.into();
        server.call(&key, &format!("adminService.{operation}"), json!([argument])).await
    };
    let login = call("doListLogins", json!({})).await.response()["data"][0]["id"].take();
    let earlier_events = site.events().await.len();

    for role in ["ROLE_ADMIN", "ROLE_PAYER"] {
        call("doUpdateUser", json!({ "roles": [role] })).await.assert_fault(403, role);
    }
    call("doUpdateUser", json!({ "credentials": PASSWORD })).await.assert_fault(403, "API key");
    call("doUpdateUser", json!({ "roles": ["ROLE_READER"] })).await.response();
    call("doUnlockUser", json!({})).await.response();
    call("doEndLogin", json!({ "id": login })).await.response();
    call("doDeleteUser", json!({})).await.response();
    server.call(&key, "accountService.doLogoutEverywhere", json!([])).await.response();

    let id = string(&site.list("apikey list").await[0]["id"]);
    let events = site.list("audit").await.split_off(earlier_events);
    assert_eq!(events.len(), 6, "{events:?}");
    for event in events {
        assert_eq!(event["actor"], ADA);
        assert!(string(&event["detail"]).ends_with(&format!("key {id} \"test\"")), "{event}");
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_key_unlocks_passwords_but_not_codes() {
    let site = Site::new().with("totp.max_failures", 1);
    let key = administrators_key(&site).await;
    let server = site.serve(&[BOB]).await;
    let app = Authenticator::enrol(&server, &server.log_in_as(BOB).await, PASSWORD).await;
    server.log_in_with(BOB, PASSWORD, "wrong").await.response();
    crate::auth::throttling::fail(&server, BOB, 10).await;
    assert_eq!(server.log_in(BOB, PASSWORD).await.status, 429);

    server.call(&key, "adminService.doUnlockUser", json!([{ "email": BOB }])).await.response();

    assert_eq!(server.log_in(BOB, PASSWORD).await.member("status"), "CODE REQUIRED");
    assert_eq!(server.log_in_with(BOB, PASSWORD, &app.recovery_codes[0]).await.status, 429);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_second_factor_that_is_required_of_everyone_makes_no_role_privileged() {
    let site = Site::new().with("totp.required", true);
    let key = administrators_key(&site).await;
    let server = site.serve(&[BOB]).await;
    let give = async |role: &str| {
        let change = json!([{ "email": BOB, "addRoles": [role] }]);
        server.call(&key, "adminService.doUpdateUser", change).await.status
    };

    assert_eq!([give("ROLE_SALES").await, give("ROLE_ADMIN").await], [200, 403]);
}
