//! `axle db`.

use std::path::PathBuf;

use anyhow::{Result, anyhow};
use axle_sql::{Database, Location};
use clap::Subcommand;

use super::output::say;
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
    match command {
        Command::Backup { file } => {
            wired.database.back_up(&file).await?;
            say(format_args!("Wrote {}", file.display()))
        }
        Command::Copy { to } => {
            // Not parsed by clap, whose error would quote the URL and its password.
            let to: Location =
                to.parse().map_err(|error| anyhow!("bad value for --to: {error}"))?;
            let target = Database::at(to.clone(), 1)?;
            let rows = wired.database.copy_to(&target, &wired.migrations).await?;
            say(format_args!("Copied {rows} rows to {to}"))
        }
    }
}
