//! PostgreSQL's connection checks: the URL, the server's certificate, standbys and poolers.

mod authority;
mod url;

use sqlx::{AnyConnection, AssertSqlSafe, Executor, Row, query};
use tokio::time::timeout;
pub(crate) use url::PostgresUrl;

use crate::database::{POSTGRES_TIMEOUT, READ_ONLY_ERROR, READ_ONLY_QUERY};
use crate::{Database, SetupError};

const TRANSACTION_POOLER_ERROR: &str = "a pooler shares its connections, which would mix up prepared statements; \
                      give PgBouncer pool_mode = session";

impl Database {
    /// Connects, and refuses a server on which Axle would fail or answer wrongly: one with an
    /// untrusted certificate, a read-only one, or one behind a transaction pooler.
    pub(crate) async fn connect_checked(&self) -> Result<AnyConnection, SetupError> {
        let Some(url) = self.location.postgres() else { return self.connect().await };
        let unsuitable =
            |cause: String| SetupError::Unsuitable { at: self.location.clone(), cause };
        if let Ok(checked) = timeout(POSTGRES_TIMEOUT, authority::check(url)).await {
            checked.map_err(unsuitable)?;
        }
        let mut connection = self.connect().await?;
        let mut other = self.connect().await?;
        // A pooler accepts connections while its pool is full, and then makes their queries wait.
        let timed_out = |_| SetupError::Timeout(self.location.clone());
        let read_only = timeout(POSTGRES_TIMEOUT, connection.fetch_optional(READ_ONLY_QUERY));
        let read_only = read_only.await.map_err(timed_out)?;
        if read_only.map_err(SetupError::sql(&self.location))?.is_some() {
            return Err(unsuitable(READ_ONLY_ERROR.to_owned()));
        }
        let check = keeps_prepared_statements(&mut connection, &mut other);
        match timeout(POSTGRES_TIMEOUT, check).await.map_err(timed_out)? {
            Ok(true) => {}
            // Behind a transaction pooler, a prepared statement "does not exist" (26000), "already
            // exists" (42P05) or has other parameters (08P01). Any other error has a different
            // cause.
            Err(error) if !has_code(&error, &["26000", "42P05", "08P01"]) => {
                return Err(SetupError::sql(&self.location)(error));
            }
            _ => return Err(unsuitable(TRANSACTION_POOLER_ERROR.to_owned())),
        }
        sqlx::Connection::close(other).await.map_err(SetupError::sql(&self.location))?;
        Ok(connection)
    }
}

/// Returns whether prepared statements survive between transactions, which they do not behind a
/// transaction pooler. It prepares a statement, lets `other` occupy whichever server connection is
/// free, and runs the statement again.
async fn keeps_prepared_statements(
    connection: &mut AnyConnection,
    other: &mut AnyConnection,
) -> sqlx::Result<bool> {
    let marker = uuid::Uuid::new_v4().to_string();
    let mut returns_marker = async || {
        let row = query(AssertSqlSafe(format!("SELECT '{marker}'::text")))
            .fetch_optional(&mut *connection)
            .await?;
        Ok::<_, sqlx::Error>(
            row.is_some_and(|row| row.try_get::<String, _>(0).is_ok_and(|text| text == marker)),
        )
    };
    let first = returns_marker().await?;
    other.execute("BEGIN").await?;
    let second = returns_marker().await;
    other.execute("ROLLBACK").await?;
    Ok(first && second?)
}

pub(crate) fn has_code(error: &sqlx::Error, codes: &[&str]) -> bool {
    error
        .as_database_error()
        .and_then(|error| error.code())
        .is_some_and(|code| codes.contains(&&*code))
}
