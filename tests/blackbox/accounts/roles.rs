//! Giving and taking roles, and listing the roles in use.

use crate::support::*;

#[tokio::test(flavor = "multi_thread")]
async fn adding_and_removing_roles_leaves_the_others_and_is_audited() {
    let site = Site::new();
    let admin = Admin::of(&site).await;
    admin.create(BOB, json!(["ROLE_A", "ROLE_B"])).await.response();
    let update = async |mut change: Value| {
        change["email"] = BOB.into();
        admin.call("doUpdateUser", change).await
    };

    let changed =
        update(json!({ "addRoles": ["ROLE_C", "ROLE_A"], "removeRoles": ["ROLE_B", "ROLE_D"] }))
            .await;

    assert_eq!(changed.response()["user"]["roles"], json!(["ROLE_A", "ROLE_C", "ROLE_USER"]));
    assert_eq!(site.list("audit").await.last().unwrap()["detail"], "added ROLE_C; removed ROLE_B");
    for (change, mention) in [
        (json!({ "roles": [], "addRoles": ["ROLE_A"] }), "cannot be combined"),
        (json!({ "addRoles": ["ROLE_A"], "removeRoles": ["ROLE_A"] }), "in both"),
        (json!({ "removeRoles": ["ROLE_USER"] }), "every account holds"),
        (json!({ "addRoles": ["admin"] }), "is not a role"),
        (json!({ "addRoles": [] }), "no change"),
    ] {
        update(change).await.assert_fault(422, mention);
    }
}

const ORDERS: &str = "forward = 'http://127.0.0.1:1/'\n[operations.doList]\n[operations.doRefund]\nroles = ['ROLE_PAYER']";

#[tokio::test(flavor = "multi_thread")]
async fn a_role_is_listed_with_the_operations_that_it_opens() {
    let site = Site::new().with("totp.required_roles", vec!["ROLE_PAYER"]);
    site.write("services/orders.toml", ORDERS);
    let admin = Admin::of(&site).await;
    admin.create(BOB, json!([])).await.response();

    let roles =
        admin.server.call(&admin.token, "adminService.doListRoles", json!([])).await.response();

    let payer = json!({ "name": "ROLE_PAYER", "holders": 0, "operations": ["orders/doRefund"], "needsSecondFactor": true });
    assert_eq!(roles["data"][1], payer);
    assert_eq!(roles["data"], Value::from(site.list("role list").await));
    let bob = admin.server.log_in_as(BOB).await;
    let callable =
        admin.server.call(&bob, "accountService.doListOperations", json!([])).await.response();
    assert_eq!(callable["data"], roles["data"][2]["operations"]);
    assert!(callable["data"].as_array().unwrap().contains(&json!("orders/doList")));
}

#[tokio::test(flavor = "multi_thread")]
async fn a_name_that_nothing_uses_gets_a_warning() {
    let site = Site::new();
    site.write("services/orders.toml", ORDERS);
    site.add_user(BOB).await;

    for (command, warning) in [
        ("user grant bob@example.org ROLE_ADMNI", Some("no operation requires ROLE_ADMNI")),
        ("user grant bob@example.org ROLE_PAYER", None),
        ("user invite carol --role ROLE_PAYRE", Some("no operation requires ROLE_PAYRE")),
        ("apikey create bob@example.org --name a --only ordres", Some("is named ordres")),
        (
            "apikey create bob@example.org --name a --only orders/doLsit",
            Some("is named orders/doLsit"),
        ),
        ("apikey create bob@example.org --name a --only orders/doList", None),
    ] {
        let output = site.run(command).await;
        match warning {
            Some(text) => assert_has(&output.stderr, text),
            None => assert!(!output.stderr.contains("warning"), "{}", output.stderr),
        }
        output.succeeds();
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn an_administrator_without_a_required_second_factor_is_told_to_enrol() {
    let site = Site::new().with("totp.required_roles", vec!["ROLE_ADMIN"]);
    let admin = Admin::of(&site).await;
    site.add_user(BOB).await;
    let server = &admin.server;

    let refused = admin.call("doListUsers", json!({})).await;

    refused.assert_fault(403, "needs ROLE_ADMIN, which you get only after you enrol");
    assert_has(&refused.text, "ENROLMENT_REQUIRED");
    let me = server.call(&admin.token, "accountService.doWhoAmI", json!([])).await.response();
    assert_eq!(me["withheldRoles"], json!(["ROLE_ADMIN"]));
    let bobs =
        server.call(&server.log_in_as(BOB).await, "adminService.doListUsers", json!([])).await;
    assert!(bobs.status == 403 && !bobs.text.contains("enrol"), "{}", bobs.text);
    Authenticator::enrol(server, &admin.token, PASSWORD).await;
    admin.call("doListUsers", json!({})).await.response();
}
