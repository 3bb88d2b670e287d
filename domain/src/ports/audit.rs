//! The port for the audit trail.

use async_trait::async_trait;

use super::StoreError;
use crate::{Email, Event, Timestamp};

/// Where events are kept.
#[async_trait]
pub trait AuditTrail: Send + Sync {
    async fn record(&self, event: &Event) -> Result<(), StoreError>;

    /// Matching events in the order recorded, each with its position in the trail.
    async fn list(&self, query: &AuditQuery) -> Result<Vec<(i64, Event)>, StoreError>;

    /// Deletes the events from before this time, and all but the latest `keep_noise` of those
    /// whose kind [is noise](crate::EventKind::is_noise).
    async fn purge(&self, before: Timestamp, keep_noise: u32) -> Result<(), StoreError>;
}

/// Which events to list.
#[derive(Clone, Debug)]
pub struct AuditQuery {
    /// Only those that concern this email, or that it caused.
    pub email: Option<Email>,
    pub since: Timestamp,
    /// Only those past this position; 0 for all.
    pub after: i64,
    pub limit: u32,
}
