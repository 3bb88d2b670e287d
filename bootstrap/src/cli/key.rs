//! `axle key`.

use anyhow::{Result, ensure};
use axle_domain::{Key, KeyId, KeyState};
use clap::Subcommand;

use super::output::{say, table, time};
use super::{open, operator};
use crate::wiring::Wired;

#[derive(Subcommand)]
pub(super) enum Command {
    /// List the keys
    List,
    /// Make a new key for new tokens; nobody is logged out
    Rotate,
    /// Delete a key, which stops every token that it made
    Revoke { kid: String },
}

pub(super) async fn run(command: Command, wired: &Wired) -> Result<()> {
    ensure!(
        !wired.replaced.tokens,
        "this program's token issuer is replaced, so these keys make no token"
    );
    let keys = &open(wired).await?.keys;
    let successor = match command {
        Command::List => {
            let rows = keys.list().await?.into_iter().map(row).collect();
            return table(["KID", "CREATED", "STATE"], rows);
        }
        Command::Rotate => Some(keys.rotate(&operator()).await?),
        Command::Revoke { kid } => {
            let successor = keys.revoke(KeyId(kid.clone()), &operator()).await?;
            say(format_args!("Revoked {kid}"))?;
            successor
        }
    };
    successor.map_or(Ok(()), |id| say(format_args!("The active key is {id}")))
}

fn row(key: Key) -> [String; 3] {
    let state = match key.state {
        KeyState::Active => "active".to_owned(),
        KeyState::Retired(at) => format!("retired {}", time(at)),
    };
    [key.id.0, time(key.created_at), state]
}
