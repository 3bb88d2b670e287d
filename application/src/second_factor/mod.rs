//! The second factor: setting it up, checking its codes, and the roles that require it.

mod codes;
mod policy;
mod sealing;
mod setup;

pub(crate) use codes::CodeChecker;
pub(crate) use policy::SecondFactorPolicy;
pub use setup::{SecondFactorState, SecondFactors};
