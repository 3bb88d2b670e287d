//! Asks a database which tables and columns it has.

use sqlx::{AnyConnection, query_as, query_scalar};

use crate::Database;

pub(crate) struct Column {
    pub(crate) name: String,
    /// The declared type, in lower case.
    pub(crate) kind: String,
}

impl Database {
    /// Returns the table names in order of creation, which puts each table after the tables that it
    /// refers to.
    pub(crate) async fn tables(&self, connection: &mut AnyConnection) -> sqlx::Result<Vec<String>> {
        let sql = if self.is_sqlite() {
            "SELECT name FROM sqlite_schema
             WHERE type = 'table' AND substr(name, 1, 7) <> 'sqlite_' ORDER BY rowid"
        } else {
            "SELECT relname::text FROM pg_class JOIN pg_namespace n ON n.oid = relnamespace
             WHERE relkind = 'r' AND nspname = current_schema() ORDER BY pg_class.oid"
        };
        query_scalar(sql).fetch_all(connection).await
    }

    /// Returns the columns of a table, except generated ones.
    pub(crate) async fn columns(
        &self,
        connection: &mut AnyConnection,
        table: &str,
    ) -> sqlx::Result<Vec<Column>> {
        let sql = if self.is_sqlite() {
            "SELECT name, type FROM pragma_table_info($1) ORDER BY cid"
        } else {
            "SELECT attname::text, format_type(atttypid, -1) FROM pg_attribute
             WHERE attrelid = quote_ident($1)::regclass
               AND attnum > 0 AND NOT attisdropped AND attgenerated = '' ORDER BY attnum"
        };
        let rows: Vec<(String, String)> = query_as(sql).bind(table).fetch_all(connection).await?;
        Ok(rows
            .into_iter()
            .map(|(name, kind)| Column { name, kind: kind.to_lowercase() })
            .collect())
    }
}

/// Quotes a name as an SQL identifier.
pub(crate) fn quoted(name: &str) -> String {
    format!("\"{}\"", name.replace('"', "\"\""))
}
