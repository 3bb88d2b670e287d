//! Black-box tests, which use Axle over HTTP and on the command line, with a real database.
//!
//! The tests that need PostgreSQL are ignored by default. `tests/with-postgres` runs them.

#[macro_use]
mod support;

mod accounts;
mod auth;
mod gateway;
mod library;
mod operations;
mod protocol;
