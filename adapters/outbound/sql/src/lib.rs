//! Stores Axle's data in SQLite or PostgreSQL. [`Database`] implements every storage port.
//!
//! Queries go through sqlx's `Any` driver, so each is written once unless the dialects differ.
//! Queries always list their columns, because `SELECT *` would fail on a running node when a newer
//! node adds a column.

mod account_facts;
mod account_index;
mod accounts;
mod api_keys;
mod audit;
mod backup;
mod conditions;
mod copy;
mod credentials;
mod database;
mod directory_failures;
mod error;
mod event_queue;
mod for_services;
mod imports;
mod keys;
mod links;
mod location;
mod login_details;
mod logins;
mod migrate;
mod opaque_tokens;
mod password_links;
mod postgres;
mod row;
mod schema;
mod second_factors;
mod sqlite;
mod throttle;

pub use database::Database;
pub use error::SetupError;
pub use for_services::{BeginWrite, Driver, NativePool};
pub use location::{BadUrl, Location};
pub use migrate::Migrations;
