//! Copies every table, including those of users' services, into an empty SQLite or PostgreSQL
//! database.

use futures_util::StreamExt;
use sqlx::any::AnyRow;
use sqlx::{AnyConnection, AssertSqlSafe, Connection, Executor, Row, query};

use crate::database::Query;
use crate::migrate::HISTORY_TABLE;
use crate::schema::{Column, quoted};
use crate::{Database, Migrations, SetupError};

/// The approximate number of values bound in one `INSERT`.
const VALUES_PER_INSERT: usize = 256;

/// The type in which a column's values are read from the source and bound for the target. Text is
/// the default. The other types are for bytes, and for values that a cast to text would round or
/// spell differently.
#[derive(Clone, Copy)]
enum TransferType {
    Text,
    Bytes,
    Float,
    Boolean,
    /// A PostgreSQL `UUID` that is copied into a `BLOB`, which is how sqlx stores UUIDs in SQLite.
    UuidAsBytes,
    /// A PostgreSQL timestamp with a time zone. It is read through JSON, because its text form is
    /// not RFC 3339.
    Timestamp,
}

impl Database {
    /// Copies a consistent snapshot to `target` in one transaction, and returns the number of rows.
    ///
    /// The source is migrated first, but only after the target has been accepted.
    pub async fn copy_to(&self, target: &Self, services: &[Migrations]) -> Result<u64, SetupError> {
        let has_pending_service_steps = self.check_migratable(services).await?;
        if target.location.file().is_none_or(|file| file.exists()) {
            target.check_empty(&mut target.connect().await?).await?;
        }
        target.prepare(services).await?;
        // A pending migration of a service may drop or rename a table, so only then is this check
        // left until the source has been migrated.
        if !has_pending_service_steps {
            let known = target.data_tables(&mut target.connect().await?).await?;
            check_known(&self.data_tables(&mut self.connect().await?).await?, &known)?;
        }
        self.prepare(services).await?;

        let read_error = SetupError::sql(&self.location);
        let write_error = SetupError::sql(&target.location);
        let mut from = self.connect().await?;
        let mut to = target.connect().await?;
        let snapshot =
            if self.is_sqlite() { "BEGIN" } else { "BEGIN ISOLATION LEVEL REPEATABLE READ" };
        from.execute(snapshot).await.map_err(&read_error)?;
        to.execute(target.serial_statement()).await.map_err(&write_error)?;

        let tables = target.data_tables(&mut to).await?;
        let source_tables = self.data_tables(&mut from).await?;
        check_known(&source_tables, &tables)?;
        // If a server has started on the target since the check above, it has stored a key there.
        if target.has_rows(&mut to, "axle_keys").await? {
            return Err(target.not_empty("axle_keys"));
        }
        let tables: Vec<_> =
            tables.into_iter().filter(|table| source_tables.contains(table)).collect();
        for table in tables.iter().rev().filter(|table| !table.starts_with("axle_")) {
            // A service's migrations may have inserted rows here. The source's rows replace them.
            let clear = AssertSqlSafe(format!("DELETE FROM {}", quoted(table)));
            to.execute(clear).await.map_err(&write_error)?;
        }
        let mut rows = 0;
        for table in &tables {
            rows += self.copy_table(table, &mut from, target, &mut to).await?;
        }
        to.execute("COMMIT").await.map_err(&write_error)?;
        to.close().await.map_err(write_error)?;
        Ok(rows)
    }

    async fn copy_table(
        &self,
        table: &str,
        from: &mut AnyConnection,
        target: &Self,
        to: &mut AnyConnection,
    ) -> Result<u64, SetupError> {
        let read_error = SetupError::sql(&self.location);
        let write_error = SetupError::sql(&target.location);
        let columns = self.columns(from, table).await.map_err(&read_error)?;
        let target_columns = target.columns(to, table).await.map_err(&write_error)?;
        let target_type = |column: &Column| {
            target_columns.iter().find(|other| other.name == column.name).map(|other| &*other.kind)
        };
        let transfer_type =
            |column: &Column| TransferType::between(&column.kind, target_type(column));
        let list = |cell: &dyn Fn(&Column) -> String| {
            columns.iter().map(cell).collect::<Vec<_>>().join(", ")
        };
        let name = quoted(table);
        let select = format!(
            "SELECT {} FROM {name}",
            list(&|column| transfer_type(column).select(&column.name))
        );
        let overriding = if target.is_sqlite() { "" } else { "OVERRIDING SYSTEM VALUE" };
        let insert = format!(
            "INSERT INTO {name} ({}) {overriding} VALUES",
            list(&|column| quoted(&column.name))
        );

        // SQLite converts text to the column's type implicitly, but PostgreSQL needs a cast.
        let placeholder = |number: usize, column: &Column| match target_type(column) {
            Some(_) if target.is_sqlite() => format!("${number}"),
            Some("uuid") if column.kind == "blob" => {
                format!("CAST(encode(${number}, 'hex') AS uuid)")
            }
            Some(kind) => format!("CAST(${number} AS {kind})"),
            None => format!("${number}"),
        };
        let rows_per_insert = VALUES_PER_INSERT.div_ceil(columns.len().max(1));
        let mut batches = query(AssertSqlSafe(select)).fetch(from).chunks(rows_per_insert);
        let mut copied = 0;
        while let Some(batch) = batches.next().await {
            let row_placeholders = |row: usize| {
                let numbers = row * columns.len() + 1..;
                let cells: Vec<_> = numbers
                    .zip(&columns)
                    .map(|(number, column)| placeholder(number, column))
                    .collect();
                format!("({})", cells.join(", "))
            };
            let values: Vec<_> = (0..batch.len()).map(row_placeholders).collect();
            let mut statement = query(AssertSqlSafe(format!("{insert} {}", values.join(", "))));
            for row in batch {
                let row = row.map_err(&read_error)?;
                for (index, column) in columns.iter().enumerate() {
                    statement =
                        transfer_type(column).bind(statement, &row, index).map_err(&read_error)?;
                }
            }
            copied += statement.execute(&mut *to).await.map_err(&write_error)?.rows_affected();
        }
        if !target.is_sqlite() {
            advance_sequences(to, table, &target_columns).await.map_err(write_error)?;
        }
        Ok(copied)
    }

    async fn check_empty(&self, connection: &mut AnyConnection) -> Result<(), SetupError> {
        for table in self.data_tables(connection).await? {
            if self.has_rows(connection, &table).await? {
                return Err(self.not_empty(&table));
            }
        }
        Ok(())
    }

    async fn has_rows(
        &self,
        connection: &mut AnyConnection,
        table: &str,
    ) -> Result<bool, SetupError> {
        let any = query(AssertSqlSafe(format!("SELECT 1 FROM {} LIMIT 1", quoted(table))));
        Ok(!any.fetch_all(connection).await.map_err(SetupError::sql(&self.location))?.is_empty())
    }

    async fn data_tables(&self, connection: &mut AnyConnection) -> Result<Vec<String>, SetupError> {
        let tables = self.tables(connection).await.map_err(SetupError::sql(&self.location))?;
        Ok(tables.into_iter().filter(|table| !table.starts_with(HISTORY_TABLE)).collect())
    }

    fn not_empty(&self, table: &str) -> SetupError {
        SetupError::NotEmpty { at: self.location.clone(), table: table.to_owned() }
    }
}

impl TransferType {
    fn between(source_type: &str, target_type: Option<&str>) -> Self {
        match source_type {
            "uuid" if target_type == Some("blob") => Self::UuidAsBytes,
            "timestamp with time zone" => Self::Timestamp,
            "blob" | "bytea" => Self::Bytes,
            "real" | "float" | "double" | "double precision" => Self::Float,
            "bool" | "boolean" => Self::Boolean,
            _ => Self::Text,
        }
    }

    fn select(self, name: &str) -> String {
        let name = quoted(name);
        match self {
            Self::Bytes => name,
            Self::Timestamp => format!("to_json({name}) #>> '{{}}'"),
            Self::UuidAsBytes => format!("uuid_send({name})"),
            Self::Text => format!("CAST({name} AS TEXT)"),
            Self::Float => format!("CAST({name} AS DOUBLE PRECISION)"),
            Self::Boolean => format!("CAST(CAST({name} AS INTEGER) AS TEXT)"),
        }
    }

    fn bind<'a>(self, query: Query<'a>, row: &AnyRow, index: usize) -> sqlx::Result<Query<'a>> {
        Ok(match self {
            Self::Text | Self::Boolean | Self::Timestamp => {
                query.bind(row.try_get::<Option<String>, _>(index)?)
            }
            Self::Bytes | Self::UuidAsBytes => {
                query.bind(row.try_get::<Option<Vec<u8>>, _>(index)?)
            }
            Self::Float => query.bind(row.try_get::<Option<f64>, _>(index)?),
        })
    }
}

/// Fails if the source has a table that the migrations have not created in the target.
fn check_known(source_tables: &[String], target_tables: &[String]) -> Result<(), SetupError> {
    match source_tables.iter().find(|table| !target_tables.contains(table)) {
        Some(unknown) => Err(SetupError::UnknownTable(unknown.clone())),
        None => Ok(()),
    }
}

/// Advances the table's sequences past the copied rows. Otherwise the next generated id would
/// collide with a copied one.
async fn advance_sequences(
    connection: &mut AnyConnection,
    table: &str,
    columns: &[Column],
) -> sqlx::Result<()> {
    let is_integer =
        |column: &&Column| ["smallint", "integer", "bigint"].contains(&column.kind.as_str());
    for column in columns.iter().filter(is_integer) {
        let advance = AssertSqlSafe(format!(
            "SELECT setval(pg_get_serial_sequence(quote_ident($1), $2), MAX({})) FROM {}",
            quoted(&column.name),
            quoted(table)
        ));
        query(advance).bind(table).bind(&column.name).execute(&mut *connection).await?;
    }
    Ok(())
}
