//! What a running server does besides answering: follow revocations, and purge what has expired.

mod contact;
mod feed;
mod purge;

pub(crate) use contact::DatabaseContact;
pub use contact::Readiness;
pub use feed::RevocationFeed;
pub(crate) use feed::SYNC_INTERVAL;
pub use purge::Purge;
