//! What a running server does besides answering: follow revocations, and purge what has expired.

mod feed;
mod heartbeat;
mod purge;
mod readiness;

pub(crate) use heartbeat::{DatabaseHeartbeat, MAX_SILENCE};

pub use feed::RevocationFeed;
use feed::SYNC_INTERVAL;
pub use purge::Purge;
pub use readiness::Readiness;
