//! The rules for callers with an identity provider's token.

use axle_domain::ports::Clock;
use axle_domain::{ExternalId, ProviderToken, Role, Token};
use tokio::time::sleep;
use uuid::Uuid;

use super::fakes::ISSUER;
use super::harness::*;
use crate::accounts::AccountChange;
use crate::identity::{LinkTarget, ProviderPolicy};
use crate::{Error, Policy};

async fn start() -> Node {
    let provider = Some(ProviderPolicy { roles: role_mapping(), recheck: MINUTE });
    Node::with_policy(Policy { provider, ..policy() }).await
}

fn issue(node: &Node, subject: &str, name: &str, role: &str) -> Token {
    let (token, now) = (format!("{ISSUER}/{}", Uuid::new_v4()), node.fakes.now());
    let claims = ProviderToken {
        identity: ExternalId::at_provider(ISSUER.to_owned(), subject.to_owned()),
        name: name.to_owned(),
        roles: vec![role.to_owned()],
        issued_at: Some(now),
        expires_at: now + TOKEN_TTL,
    };
    node.fakes.state().identities.tokens.insert(token.clone(), claims);
    Token::new(token)
}

#[tokio::test(start_paused = true)]
async fn the_subject_decides_the_account_and_each_token_decides_its_roles() {
    let node = start().await;

    let admin = node.authenticate(&issue(&node, "1", "eve", "admins")).await.unwrap();
    let user = node.authenticate(&issue(&node, "1", ADA, "staff")).await.unwrap();

    assert_eq!((user.id, user.email.as_str()), (admin.id, "eve"));
    assert_eq!([&admin, &user].map(|it| it.roles.contains("ROLE_ADMIN")), [true, false]);
    assert!(!node.fakes.state().accounts[&email("eve")].roles.contains("ROLE_ADMIN"));
    assert_err!(
        node.authenticate(&issue(&node, "1", "eve", "guests")).await,
        Error::NoMappedRole(_)
    );
    assert_err!(node.authenticate(&issue(&node, "2", "eve", "staff")).await, Error::NameTaken(_));
}

#[tokio::test(start_paused = true)]
async fn linking_removes_the_password_and_the_keys_and_unlinking_refuses_the_token() {
    let node = start().await;
    let key = node.create_key(ADA, key_with(&[])).await.secret;
    let token = issue(&node, "1", ADA, "staff");
    assert_err!(node.authenticate(&token).await, Error::NameTaken(_));

    let target = LinkTarget::ProviderSubject("1".to_owned());
    node.app.linking.link(&email(ADA), target, client(1).anonymous()).await.unwrap();

    assert!(!node.authenticate(&token).await.unwrap().roles.contains("ROLE_ADMIN"));
    assert!(!node.fakes.state().accounts[&email(ADA)].password_hash.is_set());
    assert_err!(node.authenticate(&key).await, Error::BadApiKey);
    assert_err!(
        node.app.api_keys.create(&email(ADA), key_with(&[]), operator()).await,
        Error::Conflict(_)
    );

    node.app.linking.unlink(&email(ADA), client(1).anonymous()).await.unwrap();
    assert_err!(node.authenticate(&token).await, Error::NameTaken(_));
}

#[tokio::test(start_paused = true)]
async fn a_signature_is_checked_once_until_a_key_is_withdrawn() {
    let node = start().await;
    let token = issue(&node, "1", "eve", "staff");
    for _ in 0..6 {
        node.authenticate(&token).await.unwrap();
        sleep(MINUTE).await;
    }
    assert_eq!(node.fakes.state().signature_checks, 1);

    node.fakes.state().identities.tokens.clear();
    node.fakes.state().identities.keys_version += 1;
    sleep(2 * SECOND).await;

    assert_err!(node.authenticate(&token).await, Error::ProviderTokenRefused(_));
}

#[tokio::test(start_paused = true)]
async fn a_disabled_administrator_cannot_finish_a_call_that_was_admitted() {
    let node = start().await;
    let token = issue(&node, "1", "eve", "admins");
    let eve = node.authenticate(&token).await.unwrap();
    let set_enabled =
        |enabled| AccountChange { enabled: Some(enabled), ..AccountChange::default() };

    node.change("eve", set_enabled(false), operator()).await.unwrap();

    assert_err!(node.authenticate(&token).await, Error::ProviderTokenRefused(_));
    assert_err!(
        node.change("eve", set_enabled(true), remote(&eve)).await,
        Error::ProviderTokenRefused(_)
    );
}

#[tokio::test(start_paused = true)]
async fn one_token_cannot_be_logged_out_but_all_earlier_ones_can() {
    let node = start().await;
    let token = issue(&node, "1", "eve", "staff");
    let eve = node.authenticate(&token).await.unwrap();
    sleep(SECOND).await;

    assert_err!(node.app.log_out.run(vec![token.clone()], client(1)).await, Error::BadRequest(_));
    node.app.own_account.log_out_everywhere(eve, client(1)).await.unwrap();

    assert_err!(node.authenticate(&token).await, Error::ProviderTokenRefused(_));
    node.authenticate(&issue(&node, "1", "eve", "staff")).await.unwrap();
}

#[tokio::test(start_paused = true)]
async fn removing_an_account_does_not_undo_its_logout() {
    let node = start().await;
    let token = issue(&node, "1", "eve", "staff");
    let eve = node.authenticate(&token).await.unwrap();
    sleep(SECOND).await;
    node.app.own_account.log_out_everywhere(eve.clone(), client(1)).await.unwrap();

    node.app.accounts.remove(email("eve"), operator()).await.unwrap();

    assert_err!(node.authenticate(&token).await, Error::ProviderTokenRefused(_));
    assert!(!node.fakes.state().accounts.contains_key(&email("eve")));
    assert_ne!(node.authenticate(&issue(&node, "1", "eve", "staff")).await.unwrap().id, eve.id);
    assert_err!(node.authenticate(&token).await, Error::ProviderTokenRefused(_));
}

#[tokio::test(start_paused = true)]
async fn only_an_operator_frees_a_reused_name_and_each_person_keeps_an_account() {
    let node = start().await;
    let first = node.authenticate(&issue(&node, "1", "lee", "staff")).await.unwrap();
    let rename = || AccountChange { new_email: Some(email("lee2")), ..AccountChange::default() };
    let administrator = remote(&node.caller(ADA).await);
    assert_err!(node.change("lee", rename(), administrator).await, Error::Conflict(_));

    node.change("lee", rename(), operator()).await.unwrap();

    let renamed = node.authenticate(&issue(&node, "1", "lee2", "staff")).await.unwrap();
    let second = node.authenticate(&issue(&node, "2", "lee", "staff")).await.unwrap();
    assert_eq!((renamed.id, renamed.email.as_str()), (first.id, "lee2"));
    assert_ne!(second.id, first.id);
}

#[tokio::test(start_paused = true)]
async fn a_role_that_needs_a_second_factor_is_not_withheld_from_a_providers_token() {
    let provider = Some(ProviderPolicy { roles: role_mapping(), recheck: MINUTE });
    let roles_needing_a_code = vec![Role::ADMIN];
    let node = Node::with_policy(Policy { provider, roles_needing_a_code, ..policy() }).await;

    let eve = node.authenticate(&issue(&node, "1", "eve", "admins")).await.unwrap();

    assert!(eve.roles.contains("ROLE_ADMIN"));
    assert!(!node.caller(ADA).await.roles.contains("ROLE_ADMIN"));
}
