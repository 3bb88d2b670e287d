//! Which tools a caller sees, and how calls to them are limited and audited.

use axle_domain::{EventKind, Principal};
use tokio::time::sleep;

use super::harness::*;
use crate::operations::Catalog;
use crate::{Error, Policy};

fn tool_names(catalog: &Catalog<()>, caller: &Principal) -> Vec<String> {
    catalog.tools_for(caller).map(|tool| tool.name).collect()
}

#[tokio::test(start_paused = true)]
async fn an_operation_is_not_a_tool_unless_it_is_offered_as_one() {
    let node = Node::start().await;
    let shop = node.shop(no_rules(), as_tools());

    assert_eq!(tool_names(&shop, &*node.caller(BOB).await), ["shop_refund"]);
}

#[tokio::test(start_paused = true)]
async fn a_caller_sees_only_the_tools_that_it_may_call() {
    let node = Node::start().await;
    let shop = node.shop(as_tools(), requiring("ROLE_ADMIN"));
    let confined_key = node.key_caller(ADA, key_only_for("bank")).await;

    assert_eq!(tool_names(&shop, &*node.caller(ADA).await), ["shop_buy", "shop_refund"]);
    assert_eq!(tool_names(&shop, &*node.caller(BOB).await), ["shop_buy"]);
    assert!(tool_names(&shop, &confined_key).is_empty());
}

#[tokio::test(start_paused = true)]
async fn all_tools_share_one_quota_for_each_account() {
    let node = Node::with_policy(Policy { tool_rate_limit: per_minute(1), ..policy() }).await;
    let ada = node.caller(ADA).await;
    let bob = node.caller(BOB).await;
    let calls = &node.app.tool_calls;

    calls.begin(&bob, "shop_buy", client(1)).await.unwrap();

    assert_err!(calls.begin(&bob, "shop_refund", client(1)).await, Error::RateLimited { .. });
    assert!(calls.begin(&ada, "shop_buy", client(1)).await.is_ok());
    sleep(MINUTE).await;
    assert!(calls.begin(&bob, "shop_refund", client(1)).await.is_ok());
}

#[tokio::test(start_paused = true)]
async fn a_tool_call_is_audited_with_its_caller_and_its_api_key() {
    let node = Node::start().await;
    let key = node.create_key(BOB, key_with(&[])).await;
    let caller = node.authenticate(&key.secret).await.unwrap();

    node.app.tool_calls.begin(&caller, "shop_buy", client(1)).await.unwrap();

    let event = &node.events(EventKind::TOOL_CALLED)[0];
    assert_eq!(event.origin.actor, BOB);
    assert_eq!(event.detail, format!("shop_buy; key {} \"robot\"", key.key.id.0));
}

#[tokio::test(start_paused = true)]
async fn a_tool_call_that_cannot_be_audited_is_refused() {
    let node = Node::start().await;
    let bob = node.caller(BOB).await;

    node.fakes.state().is_audit_trail_down = true;

    assert_err!(
        node.app.tool_calls.begin(&bob, "shop_buy", client(1)).await,
        Error::Unavailable(_)
    );
}
