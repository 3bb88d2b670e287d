//! The port for counting failed guesses.

use async_trait::async_trait;

use super::StoreError;
use crate::{Attempt, Email, Limits, Network, Standing, Timestamp};

/// Where failures and familiar addresses are kept, for all servers to share.
#[async_trait]
pub trait ThrottleRepository: Send + Sync {
    async fn standing(&self, attempt: &Attempt, limits: &Limits) -> Result<Standing, StoreError>;

    /// A failure from a network that is not `familiar` counts among the strangers' too.
    async fn record_failure(
        &self,
        attempt: &Attempt,
        familiar: bool,
        at: Timestamp,
    ) -> Result<(), StoreError>;

    async fn mark_familiar(&self, attempt: &Attempt) -> Result<(), StoreError>;

    async fn clear_failures(&self, email: &Email) -> Result<(), StoreError>;

    async fn clear_familiar(&self, email: &Email) -> Result<(), StoreError>;

    /// Deletes the failures from before this time.
    async fn purge(&self, before: Timestamp) -> Result<(), StoreError>;

    /// Notes a right password. The network is then familiar, and the account's earlier failures
    /// from it stop counting in that one scope. The default does only the first.
    async fn record_success(&self, attempt: &Attempt, _at: Timestamp) -> Result<(), StoreError> {
        self.mark_familiar(attempt).await
    }

    /// Forgets the networks whose last success was before this time. One without a time gets
    /// `now`. By default they are kept for good.
    async fn age_familiar(&self, _before: Timestamp, _now: Timestamp) -> Result<(), StoreError> {
        Ok(())
    }

    /// The networks from which guesses at this email have failed last, for an administrator's view.
    async fn failing_networks(
        &self,
        _email: &Email,
        _limit: u32,
    ) -> Result<Vec<Network>, StoreError> {
        Ok(Vec::new())
    }
}
