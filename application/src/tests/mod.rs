//! Tests of the use cases' rules, on in-memory ports and with tokio's clock paused.

mod administration;
mod admission;
mod api_keys;
mod authentication;
mod directory;
mod fakes;
mod harness;
mod lockout;
mod provider;
mod rate_limits;
mod refresh;
mod tools;
