//! Takes a consistent copy of a live SQLite database.

use std::path::Path;

use sqlx::Connection;
use tempfile::NamedTempFile;

use crate::{Database, SetupError};

impl Database {
    /// The file appears whole or not at all, with mode 0600. The database is not migrated, so
    /// this is safe to run before an upgrade.
    pub async fn back_up(&self, path: &Path) -> Result<(), SetupError> {
        if !self.is_sqlite() {
            return Err(SetupError::NotSqlite);
        }
        self.check_exists().await?;
        if path.symlink_metadata().is_ok() {
            return Err(SetupError::Exists(path.to_owned()));
        }
        let folder = std::path::absolute(path).map_err(SetupError::file(path))?.with_file_name("");
        let draft = NamedTempFile::new_in(folder).map_err(SetupError::file(path))?;

        let failed = SetupError::sql(&self.location);
        let mut connection = self.connect().await?;
        let vacuum =
            sqlx::query("VACUUM INTO $1").bind(draft.path().to_string_lossy().into_owned());
        vacuum.execute(&mut connection).await.map_err(&failed)?;
        connection.close().await.map_err(failed)?;

        draft.as_file().sync_all().map_err(SetupError::file(path))?;
        draft.persist_noclobber(path).map(drop).map_err(|e| SetupError::file(path)(e.error))
    }
}
