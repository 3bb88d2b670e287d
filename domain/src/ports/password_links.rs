//! The port for password links.

use async_trait::async_trait;

use super::StoreError;
use crate::{AccountId, Digest, PasswordLink, Timestamp};

/// Finds password links. They are created, used and cancelled through the
/// [`CredentialStore`](super::CredentialStore).
#[async_trait]
pub trait PasswordLinkRepository: Send + Sync {
    async fn of_account(&self, account: AccountId) -> Result<Option<PasswordLink>, StoreError>;

    async fn find(&self, digest: &Digest) -> Result<Option<PasswordLink>, StoreError>;

    /// Deletes the links that expired before this time.
    async fn purge(&self, before: Timestamp) -> Result<(), StoreError>;
}
