//! The `axle db` commands, which back up and copy the database.

use std::path::PathBuf;

use anyhow::{Result, anyhow};
use axle_domain::EventKind;
use axle_sql::{Database, Location};
use clap::Subcommand;

use super::examples::examples;
use super::output::{print_line, print_notice};
use crate::wiring::Wired;

#[derive(Subcommand)]
pub(super) enum Command {
    /// Write a consistent copy of a live SQLite database to a new file
    #[command(after_help = examples(&["db backup backup.db"]))]
    Backup {
        /// The file to write, which must not exist yet
        file: PathBuf,
    },
    /// Copy all data into an empty SQLite or PostgreSQL database
    #[command(after_help = examples(&["db copy --to postgres://axle@db.example.org/axle"]))]
    Copy {
        /// The empty database, as `sqlite://FILE` or `postgres://USER:PASSWORD@HOST/NAME`
        #[arg(long, value_name = "URL")]
        to: String,
    },
}

pub(super) async fn run(command: Command, wired: &Wired) -> Result<()> {
    if wired.replaced.storage {
        print_notice(
            "warning: this program keeps some of its data outside the database, and that data is left out",
        );
    }
    let audit = &wired.application.audit_log;
    let by = &super::operator();
    match command {
        Command::Backup { file } => {
            wired.database.back_up(&file).await?;
            audit
                .record_best_effort(
                    EventKind::DATABASE_BACKED_UP,
                    by,
                    None,
                    file.display().to_string(),
                )
                .await;
            print_line(format_args!("Wrote {}", file.display()))
        }
        Command::Copy { to } => {
            // The URL is parsed here, because clap's error would quote it with its password.
            let to: Location =
                to.parse().map_err(|error| anyhow!("bad value for --to: {error}"))?;
            let target = Database::at(to.clone(), 1)?;
            let rows = wired.database.copy_to(&target, &wired.migrations).await?;
            audit.record_best_effort(EventKind::DATABASE_COPIED, by, None, to.to_string()).await;
            print_line(format_args!("Copied {rows} rows to {to}"))
        }
    }
}
