//! `axle apikey`.

use anyhow::Result;
use axle_application::accounts::Authority;
use axle_application::api_keys::NewApiKey;
use axle_domain::{ApiKey, ApiKeyId, Email};
use clap::Subcommand;
use serde_json::json;
use uuid::Uuid;

use super::output::{JsonArray, remark, say, table, time};
use super::{open, operator};
use crate::wiring::Wired;

#[derive(Subcommand)]
pub(super) enum Command {
    /// Create a key and print it, this once
    Create {
        email: String,
        /// What the key is for
        #[arg(long)]
        name: String,
        /// One of the account's roles that the key has too; may be repeated
        #[arg(long = "role", value_name = "ROLE")]
        roles: Vec<String>,
        /// Confine the key to this; may be repeated
        #[arg(long, value_name = "SERVICE[/OPERATION]")]
        only: Option<Vec<String>>,
        /// A span such as 90d, which is the default, or never
        #[arg(long, value_name = "SPAN")]
        expires: Option<String>,
    },
    /// List the keys of one account or of all
    List {
        email: Option<String>,
        /// Print a JSON array
        #[arg(long)]
        json: bool,
    },
    /// Revoke a key
    Revoke { id: Uuid },
}

pub(super) async fn run(command: Command, wired: &Wired) -> Result<()> {
    let (keys, by) = (&open(wired).await?.api_keys, Authority::Operator(operator()));
    match command {
        Command::Create { email, name, roles, only, expires } => {
            let order = axle_api::key_order(name, Some(roles), only, expires)?;
            let NewApiKey { secret, key } =
                keys.create(&Email::parse_name(&email)?, order, by).await?;
            remark(format_args!("Created the key {}, which expires: {}", key.id.0, expiry(&key)));
            say(secret.expose())
        }
        Command::List { email, json } => {
            let owner = email.as_deref().map(Email::parse_name).transpose()?;
            let listed = keys.list(owner.as_ref()).await?;
            if json { as_json(listed) } else { as_table(listed) }
        }
        Command::Revoke { id } => {
            keys.revoke(ApiKeyId(id), None, by).await?;
            say(format_args!("Revoked {id}"))
        }
    }
}

fn as_json(keys: Vec<(Email, ApiKey)>) -> Result<()> {
    let mut array = JsonArray::default();
    for (owner, key) in keys {
        array.push(&json!({
            "id": key.id.0,
            "name": key.name,
            "email": owner.as_str(),
            "roles": Vec::from_iter(key.roles.names()),
            "only": targets(&key),
            "createdAt": time(key.created_at),
            "expiresAt": key.expires_at.map(time),
            "lastUsedAt": key.last_used_at.map(time),
        }))?;
    }
    array.finish()
}

fn as_table(keys: Vec<(Email, ApiKey)>) -> Result<()> {
    let row = |(owner, key): (Email, ApiKey)| {
        let used = key.last_used_at.map_or_else(|| "never".to_owned(), time);
        [
            key.id.0.to_string(),
            owner.to_string(),
            key.name.clone(),
            expiry(&key),
            used,
            key.roles.to_string(),
            targets(&key).join(","),
        ]
    };
    table(
        ["ID", "EMAIL", "NAME", "EXPIRES", "LAST USED", "ROLES", "ONLY"],
        keys.into_iter().map(row).collect(),
    )
}

fn expiry(key: &ApiKey) -> String {
    key.expires_at.map_or_else(|| "never".to_owned(), time)
}

fn targets(key: &ApiKey) -> Vec<String> {
    key.only.iter().map(ToString::to_string).collect()
}
