//! The rules for people who log in through a directory.

use axle_domain::{DirectoryEntry, EventKind, ExternalId, Limit, LoginResponse};
use tokio::time::sleep;

use super::harness::*;
use crate::accounts::AccountChange;
use crate::identity::{DirectoryPolicy, LinkTarget};
use crate::{Error, Policy};

/// Starts a server that rechecks each minute, and sends two wrong passwords a minute.
async fn start() -> Node {
    let failures = Limit { failures: 2.try_into().unwrap(), window: MINUTE };
    let directory = Some(DirectoryPolicy { roles: role_mapping(), recheck: MINUTE, failures });
    let node = Node::with_policy(Policy { directory, limits: None, ..policy() }).await;
    add_entry(&node, "eve", "admins", PASSWORD);
    node
}

fn add_entry(node: &Node, name: &str, group: &str, password: &str) {
    let entries = &mut node.fakes.state().identities.entries;
    let entry = DirectoryEntry {
        identity: ExternalId::in_directory(entries.len().to_string()),
        dn: format!("uid={name}"),
        name: name.to_owned(),
        disabled_because: None,
        groups: vec![group.to_owned()],
    };
    entries.push((entry, password.to_owned()));
}

fn change_eve(node: &Node, change: impl FnOnce(&mut DirectoryEntry)) {
    change(&mut node.fakes.state().identities.entries[0].0);
}

async fn is_refused(node: &Node, name: &str, password: &str) -> bool {
    let response = node.try_log_in(name, password, client(1)).await;
    matches!(response, Ok(LoginResponse::Denied | LoginResponse::Malformed))
}

#[tokio::test(start_paused = true)]
async fn every_name_of_an_entry_leads_to_one_account_without_a_password() {
    let node = start().await;

    let (first, second) = (node.caller("eve").await, node.caller("eve@corp.test").await);

    assert_eq!((first.id, first.email.as_str()), (second.id, "eve"));
    assert!(first.roles.contains("ROLE_ADMIN"));
    let reset = AccountChange { password: Some(new_password()), ..AccountChange::default() };
    assert_err!(node.change("eve", reset, operator()).await, Error::Conflict(_));
    assert_eq!(node.fakes.state().password_checks, 0);
}

#[tokio::test(start_paused = true)]
async fn no_password_is_sent_for_a_local_account_or_for_someone_without_a_mapped_group() {
    let node = start().await;
    add_entry(&node, "guest", "visitors", PASSWORD);
    add_entry(&node, "bob", "admins", "directory password");

    assert!(is_refused(&node, "guest", PASSWORD).await);
    assert!(is_refused(&node, BOB, "directory password").await);

    assert_eq!(node.fakes.state().identities.binds, 0);
}

#[tokio::test(start_paused = true)]
async fn a_taken_name_is_refused_until_it_is_linked() {
    let node = start().await;
    node.add_account("eve", &[]).await;
    let local = node.log_in("eve").await.token;
    let id = node.authenticate(&local).await.unwrap().id;
    assert!(is_refused(&node, "eve@corp.test", PASSWORD).await);

    let link = async |name| {
        let target = LinkTarget::DirectoryName("eve".to_owned());
        node.app.linking.link(&email(name), target, client(1).anonymous()).await
    };
    link("eve").await.unwrap();

    assert_err!(node.authenticate(&local).await, Error::BadToken);
    assert_eq!(node.caller("eve@corp.test").await.id, id);
    assert_err!(link(BOB).await, Error::AlreadyLinked(_));
}

#[tokio::test(start_paused = true)]
async fn guesses_are_limited_for_the_entry_whatever_name_and_address_they_use() {
    let node = start().await;
    for (name, host) in [("eve", 1), ("eve@a.test", 2)] {
        node.try_log_in(name, "wrong", client(host)).await.unwrap();
    }

    assert_err!(node.try_log_in("eve@b.test", PASSWORD, client(3)).await, Error::Throttled { .. });
    assert_eq!(node.fakes.state().identities.binds, 2);
    sleep(MINUTE).await;
    node.log_in("eve").await;
}

#[tokio::test(start_paused = true)]
async fn someone_who_leaves_loses_everything_within_the_recheck_and_does_not_get_it_back() {
    let node = start().await;
    let grant = node.log_in("eve").await;
    let key = node.create_key("eve", key_with(&[])).await.secret;
    node.authenticate(&key).await.unwrap();

    change_eve(&node, |entry| entry.disabled_because = Some("disabled"));
    sleep(MINUTE).await;
    change_eve(&node, |entry| entry.disabled_because = None);

    assert_err!(node.authenticate(&grant.token).await, Error::BadToken);
    assert_err!(node.authenticate(&key).await, Error::BadApiKey);
    let refresh_token = grant.renewal.unwrap().refresh_token;
    assert_err!(node.app.refresh.run(refresh_token, client(1)).await, Error::BadToken);
    assert_eq!(node.events(EventKind::ACCESS_REVOKED).len(), 1);
}

#[tokio::test(start_paused = true)]
async fn an_outage_refuses_logins_and_refreshes_and_ends_nothing() {
    let node = start().await;
    let grant = node.log_in("eve").await;
    let refresh_token = grant.renewal.unwrap().refresh_token;
    let refresh = async || node.app.refresh.run(refresh_token.clone(), client(1)).await;

    node.fakes.state().identities.is_directory_down = true;
    sleep(3 * MINUTE).await;

    assert_err!(node.try_log_in("eve", PASSWORD, client(1)).await, Error::DirectoryUnavailable(_));
    assert_err!(refresh().await, Error::DirectoryUnavailable(_));
    node.authenticate(&grant.token).await.unwrap();

    node.fakes.state().identities.is_directory_down = false;
    change_eve(&node, |entry| entry.groups = vec!["staff".to_owned()]);
    let caller = node.authenticate(&refresh().await.unwrap().token).await.unwrap();
    assert!(!caller.roles.contains("ROLE_ADMIN"));
}

#[tokio::test(start_paused = true)]
async fn a_local_login_takes_as_long_while_the_directory_hangs() {
    let node = start().await;
    let time_a_login = async || {
        let began = tokio::time::Instant::now();
        node.log_in(ADA).await;
        began.elapsed()
    };
    let before = time_a_login().await;

    node.fakes.state().identities.does_directory_hang = true;
    for _ in 0..200 {
        let node = Node { app: node.app.clone(), fakes: node.fakes.clone() };
        tokio::spawn(async move { node.try_log_in("eve", PASSWORD, client(1)).await });
    }
    sleep(SECOND).await;

    assert_eq!(time_a_login().await, before);
    assert_err!(node.try_log_in("eve", PASSWORD, client(1)).await, Error::Overloaded);
}

#[tokio::test(start_paused = true)]
async fn a_name_that_has_passed_to_someone_else_opens_nothing_of_its_former_owner() {
    let node = start().await;
    let former = node.caller("eve").await;
    change_eve(&node, |entry| entry.name = "evelyn".to_owned());
    add_entry(&node, "eve", "staff", "another password");
    let successors = axle_domain::Password::parse("another password".to_owned()).unwrap();

    let created =
        node.app.api_keys.create_own(former.clone(), successors, key_with(&[]), client(1));

    assert_err!(created.await, Error::WrongPassword);
    assert_eq!(node.caller("evelyn").await.id, former.id);
}

#[tokio::test(start_paused = true)]
async fn a_server_without_the_directory_accepts_none_of_its_accounts_credentials() {
    let node = start().await;
    let token = node.log_in("eve").await.token;
    let key = node.create_key("eve", key_with(&[])).await.secret;

    let without = node.peer().await;

    assert_err!(without.authenticate(&token).await, Error::BadToken);
    assert_err!(without.authenticate(&key).await, Error::BadApiKey);
}

#[tokio::test(start_paused = true)]
async fn an_entry_that_loses_its_name_keeps_its_account_and_can_still_leave() {
    let node = start().await;
    let token = node.log_in("eve").await.token;

    change_eve(&node, |entry| entry.name.clear());
    sleep(MINUTE).await;
    node.authenticate(&token).await.unwrap();
    change_eve(&node, |entry| entry.groups.clear());
    sleep(MINUTE).await;

    assert_err!(node.authenticate(&token).await, Error::BadToken);
}

#[tokio::test(start_paused = true)]
async fn the_old_name_works_while_the_new_one_is_taken_and_a_link_is_never_replaced() {
    let node = start().await;
    let id = node.caller("eve").await.id;
    node.add_account("rosa", &[]).await;
    add_entry(&node, "other", "staff", PASSWORD);

    change_eve(&node, |entry| entry.name = "rosa".to_owned());

    assert_eq!(node.caller("eve").await.id, id);
    let other = LinkTarget::DirectoryName("other".to_owned());
    assert_err!(
        node.app.linking.link(&email("eve"), other, client(1).anonymous()).await,
        Error::Conflict(_)
    );
}

#[tokio::test(start_paused = true)]
async fn attempts_before_joining_a_group_do_not_count_against_the_entry() {
    let node = start().await;
    change_eve(&node, |entry| entry.groups.clear());
    for _ in 0..2 {
        assert!(is_refused(&node, "eve", PASSWORD).await);
    }

    change_eve(&node, |entry| entry.groups.push("staff".to_owned()));

    node.log_in("eve").await;
}

#[tokio::test(start_paused = true)]
async fn entries_that_cannot_be_read_keep_their_access_and_delay_no_leaver() {
    let node = start().await;
    let mut tokens = Vec::new();
    for number in 1..=30 {
        add_entry(&node, &format!("user{number}"), "staff", PASSWORD);
        tokens.push(node.log_in(&format!("user{number}")).await.token);
        let identity = ExternalId::in_directory(number.to_string());
        node.fakes.state().identities.unreadable.push(identity);
    }
    let leaver = node.log_in("eve").await.token;

    change_eve(&node, |entry| entry.groups.clear());
    sleep(MINUTE).await;

    assert_err!(node.authenticate(&leaver).await, Error::BadToken);
    node.authenticate(&tokens[0]).await.unwrap();
}

#[tokio::test(start_paused = true)]
async fn an_outage_costs_no_search_for_each_account() {
    let node = start().await;
    for number in 1..=30 {
        add_entry(&node, &format!("user{number}"), "staff", PASSWORD);
        node.log_in(&format!("user{number}")).await;
    }

    node.fakes.state().identities.is_directory_down = true;
    node.fakes.state().identities.searches = 0;
    sleep(MINUTE).await;

    assert!(node.fakes.state().identities.searches < 30);
}

#[tokio::test(start_paused = true)]
async fn a_lockout_before_the_first_login_is_audited_once_and_can_be_ended() {
    let node = start().await;
    for _ in 0..2 {
        assert!(is_refused(&node, "eve", "wrong").await);
    }
    for name in ["eve", "eve@corp.test"] {
        assert_err!(node.try_log_in(name, PASSWORD, client(1)).await, Error::Throttled { .. });
    }
    assert_eq!(node.events(EventKind::THROTTLED).len(), 1);

    node.app.accounts.unlock(&email("eve"), operator()).await.unwrap();

    node.log_in("eve").await;
    let unknown = node.app.accounts.unlock(&email("nobody"), operator()).await;
    assert_err!(unknown, Error::NoSuchAccount(_));
}

#[tokio::test(start_paused = true)]
async fn a_right_password_that_must_be_changed_is_not_a_guess() {
    let node = start().await;
    node.fakes.state().identities.refusal = Some("the password must be changed");
    for _ in 0..3 {
        assert!(is_refused(&node, "eve", PASSWORD).await);
    }

    node.fakes.state().identities.refusal = None;

    node.log_in("eve").await;
}

#[tokio::test(start_paused = true)]
async fn a_second_name_changes_nothing_and_a_rename_ends_the_logins() {
    let node = start().await;
    let token = node.log_in("eve").await.token;
    let identity = ExternalId::in_directory("0".to_owned());

    node.fakes.state().identities.aliases.insert("eve".to_owned(), identity);
    change_eve(&node, |entry| entry.name = "a.eve".to_owned());
    sleep(MINUTE).await;
    assert_eq!(node.authenticate(&token).await.unwrap().email.as_str(), "eve");

    node.fakes.state().identities.aliases.clear();
    sleep(MINUTE).await;
    assert_err!(node.authenticate(&token).await, Error::BadToken);
    assert_eq!(node.caller("a.eve").await.email.as_str(), "a.eve");
}

#[tokio::test(start_paused = true)]
async fn an_administrator_who_left_without_credentials_is_not_the_one_who_remains() {
    let node = start().await;
    node.log_in("eve").await;
    let log_out = AccountChange { end_logins: true, ..AccountChange::default() };
    node.change("eve", log_out, operator()).await.unwrap();

    node.fakes.state().identities.entries.clear();
    sleep(3 * MINUTE).await;

    let disable = AccountChange { enabled: Some(false), ..AccountChange::default() };
    let by = remote(&node.caller(ADA).await);
    assert_err!(node.change(ADA, disable, by).await, Error::LastAdministrator);
    assert_eq!(node.events(EventKind::ACCESS_REVOKED).len(), 1);
}

#[tokio::test(start_paused = true)]
async fn a_leavers_refused_login_revokes_access_once_within_seconds() {
    for is_deleted in [false, true] {
        let node = start().await;
        let token = node.log_in("eve").await.token;
        change_eve(&node, |entry| entry.groups.clear());
        if is_deleted {
            node.fakes.state().identities.entries.clear();
        }

        for _ in 0..2 {
            assert!(is_refused(&node, "eve", PASSWORD).await);
            sleep(6 * SECOND).await;
            assert_err!(node.authenticate(&token).await, Error::BadToken);
        }
        assert_eq!(node.events(EventKind::ACCESS_REVOKED).len(), 1);
    }
}
