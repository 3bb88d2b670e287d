//! The `axle key` commands, which manage the keys that sign and encrypt tokens.

use anyhow::{Result, bail, ensure};
use axle_application::Error;
use axle_domain::{Key, KeyId, KeyState};
use clap::Subcommand;

use super::examples::examples;
use super::output::{format_time, print_line, print_table};
use super::{open, operator};
use crate::wiring::Wired;

#[derive(Subcommand)]
pub(super) enum Command {
    /// List the signing keys, with their ids and states
    #[command(after_help = examples(&["key list"]))]
    List,
    /// Create a new signing key for future tokens; nobody is logged out
    #[command(after_help = examples(&["key rotate"]))]
    Rotate,
    /// Delete a signing key, which invalidates every token issued with that key
    #[command(after_help = examples(&["key revoke 3f9a1c7e5b2d48e6a0c4d8b17f6e2a95"]))]
    Revoke {
        /// The signing key's id, as `key list` shows it
        kid: String,
    },
}

pub(super) async fn run(command: Command, wired: &Wired) -> Result<()> {
    ensure!(
        !wired.replaced.tokens,
        "this program's token issuer is replaced, so these keys are not used for tokens"
    );
    let keys = &open(wired).await?.keys;
    let successor = match command {
        Command::List => {
            let rows = keys.list().await?.into_iter().map(row).collect();
            return print_table(["KID", "CREATED", "STATE"], rows);
        }
        Command::Rotate => Some(keys.rotate(&operator()).await?),
        Command::Revoke { kid } => {
            let successor = match keys.revoke(KeyId(kid.clone()), &operator()).await {
                Err(error @ Error::NoSuchKey(_)) => bail!("{error}; `axle key list` shows the ids"),
                outcome => outcome?,
            };
            print_line(format_args!("Revoked {kid}"))?;
            successor
        }
    };
    if let Some(id) = successor {
        print_line(format_args!("The active key is {id}"))?;
    }
    Ok(())
}

fn row(key: Key) -> [String; 3] {
    let state = match key.state {
        KeyState::Active => "active".to_owned(),
        KeyState::Retired(at) => format!("retired {}", format_time(at)),
    };
    [key.id.0, format_time(key.created_at), state]
}
