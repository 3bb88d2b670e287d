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
