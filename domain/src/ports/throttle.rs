//! The port that counts failed password attempts.

use async_trait::async_trait;

use super::StoreError;
use crate::{Attempt, Email, Limits, Network, Standing, Timestamp};

/// Stores failed attempts and familiar networks, which all servers share. A network is familiar to
/// an account that has recently logged in from it.
#[doc(alias = "LoginAttemptRepository")]
#[async_trait]
pub trait ThrottleRepository: Send + Sync {
    /// Returns the recorded failures that decide whether this attempt is throttled.
    async fn standing(&self, attempt: &Attempt, limits: &Limits) -> Result<Standing, StoreError>;

    /// Records a failed attempt. If its network is not `familiar`, the failure also counts against
    /// the limit for unfamiliar networks, [`Limits::strangers`].
    async fn record_failure(
        &self,
        attempt: &Attempt,
        familiar: bool,
        at: Timestamp,
    ) -> Result<(), StoreError>;

    /// Records that the attempt's network is familiar to its account.
    async fn mark_familiar(&self, attempt: &Attempt) -> Result<(), StoreError>;

    /// Deletes the failures of one account.
    async fn clear_failures(&self, email: &Email) -> Result<(), StoreError>;

    /// Deletes the familiar networks of one account.
    async fn clear_familiar(&self, email: &Email) -> Result<(), StoreError>;

    /// Deletes the failures from before this time.
    async fn purge(&self, before: Timestamp) -> Result<(), StoreError>;

    /// Records a correct password. The network becomes familiar, and the account's earlier failures
    /// from it stop counting against [`Limits::account_and_address`], but not against the other
    /// limits. The default implementation only marks the network as familiar.
    async fn record_success(&self, attempt: &Attempt, _at: Timestamp) -> Result<(), StoreError> {
        self.mark_familiar(attempt).await
    }

    /// Deletes the familiar networks whose last success was before this time. A network that has no
    /// recorded time gets `now`. The default implementation keeps every network forever.
    async fn age_familiar(&self, _before: Timestamp, _now: Timestamp) -> Result<(), StoreError> {
        Ok(())
    }

    /// Returns the networks of the latest failed attempts for this email, to be shown to an
    /// administrator.
    async fn failing_networks(
        &self,
        _email: &Email,
        _limit: u32,
    ) -> Result<Vec<Network>, StoreError> {
        Ok(Vec::new())
    }
}
