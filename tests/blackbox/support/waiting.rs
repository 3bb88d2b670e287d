//! Waits for what a server does in the background.

use std::fmt::Debug;
use std::time::Duration;

use tokio::time::{Instant, sleep};

/// The documented time in which every server notices a revocation.
pub const REVOCATION_DELAY: Duration = Duration::from_secs(1);

/// The documented time in which a server notices a change in its descriptor folder.
pub const DEPLOY_DELAY: Duration = Duration::from_secs(2);

const POLL_INTERVAL: Duration = Duration::from_millis(50);

/// How long `eventually` goes on when each of its checks is slow.
const WAIT_LIMIT: Duration = Duration::from_secs(120);

/// Waits for something that has no documented deadline, and fails if it never happens.
pub async fn eventually(what: &str, mut holds: impl AsyncFnMut() -> bool) {
    let deadline = Instant::now() + WAIT_LIMIT;
    for _ in 0..600 {
        if holds().await {
            return;
        }
        if Instant::now() > deadline {
            break;
        }
        sleep(POLL_INTERVAL).await;
    }
    panic!("it never happened that {what}");
}

/// Asserts that `read` returns `expected` within a documented time.
///
/// Only a read that begins after the deadline can fail, so a slow read does not fail the test.
pub async fn assert_within<T, U>(limit: Duration, expected: U, mut read: impl AsyncFnMut() -> T)
where
    T: PartialEq<U> + Debug,
    U: Debug,
{
    let deadline = Instant::now() + limit;
    while Instant::now() < deadline {
        if read().await == expected {
            return;
        }
        sleep(POLL_INTERVAL).await;
    }
    assert_eq!(read().await, expected, "after {limit:?}");
}
