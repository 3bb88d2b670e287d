//! Refresh tokens.

use std::time::Duration;

use crate::support::*;

suite!(each token format:
    a_refresh_token_outlives_its_access_token_and_rotates,
    refreshes_inside_the_grace_all_succeed,
    reuse_after_the_grace_ends_that_whole_login,
    the_two_kinds_of_token_do_not_stand_in_for_each_other,
    either_token_logs_out_both,
);

async fn a_refresh_token_outlives_its_access_token_and_rotates(site: Site) {
    let server = site.serve(&[ADA]).await;
    let (mut token, mut refresh) = server.log_in_with_refresh(ADA).await;

    for _ in 0..2 {
        server.clock.advance(29 * DAY);
        assert_eq!(server.status_with(&token).await, 401);
        let reply = server.refresh(&refresh).await;
        assert_eq!(reply.response()["expiresIn"], 3600);
        assert_ne!(reply.member("refreshToken"), refresh);
        (token, refresh) = reply.tokens();
        assert_eq!(server.status_with(&token).await, 200);
    }
    server.clock.advance(30 * DAY);
    server.refresh(&refresh).await.assert_fault(401, "expired");
}

async fn refreshes_inside_the_grace_all_succeed(site: Site) {
    let server = site.serve(&[ADA]).await;
    let (first, refresh) = server.log_in_with_refresh(ADA).await;

    let mut replies = join_all((0..12).map(|_| server.refresh(&refresh))).await;
    server.clock.advance(Duration::from_secs(3));
    replies.push(server.refresh(&refresh).await);

    server.clock.advance(MINUTE);
    for (token, refresh) in replies.iter().map(Reply::tokens) {
        assert_eq!(
            [server.status_with(&token).await, server.refresh(&refresh).await.status],
            [200, 200]
        );
    }
    assert_eq!(server.status_with(&first).await, 200);
}

async fn reuse_after_the_grace_ends_that_whole_login(site: Site) {
    let server = site.serve(&[ADA]).await;
    let other_login = server.log_in_as(ADA).await;
    let (first, used) = server.log_in_with_refresh(ADA).await;
    let (second, unused) = server.refresh(&used).await.tokens();
    assert_eq!(server.status_with(&second).await, 200);

    // A repeat inside the grace does not prolong it.
    for status in [200, 401] {
        server.clock.advance(Duration::from_secs(6));
        assert_eq!(server.refresh(&used).await.status, status);
    }

    let statuses = join_all([&first, &second, &other_login].map(|it| server.status_with(it))).await;
    assert_eq!(statuses, [401, 401, 200]);
    assert_eq!(server.refresh(&unused).await.status, 401);
    assert_eq!(site.list("audit").await.last().unwrap()["event"], "refresh_reused");
}

async fn the_two_kinds_of_token_do_not_stand_in_for_each_other(site: Site) {
    let server = site.serve(&[ADA]).await;
    let (token, refresh) = server.log_in_with_refresh(ADA).await;

    assert_eq!(
        [server.status_with(&refresh).await, server.refresh(&token).await.status],
        [401, 401]
    );
}

async fn either_token_logs_out_both(site: Site) {
    let server = site.serve(&[ADA]).await;
    for by_refresh_token in [false, true] {
        let (token, refresh) = server.log_in_with_refresh(ADA).await;

        server.log_out(if by_refresh_token { &refresh } else { &token }).await;

        assert_eq!(
            [server.status_with(&token).await, server.refresh(&refresh).await.status],
            [401, 401]
        );
    }
}
