//! What an API key may do, and when it stops working.

use axle_domain::Role;
use tokio::time::sleep;

use super::harness::*;
use crate::accounts::{AccountChange, PasswordChange};
use crate::api_keys::{CreateApiKey, Lifetime};
use crate::{Authority, Error, Policy};

fn password_reset() -> AccountChange {
    AccountChange { password: Some(new_password()), ..AccountChange::default() }
}

#[tokio::test(start_paused = true)]
async fn an_api_key_cannot_change_its_owners_credentials_even_with_the_password() {
    let node = Node::start().await;
    let key = node.key_caller(BOB, key_with(&[])).await;
    let app = &node.app;
    let change = PasswordChange {
        current: password(),
        new: new_password(),
        ends_this_login: false,
        keeps_api_keys: true,
    };

    let outcomes = [
        app.api_keys.create_own(key.clone(), password(), key_with(&[]), client(1)).await.map(drop),
        app.own_account.change_password(key.clone(), change, client(1)).await,
        app.second_factors.begin(key.clone(), password(), client(1)).await.map(drop),
        app.second_factors.confirm(key.clone(), None, client(1)).await.map(drop),
        app.second_factors.disable(key, password(), None, client(1)).await,
    ];

    for outcome in outcomes {
        assert_err!(outcome, Error::KeyForCredentials);
    }
}

#[tokio::test(start_paused = true)]
async fn an_administrators_api_key_cannot_change_anyones_credentials() {
    let node = Node::start().await;
    let key = node.key_caller(ADA, key_with(&["ROLE_ADMIN"])).await;
    let bobs_key = node.create_key(BOB, key_with(&[])).await.key;
    let app = &node.app;

    for by in [remote(&key), Authority::Delegated(key, client(1))] {
        let outcomes = [
            app.accounts.create(email("eve"), None, Default::default(), by.clone()).await.map(drop),
            node.change(BOB, password_reset(), by.clone()).await,
            app.api_keys.create(&email(BOB), key_with(&[]), by.clone()).await.map(drop),
            app.api_keys.revoke(bobs_key.id, None, by.clone()).await,
            app.second_factors.reset(email(BOB), by).await,
        ];
        for outcome in outcomes {
            assert_err!(outcome, Error::KeyForCredentials);
        }
    }
}

#[tokio::test(start_paused = true)]
async fn an_administrators_api_key_can_disable_an_account() {
    let node = Node::start().await;
    let key = node.key_caller(ADA, key_with(&["ROLE_ADMIN"])).await;

    let disable = AccountChange { enabled: Some(false), ..AccountChange::default() };
    node.change(BOB, disable, remote(&key)).await.unwrap();

    assert!(!node.app.accounts.find(&email(BOB)).await.unwrap().enabled);
}

#[tokio::test(start_paused = true)]
async fn an_api_key_gives_nobody_a_privileged_role_even_by_enabling_its_holder() {
    let role = |name| Role::parse(name).unwrap();
    let roles_needing_a_code = vec![role("ROLE_PAYER")];
    let node = Node::with_policy(Policy { roles_needing_a_code, ..policy() }).await;
    let key = node.key_caller(ADA, key_with(&["ROLE_ADMIN"])).await;
    let grant = |name| AccountChange { add_roles: vec![role(name)], ..AccountChange::default() };
    let set_enabled = |to| AccountChange { enabled: Some(to), ..AccountChange::default() };

    for name in ["ROLE_ADMIN", "ROLE_PAYER"] {
        assert_err!(
            node.change(BOB, grant(name), remote(&key)).await,
            Error::KeyForPrivilegedRole(_)
        );
    }
    node.change(BOB, grant("ROLE_PAYER"), operator()).await.unwrap();
    node.change(BOB, grant("ROLE_READER"), remote(&key)).await.unwrap();
    node.change(BOB, set_enabled(false), remote(&key)).await.unwrap();
    assert_err!(
        node.change(BOB, set_enabled(true), remote(&key)).await,
        Error::KeyForPrivilegedRole(_)
    );
}

#[tokio::test(start_paused = true)]
async fn a_login_can_create_a_key_but_only_with_roles_that_it_holds() {
    let node = Node::start().await;
    let bob = node.caller(BOB).await;
    let create =
        |request| node.app.api_keys.create_own(bob.clone(), password(), request, client(1));

    assert!(create(key_with(&[])).await.is_ok());
    assert_err!(create(key_with(&["ROLE_ADMIN"])).await, Error::RoleNotHeld(_));
}

#[tokio::test(start_paused = true)]
async fn a_cached_api_key_stops_working_when_it_expires() {
    let node = Node::start().await;
    let request = CreateApiKey { lifetime: Some(Lifetime::For(MINUTE)), ..key_with(&[]) };
    let key = node.create_key(BOB, request).await;
    assert!(node.authenticate(&key.secret).await.is_ok());

    sleep(MINUTE).await;

    assert_err!(node.authenticate(&key.secret).await, Error::ApiKeyExpired(_));
}

#[tokio::test(start_paused = true)]
async fn a_password_reset_revokes_the_accounts_api_keys() {
    let node = Node::start().await;
    let key = node.create_key(BOB, key_with(&[])).await;
    assert!(node.authenticate(&key.secret).await.is_ok());

    node.change(BOB, password_reset(), operator()).await.unwrap();

    assert_err!(node.authenticate(&key.secret).await, Error::BadApiKey);
}
