//! Programs that use the `axle` crate.

mod embedding;
mod extensions;
pub mod notes;
mod services;
