//! Giving an account a new name.

use crate::auth::api_keys::key_for;
use crate::support::*;

suite!(each database:
    a_renamed_account_keeps_its_id_and_its_keys,
    two_accounts_cannot_get_one_name,
);

async fn a_renamed_account_keeps_its_id_and_its_keys(site: Site) {
    let admin = Admin::of(&site).await;
    let server = &admin.server;
    let id = admin.create(BOB, json!(["ROLE_ADMIN"])).await.response()["user"]["id"].take();
    let login = server.log_in_as(BOB).await;
    let key = key_for(&site, &format!("{BOB} --role ROLE_ADMIN")).await;
    let rename = json!({ "email": BOB, "newEmail": "Robert" });
    let by_key = server.call(&key, "adminService.doUpdateUser", json!([rename])).await;
    by_key.assert_fault(403, "cannot rename");
    for _ in 0..10 {
        server.log_in("robert", "wrong").await.response();
    }

    let user = admin.call("doUpdateUser", rename).await.response()["user"].take();

    assert_eq!((&user["id"], &user["email"]), (&id, &json!("robert")));
    assert_eq!(server.status_with(&login).await, 401);
    assert_eq!(
        server.call(&key, "accountService.doWhoAmI", json!([])).await.member("email"),
        "robert"
    );
    for (name, detail) in [(BOB, "renamed to robert"), ("robert", "renamed from bob@example.org")] {
        assert_eq!(
            site.list(&format!("audit --email {name}")).await.last().unwrap()["detail"],
            detail
        );
    }
    server.log_in_as("robert").await;
    assert_eq!(server.log_in(BOB, PASSWORD).await.member("status"), "LOGIN FAILED");
    assert_has(&site.run("user rename robert bob").await.succeeds(), "Renamed robert to bob");
}

async fn two_accounts_cannot_get_one_name(site: Site) {
    let admin = Admin::of(&site).await;
    let names = ["a", "b", "c", "d"];
    for name in names {
        admin.create(name, json!([])).await.response();
    }
    let rename = |name| admin.call("doUpdateUser", json!({ "email": name, "newEmail": BOB }));

    let mut replies = join_all(names.map(rename)).await;

    replies.retain(|reply| reply.status != 200);
    assert_eq!(replies.len(), 3);
    for reply in replies {
        reply.assert_fault(409, "already exists");
    }
}
