//! Tests of Axle as its users meet it: over HTTP and on the command line, on a real database.
//!
//! Those that need PostgreSQL are ignored unless asked for; see `tests/with-postgres`.

#[macro_use]
mod support;

mod accounts;
mod auth;
mod gateway;
mod library;
mod operations;
mod protocol;
