//! What PostgreSQL needs beyond SQL: its URL, its certificate, and what may stand in front of it.

mod authority;
mod url;

use sqlx::{AnyConnection, AssertSqlSafe, Executor, Row, query};
use tokio::time::timeout;
pub(crate) use url::PostgresUrl;

use crate::database::{DEADLINE, IF_READ_ONLY, READ_ONLY};
use crate::{Database, SetupError};

const POOLED: &str = "a pooler shares its connections, which would mix up prepared statements; \
                      give PgBouncer pool_mode = session";

impl Database {
    /// Connects, unless it is to a server on which Axle would fail or answer wrongly.
    pub(crate) async fn connect_checked(&self) -> Result<AnyConnection, SetupError> {
        let Some(url) = self.location.postgres() else { return self.connect().await };
        let unfit = |cause: String| SetupError::Unfit { at: self.location.clone(), cause };
        if let Ok(checked) = timeout(DEADLINE, authority::check(url)).await {
            checked.map_err(unfit)?;
        }
        let (mut connection, mut other) = (self.connect().await?, self.connect().await?);
        let read_only = connection.fetch_optional(IF_READ_ONLY).await;
        if read_only.map_err(SetupError::sql(&self.location))?.is_some() {
            return Err(unfit(READ_ONLY.to_owned()));
        }
        match timeout(DEADLINE, keeps_statements(&mut connection, &mut other)).await {
            Ok(Ok(true)) => {}
            // Such a statement "does not exist" or "already exists", or has other parameters.
            Ok(Err(error)) if !has_code(&error, &["26000", "42P05", "08P01"]) => {
                return Err(SetupError::sql(&self.location)(error));
            }
            _ => return Err(unfit(POOLED.to_owned())),
        }
        sqlx::Connection::close(other).await.map_err(SetupError::sql(&self.location))?;
        Ok(connection)
    }
}

/// Prepares a statement, lets `other` take whichever server connection is free, and runs it again.
async fn keeps_statements(
    one: &mut AnyConnection,
    other: &mut AnyConnection,
) -> sqlx::Result<bool> {
    let mark = uuid::Uuid::new_v4().to_string();
    let mut gives_the_mark = async || {
        let row = query(AssertSqlSafe(format!("SELECT '{mark}'::text")))
            .fetch_optional(&mut *one)
            .await?;
        Ok::<_, sqlx::Error>(
            row.is_some_and(|row| row.try_get::<String, _>(0).is_ok_and(|it| it == mark)),
        )
    };
    let first = gives_the_mark().await?;
    other.execute("BEGIN").await?;
    let second = gives_the_mark().await;
    other.execute("ROLLBACK").await?;
    Ok(first && second?)
}

fn has_code(error: &sqlx::Error, codes: &[&str]) -> bool {
    error.as_database_error().and_then(|it| it.code()).is_some_and(|code| codes.contains(&&*code))
}
