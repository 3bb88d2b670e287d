//! Reads the columns of a row into the domain's types.

use std::error::Error;

use axle_domain::ports::StoreError;
use axle_domain::{Digest, Timestamp};
use sqlx::any::AnyRow;
use sqlx::{Any, Decode, Row, Type};
use uuid::Uuid;

/// Typed access to a row's columns by name.
pub(crate) trait Columns {
    fn column<T: for<'r> Decode<'r, Any> + Type<Any>>(&self, name: &str) -> Result<T, StoreError>;

    fn parsed<T, E: Error + Send + Sync + 'static>(
        &self,
        name: &str,
        parse: impl Fn(&str) -> Result<T, E>,
    ) -> Result<T, StoreError> {
        parse(&self.column::<String>(name)?)
            .map_err(|error| StoreError::new(format!("{name}: {error}")))
    }

    fn optional<T, E: Error + Send + Sync + 'static>(
        &self,
        name: &str,
        parse: impl Fn(&str) -> Result<T, E>,
    ) -> Result<Option<T>, StoreError> {
        self.column::<Option<String>>(name)?
            .as_deref()
            .map(parse)
            .transpose()
            .map_err(StoreError::new)
    }

    /// Parses a column that holds a comma-separated list.
    fn list<T, E: Error + Send + Sync + 'static>(
        &self,
        name: &str,
        parse: impl Fn(&str) -> Result<T, E>,
    ) -> Result<Vec<T>, StoreError> {
        self.parsed(name, |list| list.split_terminator(',').map(&parse).collect())
    }

    fn times(&self, name: &str) -> Result<Vec<Timestamp>, StoreError> {
        self.list(name, |millis| millis.parse().map(Timestamp::from_millis))
    }

    fn id(&self, name: &str) -> Result<Uuid, StoreError> {
        self.parsed(name, Uuid::parse_str)
    }

    fn time(&self, name: &str) -> Result<Timestamp, StoreError> {
        self.column(name).map(Timestamp::from_millis)
    }

    fn optional_time(&self, name: &str) -> Result<Option<Timestamp>, StoreError> {
        Ok(self.column::<Option<i64>>(name)?.map(Timestamp::from_millis))
    }

    fn flag(&self, name: &str) -> Result<bool, StoreError> {
        Ok(self.column::<i64>(name)? != 0)
    }
}

impl Columns for AnyRow {
    fn column<T: for<'r> Decode<'r, Any> + Type<Any>>(&self, name: &str) -> Result<T, StoreError> {
        self.try_get(name).map_err(StoreError::new)
    }
}

/// Returns the row of a query that always yields one, such as a count.
pub(crate) fn single_row(rows: &[AnyRow]) -> Result<&AnyRow, StoreError> {
    rows.first().ok_or_else(|| StoreError::new(sqlx::Error::RowNotFound))
}

pub(crate) fn comma_separated(items: impl IntoIterator<Item: ToString>) -> String {
    Vec::from_iter(items.into_iter().map(|item| item.to_string())).join(",")
}

pub(crate) fn digest(text: &str) -> Result<Digest, hex::FromHexError> {
    hex::FromHex::from_hex(text).map(Digest)
}
