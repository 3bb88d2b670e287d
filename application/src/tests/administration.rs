//! The limits on what an administrator may change.

use axle_domain::Role;

use super::harness::*;
use crate::Error;
use crate::accounts::AccountChange;

fn demotion() -> AccountChange {
    AccountChange { remove_roles: vec![Role::ADMIN], ..AccountChange::default() }
}

fn disabling() -> AccountChange {
    AccountChange { enabled: Some(false), ..AccountChange::default() }
}

#[tokio::test(start_paused = true)]
async fn a_remote_caller_cannot_demote_disable_or_remove_the_last_administrator() {
    let node = Node::start().await;
    let ada = node.caller(ADA).await;

    assert_err!(node.change(ADA, demotion(), remote(&ada)).await, Error::LastAdministrator);
    assert_err!(node.change(ADA, disabling(), remote(&ada)).await, Error::LastAdministrator);
    assert_err!(node.app.accounts.remove(email(ADA), remote(&ada)).await, Error::LastAdministrator);
}

#[tokio::test(start_paused = true)]
async fn an_administrator_can_step_down_after_appointing_another() {
    let node = Node::start().await;
    let ada = node.caller(ADA).await;

    let promotion = AccountChange { add_roles: vec![Role::ADMIN], ..AccountChange::default() };
    node.change(BOB, promotion, remote(&ada)).await.unwrap();

    assert!(node.change(ADA, demotion(), remote(&ada)).await.is_ok());
}

#[tokio::test(start_paused = true)]
async fn the_operator_can_remove_the_last_administrator() {
    let node = Node::start().await;

    node.app.accounts.remove(email(ADA), operator()).await.unwrap();

    assert_err!(node.app.accounts.find(&email(ADA)).await, Error::NoSuchAccount(_));
}

#[tokio::test(start_paused = true)]
async fn a_change_is_refused_if_its_caller_was_demoted_after_being_admitted() {
    let node = Node::start().await;
    let ada = node.caller(ADA).await;

    node.change(ADA, demotion(), operator()).await.unwrap();

    assert_err!(node.change(BOB, disabling(), remote(&ada)).await, Error::RoleWithdrawn);
}

#[tokio::test(start_paused = true)]
async fn a_stored_change_succeeds_even_if_it_cannot_be_audited() {
    let node = Node::start().await;
    node.fakes.state().is_audit_trail_down = true;

    node.change(BOB, disabling(), operator()).await.unwrap();

    assert!(!node.app.accounts.find(&email(BOB)).await.unwrap().enabled);
}
