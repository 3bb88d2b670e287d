//! The reasons why a whole table is refused.

use axle_text::DecodeError;

/// The reason why a whole table cannot be read. Each message names a way to fix it.
#[derive(Debug, thiserror::Error)]
pub enum TableError {
    #[error("--charset takes a name such as UTF-8, windows-1251 or GBK")]
    UnknownCharset,
    #[error("the file is not valid {0}; give its encoding with --charset, or save it as UTF-8")]
    NotInCharset(&'static str),
    #[error("the file looks like UTF-16 or UTF-32; save it as UTF-8")]
    WideEncoding,
    #[error(
        "the file is not UTF-8, and the name on line {0} does not look like windows-1252 either; \
         give the encoding, as in --charset windows-1251"
    )]
    UnsureCharset(u64),
    #[error("{0}")]
    OtherFormat(&'static str),
    #[error(
        "no header row names the columns `email` (or `username`) and `password`; \
         for other headers use --column name=HEADER and --column password=HEADER, \
         and if the file has no header, add one"
    )]
    NoHeader,
    #[error("no column is known to hold the {0}; say which with --column {0}=HEADER")]
    NoColumn(&'static str),
    #[error(
        "no column has the header `{0}`, which --column, --ignore-column or --enabled-when names"
    )]
    NoSuchHeader(String),
    #[error("the header names the column `{0}` twice; rename or remove one of them")]
    RepeatedColumn(String),
    #[error("{0} could each hold the field `{1}`; choose with --column {1}=HEADER")]
    Ambiguous(String, &'static str),
    /// The field is the one condition that lists all the values.
    #[error(
        "--enabled-when names one column twice, and every condition must hold; \
         to enable the users with any of the values, use --enabled-when {0}"
    )]
    RepeatedCondition(String),
    #[error(
        "no user would be enabled, because every --enabled-when and every status column must \
         hold; correct the values, or leave a condition out"
    )]
    NobodyEnabled,
    /// Each line describes a column that the operator must decide on, or one of the choices.
    #[error("some columns cannot be read with certainty; choose one of the flags above for each")]
    Undecided(Vec<String>),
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

impl From<DecodeError> for TableError {
    fn from(error: DecodeError) -> Self {
        match error {
            DecodeError::UnknownCharset => Self::UnknownCharset,
            DecodeError::Invalid(name) => Self::NotInCharset(name),
            DecodeError::WideEncoding => Self::WideEncoding,
        }
    }
}

/// Quotes the value of a flag for a POSIX shell, if it needs that.
pub(crate) fn quoted(value: &str) -> String {
    if !value.is_empty() && value.chars().all(|c| c.is_alphanumeric() || "_-=,.".contains(c)) {
        return value.to_owned();
    }
    format!("'{}'", value.replace('\'', r"'\''"))
}
