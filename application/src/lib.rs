//! Axle's use cases, which the HTTP and MCP adapters, the command line and the library all call.
//!
//! They reach the outside world only through the domain's ports. Each use case is a struct that
//! holds the ports and services that it uses, and [`Application::new`] builds them all.

pub mod accounts;
pub mod activity;
pub mod api_keys;
mod assembly;
pub mod audit;
mod authority;
pub mod background;
mod client;
mod credential_writer;
mod error;
mod heartbeat;
pub mod identity;
mod key_permissions;
pub mod logins;
pub mod operations;
mod page;
mod passwords;
pub mod second_factor;
mod statistics;
#[cfg(test)]
mod tests;
mod token_cache;
pub mod tokens;

use std::time::Duration;

pub use assembly::{Application, Policy, Ports};
pub use authority::Authority;
use axle_domain::ports::StoreError;
pub use client::Client;
pub use credential_writer::ExternalStores;
pub use error::Error;
pub use key_permissions::Action;
pub use page::{Page, PageRequest};
pub use passwords::PasswordRules;
pub use statistics::{Snapshot, Statistics};
use tokio::time::{Instant, sleep};

/// How many times a write is tried when concurrent writes conflict with it.
const MAX_WRITE_ATTEMPTS: usize = 64;

/// Runs `work` to completion even if the caller is cancelled, as happens when a client disconnects.
/// A client could otherwise avoid having its failure counted or its change audited.
async fn run_to_completion<T: Send + 'static>(
    work: impl Future<Output = Result<T, Error>> + Send + 'static,
) -> Result<T, Error> {
    tokio::spawn(work).await.map_err(StoreError::new)?
}

/// Repeats a write that has failed, four times a second, until it succeeds or five minutes have
/// passed. After that time, no server has a token in its cache from before the failure.
fn retry_in_background<E, Write: Future<Output = Result<(), E>> + Send>(
    write: impl Fn() -> Write + Send + 'static,
) {
    tokio::spawn(async move {
        let deadline = Instant::now() + Duration::from_secs(300);
        while Instant::now() < deadline {
            sleep(Duration::from_millis(250)).await;
            if write().await.is_ok() {
                return;
            }
        }
    });
}
