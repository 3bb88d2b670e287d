//! What a running server does besides answering: follow revocations, and purge what has expired.

mod feed;
mod purge;
mod readiness;

pub use feed::RevocationFeed;
use feed::SYNC_INTERVAL;
pub use purge::Purge;
pub(crate) use purge::Retention;
pub use readiness::Readiness;
