//! The `axle apikey` commands, which create, list and revoke API keys.

use anyhow::Result;
use axle_application::Authority;
use axle_application::api_keys::{ListedApiKey, NewApiKey};
use axle_domain::{ApiKey, ApiKeyId, Email};
use clap::Subcommand;
use serde_json::json;
use uuid::Uuid;

use super::output::{JsonArray, format_time, print_line, print_notice, print_table};
use super::{open, operator};
use crate::wiring::Wired;

#[derive(Subcommand)]
pub(super) enum Command {
    /// Create a key and print it; it cannot be shown again
    Create {
        email: String,
        /// What the key is for
        #[arg(long)]
        name: String,
        /// One of the account's roles that the key has too; may be repeated
        #[arg(long = "role", value_name = "ROLE")]
        roles: Vec<String>,
        /// Restrict the key to this service or operation; may be repeated
        #[arg(long, value_name = "SERVICE[/OPERATION]")]
        only: Option<Vec<String>>,
        /// The key's lifetime, such as 90d (the default), or never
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
    let keys = &open(wired).await?.api_keys;
    let authority = Authority::Operator(operator());
    match command {
        Command::Create { email, name, roles, only, expires } => {
            let request = axle_api::parse_api_key_request(name, Some(roles), only, expires)?;
            let NewApiKey { secret, key } =
                keys.create(&Email::parse_name(&email)?, request, authority).await?;
            print_notice(format_args!("Created the key {}; expires: {}", key.id.0, expiry(&key)));
            print_line(secret.expose())
        }
        Command::List { email, json } => {
            let owner = email.as_deref().map(Email::parse_name).transpose()?;
            let listed = keys.list(owner.as_ref()).await?;
            if json { print_keys_as_json(listed) } else { print_keys_as_table(listed) }
        }
        Command::Revoke { id } => {
            keys.revoke(ApiKeyId(id), None, authority).await?;
            print_line(format_args!("Revoked {id}"))
        }
    }
}

fn print_keys_as_json(keys: Vec<ListedApiKey>) -> Result<()> {
    let mut array = JsonArray::default();
    for ListedApiKey { owner, key, has_expired } in keys {
        array.push(&json!({
            "id": key.id.0,
            "name": key.name,
            "email": owner.as_str(),
            "roles": Vec::from_iter(key.roles.names()),
            "only": targets(&key),
            "createdAt": format_time(key.created_at),
            "expiresAt": key.expires_at.map(format_time),
            "expired": has_expired,
            "lastUsedAt": key.last_used_at.map(format_time),
        }))?;
    }
    array.finish()
}

fn print_keys_as_table(keys: Vec<ListedApiKey>) -> Result<()> {
    let row = |ListedApiKey { owner, key, has_expired }| {
        let used = key.last_used_at.map_or_else(|| "never".to_owned(), format_time);
        [
            key.id.0.to_string(),
            owner.to_string(),
            key.name.clone(),
            if has_expired { format!("{} (expired)", expiry(&key)) } else { expiry(&key) },
            used,
            key.roles.to_string(),
            targets(&key).join(","),
        ]
    };
    print_table(
        ["ID", "EMAIL", "NAME", "EXPIRES", "LAST USED", "ROLES", "ONLY"],
        keys.into_iter().map(row).collect(),
    )
}

fn expiry(key: &ApiKey) -> String {
    key.expires_at.map_or_else(|| "never".to_owned(), format_time)
}

fn targets(key: &ApiKey) -> Vec<String> {
    key.only.iter().map(ToString::to_string).collect()
}
