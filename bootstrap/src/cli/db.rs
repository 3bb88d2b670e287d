//! `axle db`.

use std::path::PathBuf;

use anyhow::{Result, anyhow};
use axle_domain::EventKind;
use axle_sql::{Database, Location};
use clap::Subcommand;

use super::output::{remark, say};
use crate::wiring::Wired;

#[derive(Subcommand)]
pub(super) enum Command {
    /// Write a consistent copy of a live SQLite database to a new file
    Backup { file: PathBuf },
    /// Copy everything into an empty SQLite or PostgreSQL database
    Copy {
        /// sqlite://FILE or postgres://…
        #[arg(long, value_name = "URL")]
        to: String,
    },
}

pub(super) async fn run(command: Command, wired: &Wired) -> Result<()> {
    if wired.replaced.storage {
        remark(
            "warning: this program's storage is replaced in part, and what it keeps elsewhere is left out",
        );
    }
    let (audit, by) = (&wired.application.audit_log, &super::operator());
    match command {
        Command::Backup { file } => {
            wired.database.back_up(&file).await?;
            audit.note(EventKind::DATABASE_BACKED_UP, by, None, file.display().to_string()).await;
            say(format_args!("Wrote {}", file.display()))
        }
        Command::Copy { to } => {
            // Not parsed by clap, whose error would quote the URL and its password.
            let to: Location =
                to.parse().map_err(|error| anyhow!("bad value for --to: {error}"))?;
            let target = Database::at(to.clone(), 1)?;
            let rows = wired.database.copy_to(&target, &wired.migrations).await?;
            audit.note(EventKind::DATABASE_COPIED, by, None, to.to_string()).await;
            say(format_args!("Copied {rows} rows to {to}"))
        }
    }
}
