//! The limits on failed logins.

use axle_domain::{EventKind, LoginResponse};
use tokio::task::JoinSet;
use tokio::time::sleep;

use super::harness::*;
use crate::{Error, Policy};

async fn fail(node: &Node, name: &str, host: u8, times: usize) {
    for _ in 0..times {
        let response = node.try_log_in(name, "wrong", client(host)).await;
        assert!(
            matches!(response, Ok(LoginResponse::Denied | LoginResponse::Malformed)),
            "{response:?}"
        );
    }
}

async fn is_locked_out(node: &Node, name: &str, host: u8) -> bool {
    match node.try_log_in(name, PASSWORD, client(host)).await {
        Ok(LoginResponse::Granted(_)) => false,
        Err(Error::Throttled { .. }) => true,
        other => panic!("{other:?}"),
    }
}

#[tokio::test(start_paused = true)]
async fn a_lockout_refuses_the_right_password_until_the_time_that_it_names() {
    let node = Node::start().await;
    fail(&node, BOB, 1, 3).await;

    let refusal = node.try_log_in(BOB, PASSWORD, client(1)).await;
    let Err(Error::Throttled { retry_after }) = refusal else { panic!("{refusal:?}") };

    sleep(retry_after - SECOND).await;
    assert!(is_locked_out(&node, BOB, 1).await);
    sleep(SECOND).await;
    assert!(!is_locked_out(&node, BOB, 1).await);
}

#[tokio::test(start_paused = true)]
async fn a_lockout_spares_other_accounts_and_other_addresses() {
    let node = Node::start().await;

    fail(&node, BOB, 1, 3).await;

    assert!(!is_locked_out(&node, ADA, 1).await);
    assert!(!is_locked_out(&node, BOB, 2).await);
}

#[tokio::test(start_paused = true)]
async fn an_address_that_tries_many_accounts_is_locked_out_of_all() {
    let node = Node::start().await;

    for number in 0..5 {
        fail(&node, &format!("nobody{number}@example.org"), 1, 1).await;
    }

    assert!(is_locked_out(&node, ADA, 1).await);
}

#[tokio::test(start_paused = true)]
async fn strangers_cannot_lock_the_owner_out_of_a_familiar_address() {
    let node = Node::start().await;
    node.log_in(BOB).await;

    for host in 10..14 {
        fail(&node, BOB, host, 1).await;
    }

    assert!(is_locked_out(&node, BOB, 2).await);
    assert!(!is_locked_out(&node, BOB, 1).await);
}

#[tokio::test(start_paused = true)]
async fn a_name_without_an_account_is_locked_out_like_one_with() {
    let node = Node::start().await;

    fail(&node, "nobody@example.org", 1, 3).await;

    assert!(is_locked_out(&node, "nobody@example.org", 1).await);
}

#[tokio::test(start_paused = true)]
async fn a_lockout_is_audited_once_and_its_attempts_cost_no_hash() {
    let node = Node::start().await;
    fail(&node, BOB, 1, 3).await;

    for _ in 0..10 {
        assert!(is_locked_out(&node, BOB, 1).await);
    }

    assert_eq!(node.events(EventKind::THROTTLED).len(), 1);
    assert_eq!(node.fakes.state().password_checks, 3);
}

#[tokio::test(start_paused = true)]
async fn a_burst_of_attempts_gets_no_more_guesses_than_the_limit() {
    let node = std::sync::Arc::new(Node::start().await);

    let mut burst = JoinSet::new();
    for _ in 0..8 {
        let node = node.clone();
        burst.spawn(async move { node.try_log_in(BOB, "wrong", client(1)).await });
    }
    burst.join_all().await;

    assert_eq!(node.fakes.state().password_checks, 3);
}

#[tokio::test(start_paused = true)]
async fn a_failure_counts_even_if_the_client_disconnects_during_the_check() {
    let node = Node::start().await;
    fail(&node, BOB, 1, 2).await;

    let check_has_begun = async {
        while node.fakes.state().password_checks < 3 {
            tokio::task::yield_now().await;
        }
    };
    tokio::select! {
        response = node.try_log_in(BOB, "wrong", client(1)) => panic!("{response:?}"),
        () = check_has_begun => {}
    }
    sleep(SECOND).await;

    assert!(is_locked_out(&node, BOB, 1).await);
}

#[tokio::test(start_paused = true)]
async fn a_login_is_refused_when_the_hashing_queue_is_full() {
    let node = Node::with_policy(Policy { hashes_waiting: 0, ..policy() }).await;

    let (first, second) = tokio::join!(
        node.try_log_in(ADA, PASSWORD, client(1)),
        node.try_log_in(BOB, PASSWORD, client(2)),
    );

    let errors = Vec::from_iter([first, second].into_iter().filter_map(Result::err));
    assert!(matches!(errors[..], [Error::Overloaded]), "{errors:?}");
}

#[tokio::test(start_paused = true)]
async fn an_administrator_can_see_and_end_a_lockout() {
    let node = Node::start().await;
    let bob = node.app.accounts.find(&email(BOB)).await.unwrap();
    for host in 10..14 {
        fail(&node, BOB, host, 1).await;
    }
    assert!(node.app.accounts.throttled_until(&bob).await.unwrap().is_some());

    node.app.accounts.unlock(&bob.email, operator()).await.unwrap();

    assert!(!is_locked_out(&node, BOB, 1).await);
}

#[tokio::test(start_paused = true)]
async fn an_unknown_plain_name_is_not_audited_because_it_may_be_a_password() {
    let node = Node::start().await;

    fail(&node, "hunter2", 1, 1).await;

    assert_eq!(node.events(EventKind::LOGIN_FAILED)[0].email, None);
}
