//! When a cached token is trusted, and when it stops working.

use std::task::{Context, Waker};

use axle_domain::{Role, Token};
use tokio::time::sleep;

use super::harness::*;
use crate::accounts::AccountChange;
use crate::heartbeat::MAX_SILENCE;
use crate::{Error, Policy};

/// Returns a token of [`BOB`] that is in the node's cache.
async fn cached_token(node: &Node) -> Token {
    let token = node.log_in(BOB).await.token;
    node.authenticate(&token).await.unwrap();
    token
}

#[tokio::test(start_paused = true)]
async fn a_known_token_costs_no_signature_check_and_no_query() {
    let node = Node::start().await;
    let token = cached_token(&node).await;

    sleep(MINUTE).await;
    node.authenticate(&token).await.unwrap();

    let state = node.fakes.state();
    assert_eq!((state.signature_checks, state.account_reads), (1, 1));
}

#[tokio::test(start_paused = true)]
async fn concurrent_first_calls_share_one_look_up() {
    let node = Node::start().await;
    let token = node.log_in(BOB).await.token;
    let call = || node.authenticate(&token);

    tokio::try_join!(call(), call(), call()).unwrap();

    let state = node.fakes.state();
    assert_eq!((state.signature_checks, state.account_reads), (1, 1));
}

#[tokio::test(start_paused = true)]
async fn a_call_does_not_depend_on_a_shared_look_up_that_is_cancelled() {
    let node = Node::start().await;
    let token = node.log_in(BOB).await.token;
    let mut first = Box::pin(node.authenticate(&token));
    let mut second = Box::pin(node.authenticate(&token));
    let context = &mut Context::from_waker(Waker::noop());
    assert!(
        first.as_mut().poll(context).is_pending() && second.as_mut().poll(context).is_pending()
    );

    drop(first);

    assert!(second.await.is_ok());
}

#[tokio::test(start_paused = true)]
async fn an_invalid_token_is_not_cached() {
    let node = Node::start().await;

    assert_err!(node.authenticate(&Token::new("invented".to_owned())).await, Error::BadToken);

    assert_eq!(node.app.statistics.read().cached_tokens, 0);
}

#[tokio::test(start_paused = true)]
async fn a_cached_token_stops_working_when_it_expires() {
    let node = Node::start().await;
    let token = cached_token(&node).await;

    sleep(TOKEN_TTL - SECOND).await;
    assert!(node.authenticate(&token).await.is_ok());
    sleep(SECOND).await;
    assert_err!(node.authenticate(&token).await, Error::BadToken);
}

#[tokio::test(start_paused = true)]
async fn a_logout_during_a_request_fails_its_confirmation() {
    let node = Node::start().await;
    let token = cached_token(&node).await;
    let authenticated = node.app.authenticator.authenticate(token.expose()).await.unwrap();

    node.app.log_out.run(vec![token.clone()], client(1)).await.unwrap();

    assert_err!(
        node.app.authenticator.confirm(authenticated, token.expose()).await,
        Error::BadToken
    );
}

#[tokio::test(start_paused = true)]
async fn a_logout_on_another_node_takes_effect_within_a_second() {
    let node = Node::start().await;
    let token = cached_token(&node).await;

    node.peer().await.app.log_out.run(vec![token.clone()], client(1)).await.unwrap();
    sleep(SECOND).await;

    assert_err!(node.authenticate(&token).await, Error::BadToken);
}

#[tokio::test(start_paused = true)]
async fn a_new_role_applies_at_once_without_another_signature_check() {
    let node = Node::start().await;
    let token = cached_token(&node).await;

    let grant = AccountChange { add_roles: vec![Role::ADMIN], ..AccountChange::default() };
    node.change(BOB, grant, operator()).await.unwrap();

    assert!(node.authenticate(&token).await.unwrap().roles.contains("ROLE_ADMIN"));
    assert_eq!(node.fakes.state().signature_checks, 1);
}

#[tokio::test(start_paused = true)]
async fn a_change_that_nobody_announced_takes_effect_within_five_minutes() {
    let node = Node::start().await;
    let token = cached_token(&node).await;

    node.fakes.state().accounts.remove(&email(BOB));
    sleep(5 * MINUTE).await;

    assert_err!(node.authenticate(&token).await, Error::BadToken);
}

#[tokio::test(start_paused = true)]
async fn revoking_a_signing_key_stops_its_cached_tokens() {
    let node = Node::start().await;
    let token = cached_token(&node).await;

    node.fakes.state().tokens.clear();
    node.fakes.state().signing_keys_version += 1;
    sleep(SECOND).await;

    assert_err!(node.authenticate(&token).await, Error::BadToken);
}

#[tokio::test(start_paused = true)]
async fn the_cache_is_trusted_for_only_five_seconds_without_the_database() {
    let node = Node::start().await;
    let token = cached_token(&node).await;

    node.fakes.state().is_feed_down = true;

    sleep(MAX_SILENCE - SECOND).await;
    assert!(node.authenticate(&token).await.is_ok());
    sleep(SECOND).await;
    assert_err!(node.authenticate(&token).await, Error::Unavailable(_));
}

#[tokio::test(start_paused = true)]
async fn every_token_is_looked_up_again_after_the_database_comes_back() {
    let node = Node::start().await;
    let token = cached_token(&node).await;

    node.fakes.state().is_feed_down = true;
    sleep(SECOND).await;
    node.fakes.state().accounts.remove(&email(BOB));
    node.fakes.state().is_feed_down = false;
    sleep(SECOND).await;

    assert_err!(node.authenticate(&token).await, Error::BadToken);
}

#[tokio::test(start_paused = true)]
async fn a_login_without_a_second_factor_lacks_the_roles_that_require_one() {
    let node =
        Node::with_policy(Policy { roles_needing_a_code: vec![Role::ADMIN], ..policy() }).await;

    assert_eq!(node.caller(ADA).await.roles.to_string(), "ROLE_USER");
}
