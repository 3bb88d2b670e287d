//! Takes a consistent copy of a live SQLite database.

use std::path::Path;

use sqlx::Connection;
use tempfile::NamedTempFile;

use crate::{Database, SetupError};

impl Database {
    /// Writes a backup to `path` atomically, with mode 0600. It does not migrate the database, so
    /// it is safe to run before an upgrade.
    pub async fn back_up(&self, path: &Path) -> Result<(), SetupError> {
        if !self.is_sqlite() {
            return Err(SetupError::NotSqlite);
        }
        self.check_exists().await?;
        if path.symlink_metadata().is_ok() {
            return Err(SetupError::Exists(path.to_owned()));
        }
        let folder = std::path::absolute(path).map_err(SetupError::file(path))?.with_file_name("");
        let temp_file = NamedTempFile::new_in(folder).map_err(SetupError::file(path))?;

        let sql_error = SetupError::sql(&self.location);
        let mut connection = self.connect().await?;
        let vacuum =
            sqlx::query("VACUUM INTO $1").bind(temp_file.path().to_string_lossy().into_owned());
        vacuum.execute(&mut connection).await.map_err(&sql_error)?;
        connection.close().await.map_err(sql_error)?;

        temp_file.as_file().sync_all().map_err(SetupError::file(path))?;
        temp_file
            .persist_noclobber(path)
            .map(drop)
            .map_err(|failure| SetupError::file(path)(failure.error))
    }
}
