use std::pin::pin;
use std::sync::Arc;

use axle_domain::AccountId;
use futures_util::FutureExt;
use uuid::Uuid;

use super::{MemoryBudget, Reservation};
use crate::Fault;

const MB: usize = 1 << 20;

fn call(budget: &Arc<MemoryBudget>, account: u128, service: &str) -> Reservation {
    Reservation::new(budget, Some(AccountId(Uuid::from_u128(account))), Some(service))
}

/// Starts a call whose body has this size, if the budget allows it.
fn holding(
    budget: &Arc<MemoryBudget>,
    account: u128,
    service: &str,
    bytes: usize,
) -> Option<Reservation> {
    let reservation = call(budget, account, service);
    reservation.try_reserve_body(bytes).ok().map(|()| reservation)
}

fn status_and_code(fault: Fault) -> (u16, String) {
    (fault.0.status.as_u16(), fault.0.code.unwrap_or_default().into_owned())
}

#[test]
fn a_lone_call_may_use_the_whole_budget_and_small_calls_go_on() {
    let budget = MemoryBudget::new(8 * MB);
    let lone = holding(&budget, 1, "orders", 8 * MB).unwrap();
    lone.try_add_to_request(20 * MB).unwrap();

    let small = holding(&budget, 2, "orders", 16 << 10).unwrap();
    small.try_add_to_request(100 << 10).unwrap();
    small.try_reserve_reply(16 << 10, 4).unwrap();
    let refusal = call(&budget, 2, "stock").try_reserve_body(MB).unwrap_err();

    assert_eq!(status_and_code(refusal), (503, "NOT_DELIVERED".to_owned()));
    assert_eq!(budget.used(), 8 * MB);
    drop(lone);
    assert_eq!(budget.used(), 0);
}

#[test]
fn one_account_gets_half_of_the_budget() {
    let budget = MemoryBudget::new(8 * MB);

    let held: Vec<_> = (0..8).filter_map(|_| holding(&budget, 1, "orders", MB)).collect();

    assert_eq!(held.len(), 4);
    assert!(holding(&budget, 1, "stock", MB).is_none());
    assert!(holding(&budget, 2, "orders", MB).is_some());
}

#[test]
fn one_service_gets_three_quarters_of_the_budget() {
    let budget = MemoryBudget::new(8 * MB);

    let held: Vec<_> =
        (0..8).filter_map(|account| holding(&budget, account, "orders", MB)).collect();

    assert_eq!(held.len(), 6);
    assert!(holding(&budget, 9, "stock", 2 * MB).is_some());
    assert!(holding(&budget, 9, "stock", 2 * MB + 1).is_none());
}

#[test]
fn what_can_never_fit_is_not_worth_a_retry() {
    let budget = MemoryBudget::new(MB);
    let call = call(&budget, 1, "orders");

    let request = call.try_reserve_body(MB + 1).unwrap_err();
    let reply = call.reserve_reply(MB + 1, 1).now_or_never().unwrap().unwrap_err();

    assert_eq!(status_and_code(request), (413, String::new()));
    assert_eq!(status_and_code(reply), (502, "OUTCOME_UNKNOWN".to_owned()));
}

#[test]
fn a_reply_waits_until_an_earlier_one_has_been_sent() {
    let budget = MemoryBudget::new(4 * MB);
    let unread = call(&budget, 1, "orders").attach(vec![0; 3 * MB]);
    let second = call(&budget, 2, "stock");

    let mut waiting = pin!(second.reserve_reply(3 * MB, 1));
    assert!(waiting.as_mut().now_or_never().is_none());
    let fault = second.timed_out_waiting().unwrap();
    assert_eq!(status_and_code(fault), (502, "OUTCOME_UNKNOWN".to_owned()));

    drop(unread);
    waiting.now_or_never().unwrap().unwrap();
    assert!(second.timed_out_waiting().is_none());
    assert_eq!(budget.used(), 3 * MB);
}

#[test]
fn replies_that_are_partly_read_finish_one_at_a_time_instead_of_deadlocking() {
    let budget = MemoryBudget::new(3 * MB);
    let [first, second, third] = [1, 2, 3].map(|id| call(&budget, id, &id.to_string()));
    for call in [&first, &second, &third] {
        call.reserve_reply(MB, 1).now_or_never().unwrap().unwrap();
    }
    let mut first_waits = pin!(first.reserve_reply(3 * MB, 1));
    let mut second_waits = pin!(second.reserve_reply(3 * MB, 1));
    assert!(first_waits.as_mut().now_or_never().is_none());
    assert!(second_waits.as_mut().now_or_never().is_none());

    third.reserve_reply(3 * MB, 1).now_or_never().unwrap().unwrap();
    assert!(first_waits.as_mut().now_or_never().is_none());
    let unread = third.attach(vec![0; 3 * MB]);
    assert!(first_waits.as_mut().now_or_never().is_none());
    drop((unread, third));

    first_waits.now_or_never().unwrap().unwrap();
    assert!(second_waits.now_or_never().is_none());
}

#[test]
fn a_finished_call_holds_only_its_response() {
    let budget = MemoryBudget::new(80 * MB);
    let call = holding(&budget, 1, "orders", MB).unwrap();
    call.try_reserve_reply(MB, 4).unwrap();
    assert_eq!(budget.used(), 4 * MB);

    let response = call.attach(vec![0; 2 * MB]);
    assert_eq!(budget.used(), 2 * MB);

    drop((response, call));
    assert_eq!(budget.used(), 0);
}

#[test]
fn a_finished_reply_fits_if_its_request_did_and_otherwise_never_waits() {
    let budget = MemoryBudget::new(4 * MB);
    let _other = holding(&budget, 1, "orders", 3 * MB).unwrap();
    let call = holding(&budget, 2, "stock", MB).unwrap();

    call.try_reserve_reply(MB, 1).unwrap();
    let fault = call.try_reserve_reply(2 * MB, 1).unwrap_err();

    assert_eq!(status_and_code(fault), (502, "OUTCOME_UNKNOWN".to_owned()));
}

#[test]
fn copies_raise_a_calls_count_to_at_most_a_quarter_of_the_budget() {
    let budget = MemoryBudget::new(8 * MB);
    let _other = holding(&budget, 1, "orders", MB).unwrap();
    let call = holding(&budget, 2, "orders", 100 << 10).unwrap();

    call.try_add_to_request(MB).unwrap();
    assert_eq!(budget.used(), 2 * MB + (100 << 10));
    call.try_add_to_request(20 * MB).unwrap();
    call.reserve_reply(MB, 5).now_or_never().unwrap().unwrap();
    assert_eq!(budget.used(), 3 * MB);
}

#[test]
fn a_stream_does_not_hold_its_request() {
    let budget = MemoryBudget::new(8 * MB);
    let call = holding(&budget, 1, "orders", MB).unwrap();
    call.try_add_to_request(MB).unwrap();

    call.release_request();

    assert_eq!(budget.used(), 0);
}
