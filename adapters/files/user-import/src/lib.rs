//! Reads user tables as databases and spreadsheets export them.

mod authorities;
mod cell;
mod columns;
mod error;
mod file;
mod header;
mod layout;
mod mapping;
mod profile;
mod review;
mod status;
mod totp;
mod users;

pub use authorities::read_authorities;
pub use error::TableError;
pub use mapping::{Field, Mapping};
pub use users::{UserTable, read_users};
