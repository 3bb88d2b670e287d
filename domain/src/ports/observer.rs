//! The port for watching calls.

use std::time::Duration;

use uuid::Uuid;

/// Is told of every finished request.
pub trait Observer: Send + Sync {
    /// It must not block.
    fn observe(&self, call: &FinishedCall<'_>);
}

/// How a request ended. The names come from the catalog, never from a client. They are empty if
/// the request did not get that far.
pub struct FinishedCall<'a> {
    pub request_id: Uuid,
    pub service: &'a str,
    pub operation: &'a str,
    pub status: u16,
    pub elapsed: Duration,
    /// What the log says of its fault.
    pub cause: Option<&'a str>,
}
