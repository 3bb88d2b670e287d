//! Administration of accounts, over the API and on the command line.

use crate::support::*;

suite!(each token format:
    administration_needs_the_role,
    accounts_are_created_within_the_rules,
    accounts_are_listed_in_pages_and_searched_literally,
    the_last_administrator_stays,
    two_administrators_cannot_demote_each_other_at_once,
    changes_made_at_once_all_hold,
);

async fn administration_needs_the_role(site: Site) {
    let server = site.serve(&[BOB]).await;
    let token = server.log_in_as(BOB).await;

    for operation in ["doCreateUser", "doUpdateUser", "doDeleteUser", "doListUsers"] {
        let reply = server.call(&token, &format!("adminService.{operation}"), json!([])).await;
        reply.assert_fault(403, "ROLE_ADMIN");
    }
}

async fn accounts_are_created_within_the_rules(site: Site) {
    let admin = Admin::of(&site).await;

    let user = admin.create("B&b@Example.org", json!(["ROLE_X"])).await.response()["user"].take();

    let (email, roles) = ("b&amp;b@example.org", ["ROLE_USER", "ROLE_X"]);
    assert_eq!(user, json!({ "id": user["id"], "email": email, "roles": roles, "enabled": true }));
    admin.server.log_in_as("b&b@example.org").await;
    admin.create("b&B@example.org", json!([])).await.assert_fault(409, "b&amp;b@example.org");
    admin.create("bob@", json!([])).await.assert_fault(422, "name@example.org");
    admin.create(BOB, json!(["<b>"])).await.assert_fault(422, "\"&lt;b&gt;\" is not a role");
    admin
        .call("doCreateUser", json!({ "email": BOB }))
        .await
        .assert_fault(400, "credentials is missing");
    admin
        .call("doUpdateUser", json!({ "email": BOB, "enabled": true }))
        .await
        .assert_fault(404, BOB);
    admin.call("doDeleteUser", json!({ "email": BOB })).await.assert_fault(404, BOB);
}

async fn accounts_are_listed_in_pages_and_searched_literally(site: Site) {
    let admin = Admin::of(&site).await;
    for email in ["c_d@x", "cxd@x", "e%f@x", "é@x"] {
        admin.create(email, json!([])).await.response();
    }
    let list = async |query| {
        let page = admin.call("doListUsers", query).await.response();
        let emails = page["data"].as_array().unwrap().iter().map(|user| string(&user["email"]));
        (emails.collect::<Vec<_>>().join(" "), page["pagination"].clone())
    };
    let page = |offset, limit, more| json!({ "offset": offset, "limit": limit, "totalCount": 5, "hasMore": more });

    assert_eq!(
        list(json!({ "offset": "1", "limit": 2.0 })).await,
        ("c_d@x cxd@x".into(), page(1, 2, true))
    );
    assert_eq!(list(json!({ "offset": 3 })).await, ("e%f@x é@x".into(), page(3, 50, false)));
    assert_eq!(
        list(json!({ "offset": 9, "limit": 9999 })).await,
        (String::new(), page(9, 2000, false))
    );
    for (search, found) in
        [("C_", "c_d@x"), ("%", "e%f@x"), ("É", "é@x"), ("'or'1'='1", ""), ("\0", "")]
    {
        assert_eq!(list(json!({ "search": search })).await.0, found);
    }
    admin.call("doListUsers", json!({ "offset": -1 })).await.assert_fault(422, "offset");
    admin.call("doListUsers", json!({ "limit": 0 })).await.assert_fault(422, "limit");
}

async fn the_last_administrator_stays(site: Site) {
    let admin = Admin::of(&site).await;
    admin.create("lookalike@x", json!(["ROLE_ADMIN_X", "ROLE_XADMIN"])).await.response();
    admin.create(BOB, json!(["ROLE_ADMIN"])).await.response();
    admin.call("doUpdateUser", json!({ "email": BOB, "enabled": false })).await.response();

    for (operation, argument) in [
        ("doDeleteUser", json!({ "email": ADA })),
        ("doUpdateUser", json!({ "email": ADA, "enabled": false })),
        ("doUpdateUser", json!({ "email": ADA, "roles": [] })),
    ] {
        admin.call(operation, argument).await.assert_fault(409, "last enabled administrator");
    }
    assert_eq!(admin.call("doListUsers", json!({})).await.status, 200);
    site.run("user revoke ada@example.org ROLE_ADMIN").await.succeeds();
}

async fn two_administrators_cannot_demote_each_other_at_once(site: Site) {
    let Admin { server, token: ada } = Admin::of(&site).await;
    site.add_administrator(BOB).await;
    let pairs = [(ada, BOB), (server.log_in_as(BOB).await, ADA)];
    let set = async |(token, email): &(String, &str), roles: &[&str]| {
        let change = json!([{ "email": email, "roles": roles }]);
        server.call(token, "adminService.doUpdateUser", change).await.status
    };

    for _ in 0..8 {
        let statuses = join_all(pairs.iter().map(|pair| set(pair, &[]))).await;

        assert_eq!(statuses.iter().filter(|&&status| status == 200).count(), 1, "{statuses:?}");
        let winner = &pairs[usize::from(statuses[1] == 200)];
        assert_eq!(set(winner, &["ROLE_ADMIN"]).await, 200);
    }
}

async fn changes_made_at_once_all_hold(site: Site) {
    site.add_user(ADA).await;
    let grants = ["A", "B", "C", "D", "E"].map(|role| format!("user grant {ADA} ROLE_{role}"));

    for outcome in join_all(grants.iter().map(|grant| site.run(grant))).await {
        outcome.succeeds();
    }

    assert_eq!(site.list("user list").await[0]["roles"].as_array().unwrap().len(), 6);
}

#[tokio::test]
async fn the_user_commands_change_what_they_say() {
    let site = Site::new();
    let server = site.serve(&[ADA]).await;
    let status = async |password| server.log_in(ADA, password).await.member("status");

    site.run_with_input("user passwd ADA@example.org --password-stdin", "a new password")
        .await
        .succeeds();
    site.run("user disable ada@example.org").await.succeeds();
    assert_eq!(status("a new password").await, "LOGIN FAILED");
    assert_has(&site.run("user list").await.succeeds(), "ada@example.org  disabled");
    site.run("user enable ada@example.org").await.succeeds();
    assert_eq!([status("a new password").await, status(PASSWORD).await], ["OK", "LOGIN FAILED"]);
    site.run("user revoke ada@example.org ROLE_USER").await.fails_with("every account holds");
    site.run("user grant ada@example.org admin").await.fails_with("ROLE_ADMIN");
    site.run("user remove ada@example.org").await.succeeds();

    assert!(site.list("user list").await.is_empty());
    for command in ["disable", "enable", "unlock", "logout", "remove", "passwd"] {
        site.run(&format!("user {command} {ADA}")).await.fails_with("no account has the email");
    }
}
