//! Logging out.

use crate::support::*;

suite!(each token format: a_logout_takes_its_token_from_any_of_three_places, an_expired_token_still_logs_out);

async fn a_logout_takes_its_token_from_any_of_three_places(site: Site) {
    let server = site.serve(&[ADA]).await;
    let log_out = async |bearer: &str, named| {
        server.call(bearer, "loginService.doLogout", json!([named])).await
    };
    let ((one, refresh), other) =
        (server.log_in_with_refresh(ADA).await, server.log_in_as(ADA).await);

    log_out(&other, json!({ "refreshToken": refresh })).await.response();
    assert_eq!([server.status_with(&one).await, server.status_with(&other).await], [401, 200]);
    log_out(&other, json!({})).await.response();
    assert_eq!(server.status_with(&other).await, 401);
    log_out("", json!({ "token": "" })).await.assert_fault(422, "name the login");
}

async fn an_expired_token_still_logs_out(site: Site) {
    let server = site.serve(&[ADA]).await;
    let (token, refresh) = server.log_in_with_refresh(ADA).await;
    site.advance_and_purge(&server, DAY).await;

    server.log_out(&token).await;

    assert_eq!(server.refresh(&refresh).await.status, 401);
}
