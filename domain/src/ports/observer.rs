//! The port that reports finished requests to metrics and monitoring.

use std::time::Duration;

use uuid::Uuid;

/// Receives the outcome of every finished request.
pub trait Observer: Send + Sync {
    /// Records one outcome. This method must not block.
    fn observe(&self, call: &FinishedCall<'_>);
}

/// The outcome of a request. The names of the service and the operation come from the catalog,
/// never from a client, and are empty if the request ended before they were resolved.
pub struct FinishedCall<'a> {
    pub request_id: Uuid,
    pub service: &'a str,
    pub operation: &'a str,
    pub status: u16,
    pub elapsed: Duration,
    /// The cause of the fault, as it appears in the log.
    pub cause: Option<&'a str>,
}
