//! Copies every table, services' too, into an empty database of either kind.

use futures_util::StreamExt;
use sqlx::any::AnyRow;
use sqlx::{AnyConnection, AssertSqlSafe, Connection, Executor, Row, query};

use crate::database::Query;
use crate::migrate::LEDGER;
use crate::schema::{Column, quoted};
use crate::{Database, Migrations, SetupError};

/// Values per `INSERT`.
const VALUES: usize = 256;

/// How a value travels. Text serves for all but bytes, and for what it would round or respell.
#[derive(Clone, Copy)]
enum Carrier {
    Text,
    Bytes,
    Float,
    Flag,
    /// PostgreSQL's `UUID`, on its way into a `BLOB`, which is how sqlx keeps one in SQLite.
    UuidAsBytes,
    /// PostgreSQL's own text for it is not RFC 3339.
    Instant,
}

impl Database {
    /// Copies one consistent snapshot, in one transaction, and returns how many rows it held.
    pub async fn copy_to(&self, target: &Self, services: &[Migrations]) -> Result<u64, SetupError> {
        self.check_exists().await?;
        self.prepare(services).await?;
        if target.location.file().is_none_or(|file| file.exists()) {
            target.check_empty(&mut target.connect().await?).await?;
        }
        target.prepare(services).await?;

        let (reading, writing) =
            (SetupError::sql(&self.location), SetupError::sql(&target.location));
        let (mut from, mut to) = (self.connect().await?, target.connect().await?);
        let snapshot =
            if self.is_sqlite() { "BEGIN" } else { "BEGIN ISOLATION LEVEL REPEATABLE READ" };
        from.execute(snapshot).await.map_err(&reading)?;
        to.execute(target.serial_statement()).await.map_err(&writing)?;

        let tables = target.data_tables(&mut to).await?;
        let held = self.data_tables(&mut from).await?;
        if let Some(unknown) = held.iter().find(|table| !tables.contains(table)) {
            return Err(SetupError::UnknownTable(unknown.clone()));
        }
        // A server that was started on the target meanwhile has made a key there.
        if target.has_rows(&mut to, "axle_keys").await? {
            return Err(target.not_empty("axle_keys"));
        }
        let tables: Vec<_> = tables.into_iter().filter(|table| held.contains(table)).collect();
        for table in tables.iter().rev().filter(|table| !table.starts_with("axle_")) {
            // These rows were put in by a service's migrations, and the source has its own.
            let clear = AssertSqlSafe(format!("DELETE FROM {}", quoted(table)));
            to.execute(clear).await.map_err(&writing)?;
        }
        let mut rows = 0;
        for table in &tables {
            rows += self.copy_table(table, &mut from, target, &mut to).await?;
        }
        to.execute("COMMIT").await.map_err(&writing)?;
        to.close().await.map_err(writing)?;
        Ok(rows)
    }

    async fn copy_table(
        &self,
        table: &str,
        from: &mut AnyConnection,
        target: &Self,
        to: &mut AnyConnection,
    ) -> Result<u64, SetupError> {
        let (reading, writing) =
            (SetupError::sql(&self.location), SetupError::sql(&target.location));
        let columns = self.columns(from, table).await.map_err(&reading)?;
        let target_columns = target.columns(to, table).await.map_err(&writing)?;
        let kind_there = |column: &Column| {
            target_columns.iter().find(|known| known.name == column.name).map(|known| &*known.kind)
        };
        let carrier = |column: &Column| Carrier::between(&column.kind, kind_there(column));
        let list = |cell: &dyn Fn(&Column) -> String| {
            columns.iter().map(cell).collect::<Vec<_>>().join(", ")
        };
        let name = quoted(table);
        let select = format!("SELECT {} FROM {name}", list(&|c| carrier(c).select(&c.name)));
        let overriding = if target.is_sqlite() { "" } else { "OVERRIDING SYSTEM VALUE" };
        let insert =
            format!("INSERT INTO {name} ({}) {overriding} VALUES", list(&|c| quoted(&c.name)));

        // SQLite converts text to a column's type by itself. PostgreSQL must be asked.
        let placeholder = |number: usize, column: &Column| match kind_there(column) {
            Some(_) if target.is_sqlite() => format!("${number}"),
            Some("uuid") if column.kind == "blob" => {
                format!("CAST(encode(${number}, 'hex') AS uuid)")
            }
            Some(kind) => format!("CAST(${number} AS {kind})"),
            None => format!("${number}"),
        };
        let rows_at_once = VALUES.div_ceil(columns.len().max(1));
        let mut batches = query(AssertSqlSafe(select)).fetch(from).chunks(rows_at_once);
        let mut copied = 0;
        while let Some(batch) = batches.next().await {
            let row = |row: usize| {
                let numbers = row * columns.len() + 1..;
                let cells: Vec<_> = numbers.zip(&columns).map(|(n, c)| placeholder(n, c)).collect();
                format!("({})", cells.join(", "))
            };
            let values: Vec<_> = (0..batch.len()).map(row).collect();
            let mut statement = query(AssertSqlSafe(format!("{insert} {}", values.join(", "))));
            for row in batch {
                let row = row.map_err(&reading)?;
                for (at, column) in columns.iter().enumerate() {
                    statement = carrier(column).bind(statement, &row, at).map_err(&reading)?;
                }
            }
            copied += statement.execute(&mut *to).await.map_err(&writing)?.rows_affected();
        }
        if !target.is_sqlite() {
            advance_sequences(to, table, &target_columns).await.map_err(writing)?;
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
        Ok(tables.into_iter().filter(|table| !table.starts_with(LEDGER)).collect())
    }

    fn not_empty(&self, table: &str) -> SetupError {
        SetupError::NotEmpty { at: self.location.clone(), table: table.to_owned() }
    }
}

impl Carrier {
    fn between(kind: &str, kind_there: Option<&str>) -> Self {
        match kind {
            "uuid" if kind_there == Some("blob") => Self::UuidAsBytes,
            "timestamp with time zone" => Self::Instant,
            "blob" | "bytea" => Self::Bytes,
            "real" | "float" | "double" | "double precision" => Self::Float,
            "bool" | "boolean" => Self::Flag,
            _ => Self::Text,
        }
    }

    fn select(self, name: &str) -> String {
        let name = quoted(name);
        match self {
            Self::Bytes => name,
            Self::Instant => format!("to_json({name}) #>> '{{}}'"),
            Self::UuidAsBytes => format!("uuid_send({name})"),
            Self::Text => format!("CAST({name} AS TEXT)"),
            Self::Float => format!("CAST({name} AS DOUBLE PRECISION)"),
            Self::Flag => format!("CAST(CAST({name} AS INTEGER) AS TEXT)"),
        }
    }

    fn bind<'a>(self, query: Query<'a>, row: &AnyRow, at: usize) -> sqlx::Result<Query<'a>> {
        Ok(match self {
            Self::Text | Self::Flag | Self::Instant => {
                query.bind(row.try_get::<Option<String>, _>(at)?)
            }
            Self::Bytes | Self::UuidAsBytes => query.bind(row.try_get::<Option<Vec<u8>>, _>(at)?),
            Self::Float => query.bind(row.try_get::<Option<f64>, _>(at)?),
        })
    }
}

/// Or the next generated id would be one that was just copied.
async fn advance_sequences(
    connection: &mut AnyConnection,
    table: &str,
    columns: &[Column],
) -> sqlx::Result<()> {
    for column in columns.iter().filter(|c| ["smallint", "integer", "bigint"].contains(&&*c.kind)) {
        let advance = AssertSqlSafe(format!(
            "SELECT setval(pg_get_serial_sequence(quote_ident($1), $2), MAX({})) FROM {}",
            quoted(&column.name),
            quoted(table)
        ));
        query(advance).bind(table).bind(&column.name).execute(&mut *connection).await?;
    }
    Ok(())
}
