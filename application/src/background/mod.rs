//! A server's background work: following revocations, purging expired records and reporting
//! readiness.

mod feed;
mod purge;
mod readiness;

pub use feed::RevocationFeed;
use feed::SYNC_INTERVAL;
pub use purge::Purge;
pub(crate) use purge::Retention;
pub use readiness::Readiness;
