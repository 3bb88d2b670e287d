//! Creates SQLite's file, and sets its permissions and its journal mode.

use std::fs::OpenOptions;
use std::io;
use std::path::Path;
use std::time::Duration;

use sqlx::{AnyConnection, Executor};

/// Creates the file with mode 0600, or checks that an existing file is writable. SQLite would
/// create it world-readable. The write-ahead log and its index inherit this file's mode.
pub(crate) fn create(path: &Path) -> io::Result<()> {
    if path.is_file() {
        // SQLite would silently open an unwritable file as read-only. The check does not open the
        // file, because closing any descriptor of a file drops the process's locks on it.
        #[cfg(unix)]
        rustix::fs::access(path, rustix::fs::Access::WRITE_OK)?;
        return Ok(());
    }
    let mut options = OpenOptions::new();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    options.create(true).append(true).open(path).map(drop)
}

/// Restricts the file to its owner if everyone has access, as is the case when sqlx-cli created it.
/// Access that an operator gave only to a group is kept.
pub(crate) fn make_private(path: &Path) -> io::Result<()> {
    #[cfg(unix)]
    {
        use std::os::unix::fs::PermissionsExt;
        let mode = path.metadata()?.permissions().mode();
        if mode & 0o007 != 0 {
            std::fs::set_permissions(path, PermissionsExt::from_mode(mode & 0o700))?;
        }
    }
    Ok(())
}

/// Turns on write-ahead logging. It retries because, unlike other statements, a change of journal
/// mode does not wait for a lock.
pub(crate) async fn turn_on_wal(connection: &mut AnyConnection) -> sqlx::Result<()> {
    let mut tries = 0;
    loop {
        match connection.execute("PRAGMA journal_mode = WAL").await {
            Err(sqlx::Error::Database(error))
                if error.message().contains("locked") && tries < 100 =>
            {
                tries += 1;
                tokio::time::sleep(Duration::from_millis(20)).await;
            }
            outcome => return outcome.map(drop),
        }
    }
}
