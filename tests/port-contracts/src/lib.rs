//! Contract tests, which every adapter of a port must pass.
//!
//! Each function takes an adapter with no stored data, and panics if it breaks the port's contract.

mod accounts;
mod logins;
mod records;
mod secrets;

pub use accounts::credential_repository;
use axle_domain::{Email, Timestamp};
pub use logins::{login_repository, opaque_token_repository};
pub use records::{audit_trail, key_repository, throttle_repository};
pub use secrets::{password_checker, token_issuer};

fn email(name: &str) -> Email {
    Email::parse(&format!("{name}@example.org")).unwrap()
}

/// Returns the time that is `seconds` after the start of 2030.
fn at(seconds: i64) -> Timestamp {
    Timestamp::from_seconds(1_893_456_000 + seconds)
}
