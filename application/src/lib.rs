//! Axle's use cases, which every way in calls: the wire, the command line and the library.
//!
//! They reach the outside world through the domain's ports alone. Each holds only what it uses,
//! and [`Application::new`] is where they are put together.

pub mod accounts;
pub mod activity;
pub mod api_keys;
mod assembly;
pub mod audit;
pub mod background;
mod client;
mod error;
mod heartbeat;
pub mod logins;
pub mod operations;
mod passwords;
pub mod second_factor;
mod statistics;
mod token_cache;
pub mod tokens;

pub use assembly::{Application, Policy, Ports};
use axle_domain::ports::StoreError;
pub use client::Client;
pub use error::Error;
pub use passwords::PasswordRules;
pub use statistics::{Snapshot, Statistics};

/// Runs `work` to its end even if the caller stops waiting, as a client does by hanging up.
/// Otherwise a client could skip the count of its failure or the record of its change.
async fn run_to_completion<T: Send + 'static>(
    work: impl Future<Output = Result<T, Error>> + Send + 'static,
) -> Result<T, Error> {
    tokio::spawn(work).await.map_err(StoreError::new)?
}
