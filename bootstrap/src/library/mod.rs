//! The public API for programs that embed Axle.

mod accounts;
mod builder;
#[cfg(feature = "decimal")]
mod decimal;
mod resources;
mod secret;
mod startup;
pub mod testing;

pub use accounts::{AccountError, AccountSummary, Accounts};
pub use builder::{Axle, StartError};
pub(crate) use builder::{Program, Replaced, SetUp};
#[cfg(feature = "decimal")]
pub use decimal::Decimal;
pub use resources::Resources;
pub use secret::Secret;
pub use startup::{SetUpError, Shutdown, Startup};
