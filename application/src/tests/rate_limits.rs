//! Which rate limit a call counts against.

use std::sync::Arc;

use axle_domain::Principal;
use tokio::time::sleep;

use super::harness::*;
use crate::operations::Catalog;
use crate::{Error, Policy};

/// Calls an operation of `shop` ten times, and returns how many of the calls were admitted.
fn admitted(shop: &Catalog<()>, operation: &str, caller: &Arc<Principal>) -> usize {
    (0..10).filter(|_| shop.admit("shop", operation, Some(caller.clone())).is_ok()).count()
}

#[tokio::test(start_paused = true)]
async fn a_limited_caller_is_admitted_again_after_the_time_that_it_was_told() {
    let node = Node::start().await;
    let shop = node.shop(limited_to(2), no_rules());
    let bob = node.caller(BOB).await;
    assert_eq!(admitted(&shop, "buy", &bob), 2);

    let refusal = shop.admit("shop", "buy", Some(bob.clone())).err();
    let Some(Error::RateLimited { retry_after }) = refusal else { panic!("{refusal:?}") };
    sleep(retry_after).await;

    assert_eq!(admitted(&shop, "buy", &bob), 2);
}

#[tokio::test(start_paused = true)]
async fn an_accounts_logins_and_keys_share_a_limit_that_other_accounts_do_not() {
    let node = Node::start().await;
    let shop = node.shop(limited_to(2), no_rules());

    assert_eq!(admitted(&shop, "buy", &node.caller(BOB).await), 2);
    assert_eq!(admitted(&shop, "buy", &node.key_caller(BOB, key_with(&[])).await), 0);
    assert_eq!(admitted(&shop, "buy", &node.caller(ADA).await), 2);
}

#[tokio::test(start_paused = true)]
async fn the_operations_of_a_service_share_its_limit() {
    let node = Node::start().await;
    let shop = node.shop(limited_to(2), no_rules());
    let bob = node.caller(BOB).await;

    assert_eq!([admitted(&shop, "buy", &bob), admitted(&shop, "refund", &bob)], [2, 0]);
}

#[tokio::test(start_paused = true)]
async fn an_operations_own_limit_replaces_its_services() {
    let node = Node::start().await;
    let shop = node.shop(limited_to(2), limited_to(5));
    let bob = node.caller(BOB).await;

    assert_eq!([admitted(&shop, "refund", &bob), admitted(&shop, "buy", &bob)], [5, 2]);
}

#[tokio::test(start_paused = true)]
async fn the_default_limit_applies_only_to_operations_without_another() {
    let node = Node::with_policy(Policy { rate_limit: Some(per_minute(1)), ..policy() }).await;
    let shop = node.shop(no_rules(), limited_to(5));
    let bob = node.caller(BOB).await;

    assert_eq!([admitted(&shop, "buy", &bob), admitted(&shop, "refund", &bob)], [1, 5]);
}

#[tokio::test(start_paused = true)]
async fn a_descriptor_cannot_raise_the_limit_of_a_compiled_in_service() {
    let node = Node::start().await;
    let mut shop = node.shop(limited_to(2), no_rules());

    shop.deploy("shop", narrowing(limited_to(5))).unwrap();

    assert_eq!(admitted(&shop, "buy", &node.caller(BOB).await), 2);
}

#[tokio::test(start_paused = true)]
async fn a_forbidden_call_does_not_count() {
    let node = Node::start().await;
    let shop = node.shop(limited_to(2), requiring("ROLE_ADMIN"));
    let bob = node.caller(BOB).await;

    assert_eq!([admitted(&shop, "refund", &bob), admitted(&shop, "buy", &bob)], [0, 2]);
}
