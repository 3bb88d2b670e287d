//! The rotation of refresh tokens, and the detection of their reuse.

use axle_domain::ports::{Clock, LoginRepository};
use axle_domain::{EventKind, Grant};
use tokio::time::sleep;

use super::harness::*;
use crate::{Error, Policy};

async fn refresh_from(node: &Node, grant: &Grant, host: u8) -> Result<Grant, Error> {
    let token = grant.renewal.as_ref().unwrap().refresh_token.clone();
    node.app.refresh.run(token, client(host)).await
}

async fn refresh(node: &Node, grant: &Grant) -> Result<Grant, Error> {
    refresh_from(node, grant, 1).await
}

#[tokio::test(start_paused = true)]
async fn refreshing_keeps_a_login_alive_past_the_lifetime_of_its_first_tokens() {
    let node = Node::start().await;
    let mut grant = node.log_in(BOB).await;

    for _ in 0..3 {
        sleep(REFRESH_TTL - SECOND).await;
        grant = refresh(&node, &grant).await.unwrap();
    }

    assert_eq!(node.authenticate(&grant.token).await.unwrap().email, email(BOB));
}

#[tokio::test(start_paused = true)]
async fn an_expired_refresh_token_is_refused() {
    let node = Node::start().await;
    let grant = node.log_in(BOB).await;

    sleep(REFRESH_TTL).await;

    assert_err!(refresh(&node, &grant).await, Error::BadToken);
}

#[tokio::test(start_paused = true)]
async fn a_refresh_token_works_again_within_the_grace_period() {
    let node = Node::start().await;
    let first = node.log_in(BOB).await;
    let second = refresh(&node, &first).await.unwrap();

    sleep(REFRESH_GRACE).await;

    assert!(refresh(&node, &first).await.is_ok());
    assert!(node.authenticate(&second.token).await.is_ok());
}

#[tokio::test(start_paused = true)]
async fn reuse_after_the_grace_period_ends_that_login_alone_and_is_audited() {
    let node = Node::start().await;
    let other_login = node.log_in(BOB).await;
    let first = node.log_in(BOB).await;
    let second = refresh(&node, &first).await.unwrap();

    sleep(REFRESH_GRACE + SECOND).await;
    assert_err!(refresh(&node, &first).await, Error::BadToken);

    assert_err!(node.authenticate(&second.token).await, Error::BadToken);
    assert_err!(refresh(&node, &second).await, Error::BadToken);
    assert!(node.authenticate(&other_login.token).await.is_ok());
    assert_eq!(node.events(EventKind::REFRESH_REUSED).len(), 1);
}

#[tokio::test(start_paused = true)]
async fn reuse_is_detected_even_after_the_tokens_record_is_purged() {
    let node = Node::start().await;
    let first = node.log_in(BOB).await;
    sleep(REFRESH_TTL - MINUTE).await;
    let second = refresh(&node, &first).await.unwrap();
    sleep(2 * MINUTE).await;
    node.fakes.purge(node.fakes.now()).await.unwrap();
    assert!(node.authenticate(&second.token).await.is_ok());

    assert_err!(refresh(&node, &first).await, Error::BadToken);

    assert_err!(node.authenticate(&second.token).await, Error::BadToken);
}

#[tokio::test(start_paused = true)]
async fn refreshing_cannot_extend_a_login_past_its_maximum_age() {
    let node = Node::with_policy(Policy { max_login_age: Some(3 * MINUTE), ..policy() }).await;
    let first = node.log_in(BOB).await;

    sleep(2 * MINUTE).await;
    let second = refresh(&node, &first).await.unwrap();
    assert_eq!(second.renewal.as_ref().unwrap().expires_in, MINUTE);

    sleep(MINUTE).await;
    assert_err!(refresh(&node, &second).await, Error::BadToken);
}

#[tokio::test(start_paused = true)]
async fn a_refresh_is_audited_only_if_it_comes_from_another_network() {
    let node = Node::start().await;
    let first = node.log_in(BOB).await;

    let second = refresh_from(&node, &first, 1).await.unwrap();
    refresh_from(&node, &second, 2).await.unwrap();

    let events = node.events(EventKind::REFRESHED_ELSEWHERE);
    assert_eq!(events.len(), 1);
    assert_eq!(events[0].detail, "last at 192.0.2.1");
}
