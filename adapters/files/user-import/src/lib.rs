//! Reads user tables as databases and spreadsheets export them.

mod authorities;
mod cell;
mod columns;
mod file;
mod header;
mod status;
mod users;

pub use authorities::read_authorities;
use axle_text::DecodeError;
pub use columns::{Field, Mapping};
pub use users::{UserTable, read_users};

/// The reason why a whole table cannot be read.
#[derive(Debug, thiserror::Error)]
pub enum TableError {
    #[error("{0}")]
    Encoding(#[from] DecodeError),
    #[error("this is a workbook or an archive; save it as CSV")]
    Workbook,
    #[error(
        "no header row names the columns `email` (or `username`) and `password`; \
         for other headers use --column name=HEADER and --column password=HEADER"
    )]
    NoHeader,
    #[error("no column is known to hold the {0}; say which with --column {0}=HEADER")]
    NoColumn(&'static str),
    #[error("no column has the header `{0}`, which --column or --ignore-column names")]
    NoSuchHeader(String),
    #[error("the header names the column `{0}` twice; remove one, or use --column {1}=HEADER")]
    RepeatedColumn(String, &'static str),
    #[error("{0} could each hold the field `{1}`; choose with --column {1}=HEADER")]
    Ambiguous(String, &'static str),
    #[error(
        "{0} may say who can log in, but cannot be read with certainty; \
         use --column enabled=HEADER, or --ignore-column HEADER"
    )]
    UnsureStatus(String),
    #[error(
        "no header row names one column for the user (`username`, `email` or `user_id`) and one \
         for the role's name (`authority` or `role`); a table of role ids must be joined first"
    )]
    NoAuthorityHeader,
    #[error(
        "`{0}` may say which roles are in force; export only the roles in force, without that column"
    )]
    StatusOfAuthorities(String),
    #[error("no rows follow the header")]
    NoRows,
}
