//! What operators can learn about the addresses of a service's backend.

use async_trait::async_trait;
use axle_domain::Timestamp;

/// Reports on each address of one backend, in the order in which its descriptor lists them.
#[async_trait]
pub trait BackendMonitor: Send + Sync {
    /// Returns what this node's calls have found. It contacts no backend.
    fn status(&self) -> Vec<AddressStatus>;

    /// Connects to each address, without calling an operation.
    async fn check(&self) -> Vec<AddressCheck>;
}

/// The state of one address.
#[derive(Clone, Debug)]
pub struct AddressStatus {
    /// The URL without its query, which may hold a key.
    pub url: String,
    /// An address is up unless the last attempt to connect to it failed.
    pub is_up: bool,
    /// When it last began a reply, with any status.
    pub last_success: Option<Timestamp>,
    pub last_failure: Option<AddressFailure>,
}

/// A failure to connect, or a call that got no reply.
#[derive(Clone, Debug)]
pub struct AddressFailure {
    pub at: Timestamp,
    pub cause: String,
}

/// The result of connecting to one address.
#[derive(Debug)]
pub struct AddressCheck {
    /// The URL without its query.
    pub url: String,
    /// Why the connection failed, if it did.
    pub problem: Option<String>,
}
