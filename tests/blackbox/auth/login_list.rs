//! Listing an account's logins, and ending one.

use crate::support::*;

suite!(each database: people_see_and_end_their_own_logins_and_administrators_anyones, a_releases_logins_appear_too);

async fn people_see_and_end_their_own_logins_and_administrators_anyones(site: Site) {
    let site = site.behind_a_proxy();
    site.add_administrator(ADA).await;
    let server = site.serve(&[BOB]).await;
    let (phone, refresh) = server.from("192.0.2.1").log_in_with_refresh(BOB).await;
    server.clock.advance(MINUTE);
    server.from("192.0.2.2").refresh(&refresh).await.response();
    let (desk, admin) = (server.log_in_as(BOB).await, server.log_in_as(ADA).await);
    server.log_out(&server.log_in_as(BOB).await).await;

    let own = server.call(&desk, "accountService.doListLogins", json!([])).await.response()["data"]
        .take();

    let summary = |it: &Value| {
        (
            it["current"] == true,
            string(&it["address"]),
            it["refreshedAt"].as_str() > it["beganAt"].as_str(),
        )
    };
    let listed: Vec<_> = own.as_array().unwrap().iter().map(summary).collect();
    assert_eq!(
        listed,
        [(true, "127.0.0.1".to_owned(), false), (false, "192.0.2.2".to_owned(), true)]
    );
    let seen = server
        .call(&admin, "adminService.doListLogins", json!([{ "email": BOB }]))
        .await
        .response();
    assert_eq!(
        (&seen["data"][1], &site.list(&format!("user logins {BOB}")).await[1]["id"]),
        (&own[1], &own[1]["id"])
    );

    let end = async |token, service, at: usize| {
        server
            .call(
                token,
                &format!("{service}.doEndLogin"),
                json!([{ "email": BOB, "id": own[at]["id"] }]),
            )
            .await
    };
    end(&admin, "accountService", 1).await.assert_fault(404, "no such login");
    end(&desk, "accountService", 1).await.response();
    assert_eq!([server.status_with(&phone).await, server.status_with(&desk).await], [401, 200]);
    end(&admin, "adminService", 0).await.response();
    assert_eq!(server.status_with(&desk).await, 401);
}

async fn a_releases_logins_appear_too(site: Site) {
    let (site, recorded) = crate::operations::released::FIRST.restore(site).await;
    let server = site.serve(&[]).await;
    let token = string(&recorded["live"][0]);
    let list = async || {
        server.call(&token, "accountService.doListLogins", json!([])).await.response()["data"]
            .take()
    };
    let members =
        |login: &Value| Vec::from_iter(login.as_object().unwrap().keys().cloned()).join(" ");
    assert_eq!(
        Vec::from_iter(list().await.as_array().unwrap().iter().map(members)),
        ["current expiresAt id"; 3]
    );

    // A released version's refresh token that is used twice within the grace period starts one
    // token family, not two.
    let old = string(&recorded["refresh"][0]["unused"]);
    let (first, _second) = (server.refresh(&old).await.tokens().1, server.refresh(&old).await);
    server.clock.advance(MINUTE);
    server.refresh(&first).await.response();

    let listed = list().await;
    let current = listed.as_array().unwrap().iter().find(|it| it["current"] == true).unwrap();
    assert_eq!(members(current), "address current expiresAt id refreshedAt");
}
