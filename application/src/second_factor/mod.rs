//! The second factor: setting it up, checking its codes, and the roles that wait for it.

mod codes;
mod required;
mod setup;

pub(crate) use codes::CodeCheck;
pub(crate) use required::RequiredRoles;
pub use setup::SecondFactors;
