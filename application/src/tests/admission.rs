//! Who may call an operation.

use super::harness::*;
use crate::Error;
use crate::operations::{CatalogError, LOGIN_SERVICE, RuleSource};

#[tokio::test(start_paused = true)]
async fn only_the_login_service_admits_an_anonymous_caller() {
    let node = Node::start().await;
    let login =
        node.catalog(LOGIN_SERVICE, RuleSource::Code, no_rules(), &[("doLogin", no_rules())]);
    let shop = node.shop(no_rules(), no_rules());

    assert!(login.admit(LOGIN_SERVICE, "doLogin", None).is_ok());
    assert_err!(shop.admit("shop", "buy", None), Error::NoToken);
}

#[tokio::test(start_paused = true)]
async fn only_an_authenticated_caller_learns_which_names_exist() {
    let node = Node::start().await;
    let shop = node.shop(no_rules(), no_rules());
    let bob = node.caller(BOB).await;

    assert_err!(shop.admit("bank", "buy", None), Error::NoToken);
    assert_err!(shop.admit("bank", "buy", Some(bob.clone())), Error::NoSuchService);
    assert_err!(shop.admit("shop", "steal", Some(bob)), Error::NoSuchOperation(_));
}

#[tokio::test(start_paused = true)]
async fn in_code_a_caller_needs_both_the_services_role_and_the_operations() {
    let node = Node::start().await;
    node.add_account("clerk", &["ROLE_CLERK"]).await;
    node.add_account("manager", &["ROLE_CLERK", "ROLE_ADMIN"]).await;
    let shop = node.shop(requiring("ROLE_CLERK"), requiring("ROLE_ADMIN"));
    let may_refund =
        async |name| shop.admit("shop", "refund", Some(node.caller(name).await)).is_ok();

    assert!(may_refund("manager").await);
    assert!(!may_refund("clerk").await);
    assert!(!may_refund(ADA).await);
}

#[tokio::test(start_paused = true)]
async fn in_a_descriptor_an_operations_roles_replace_the_services() {
    let node = Node::start().await;
    let operations = [("buy", no_rules()), ("refund", requiring("ROLE_ADMIN"))];
    let shop = node.catalog("shop", RuleSource::Descriptor, requiring("ROLE_CLERK"), &operations);
    let ada = node.caller(ADA).await;

    assert!(shop.admit("shop", "refund", Some(ada.clone())).is_ok());
    assert_err!(shop.admit("shop", "buy", Some(ada)), Error::Forbidden(_));
}

#[tokio::test(start_paused = true)]
async fn a_descriptor_can_narrow_access_to_a_compiled_in_service_but_not_widen_it() {
    let node = Node::start().await;
    node.add_account("clerk", &["ROLE_CLERK"]).await;
    let clerk = node.caller("clerk").await;
    let mut shop = node.shop(no_rules(), requiring("ROLE_ADMIN"));

    shop.deploy("shop", narrowing(requiring("ROLE_CLERK"))).unwrap();

    assert!(shop.admit("shop", "buy", Some(clerk.clone())).is_ok());
    assert_err!(shop.admit("shop", "buy", Some(node.caller(BOB).await)), Error::Forbidden(_));
    assert_err!(shop.admit("shop", "refund", Some(clerk)), Error::Forbidden(_));
}

#[tokio::test(start_paused = true)]
async fn a_descriptor_cannot_give_the_login_service_rules_that_need_a_caller() {
    let node = Node::start().await;
    let login =
        node.catalog(LOGIN_SERVICE, RuleSource::Code, no_rules(), &[("doLogin", no_rules())]);
    let deploy = |rules| login.clone().deploy(LOGIN_SERVICE, narrowing(rules));

    assert_err!(deploy(requiring("ROLE_USER")), CatalogError::RolesOnLogin);
    assert_err!(deploy(limited_to(1)), CatalogError::LimitOnLogin);
    assert_err!(deploy(as_tools()), CatalogError::CredentialsAsTool(_));
}

#[tokio::test(start_paused = true)]
async fn an_api_key_has_only_the_roles_that_it_was_given() {
    let node = Node::start().await;
    let shop = node.shop(requiring("ROLE_ADMIN"), no_rules());
    let plain_key = node.key_caller(ADA, key_with(&[])).await;
    let admin_key = node.key_caller(ADA, key_with(&["ROLE_ADMIN"])).await;

    assert_err!(shop.admit("shop", "buy", Some(plain_key)), Error::KeyLacksRole(_));
    assert!(shop.admit("shop", "buy", Some(admin_key)).is_ok());
}

#[tokio::test(start_paused = true)]
async fn a_confined_api_key_can_neither_call_nor_discover_other_operations() {
    let node = Node::start().await;
    let shop = node.shop(no_rules(), no_rules());
    let key = node.key_caller(BOB, key_only_for("shop/buy")).await;

    assert!(shop.admit("shop", "buy", Some(key.clone())).is_ok());
    assert_err!(shop.admit("shop", "refund", Some(key.clone())), Error::KeyConfined);
    assert_err!(shop.admit("bank", "buy", Some(key)), Error::KeyConfined);
}

#[tokio::test(start_paused = true)]
async fn a_service_is_refused_as_a_whole_only_if_none_of_its_operations_is_permitted() {
    let node = Node::start().await;
    let bob = node.caller(BOB).await;
    let refund_key = node.key_caller(BOB, key_only_for("shop/refund")).await;
    let bank_key = node.key_caller(BOB, key_only_for("bank")).await;
    let permit_any = |rules, refund_rules, caller| {
        node.shop(rules, refund_rules).get("shop").unwrap().1.permit_any("shop", caller)
    };
    let clerk = || requiring("ROLE_CLERK");
    let admin = || requiring("ROLE_ADMIN");

    assert!(permit_any(no_rules(), admin(), &bob).is_ok());
    assert!(permit_any(no_rules(), no_rules(), &refund_key).is_ok());
    assert_err!(permit_any(no_rules(), admin(), &refund_key), Error::KeyLacksRole(_));
    assert_err!(permit_any(no_rules(), no_rules(), &bank_key), Error::KeyConfined);
    assert_err!(permit_any(clerk(), no_rules(), &bob), Error::Forbidden(_));
    assert_err!(permit_any(clerk(), admin(), &bob), Error::ServiceForbidden(_));
}
