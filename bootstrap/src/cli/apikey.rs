//! The `axle apikey` commands, which create, list and revoke API keys.

use anyhow::{Result, bail};
use axle_application::api_keys::{ApiKeys, ListedApiKey, NewApiKey};
use axle_application::{Authority, PageRequest};
use axle_domain::{ApiKey, ApiKeyId, Email};
use clap::Subcommand;
use serde_json::json;
use uuid::Uuid;

use super::examples::examples;
use super::output::{JsonArray, format_time, print_line, print_notice, print_table};
use super::role::print_warnings;
use super::{open, operator};
use crate::settings::Settings;
use crate::wiring::Wired;

#[derive(Subcommand)]
pub(super) enum Command {
    /// Create an API key and print it; the key cannot be shown again
    #[command(after_help = examples(&[
        "apikey create ada@example.org --name laptop",
        "apikey create reports --name nightly --role ROLE_AUDITOR --only orders/doList",
    ]))]
    Create {
        /// The email address or plain name of the account that owns the key
        email: String,
        /// A name that says what the key is for
        #[arg(long)]
        name: String,
        /// Give the key one of the account's roles besides ROLE_USER; may be repeated
        #[arg(long = "role", value_name = "ROLE")]
        roles: Vec<String>,
        /// Restrict the key to this service or operation; may be repeated
        #[arg(long, value_name = "SERVICE[/OPERATION]")]
        only: Option<Vec<String>>,
        /// The key's lifetime, such as 30d, or never; the default is 90d
        #[arg(long, value_name = "SPAN")]
        expires: Option<String>,
    },
    /// List API keys, oldest first
    #[command(after_help = examples(&["apikey list ada@example.org", "apikey list --by-expiry"]))]
    List {
        /// List only this account's keys, instead of every account's
        email: Option<String>,
        /// List every account's keys, with the keys that expire soonest first
        #[arg(long, conflicts_with = "email")]
        by_expiry: bool,
        /// Print a JSON array
        #[arg(long)]
        json: bool,
    },
    /// Revoke an API key
    #[command(after_help = examples(&["apikey revoke 0b6f1c1e-5d0a-4c57-9a3e-7f2d8c41b9e6"]))]
    Revoke {
        /// The key's id, as `apikey list` shows it
        id: String,
    },
}

pub(super) async fn run(command: Command, wired: &mut Wired, settings: &Settings) -> Result<()> {
    let keys = open(wired).await?.api_keys.clone();
    let authority = Authority::Operator(operator());
    match command {
        Command::Create { email, name, roles, only, expires } => {
            let request = axle_api::parse_api_key_request(name, Some(roles), only, expires)?;
            let NewApiKey { secret, key } =
                keys.create(&Email::parse_name(&email)?, request, authority).await?;
            print_notice(format_args!("Created the key {}; expires: {}", key.id.0, expiry(&key)));
            if !key.only.is_empty() {
                print_warnings("--only", wired, settings, |services| {
                    services.warn_of_unusable_scope(&key)
                });
            }
            print_line(secret.expose())
        }
        Command::List { email, by_expiry, json } => {
            let owner = email.as_deref().map(Email::parse_name).transpose()?;
            let listed = if by_expiry {
                list_by_expiry(&keys).await?
            } else {
                keys.list(owner.as_ref()).await?
            };
            if json { print_keys_as_json(listed) } else { print_keys_as_table(listed) }
        }
        Command::Revoke { id } => {
            let Ok(id) = Uuid::parse_str(&id) else {
                bail!(advice_for_name(&id, keys.list(None).await?))
            };
            keys.revoke(ApiKeyId(id), None, authority).await?;
            print_line(format_args!("Revoked {id}"))
        }
    }
}

async fn list_by_expiry(keys: &ApiKeys) -> Result<Vec<ListedApiKey>> {
    let mut listed = Vec::new();
    let mut request = PageRequest::parse(None, Some(i64::MAX))?;
    loop {
        let page = keys.list_by_expiry(request).await?;
        let has_more = page.has_more();
        listed.extend(page.items);
        if !has_more {
            return Ok(listed);
        }
        request.offset = request.end();
    }
}

/// Says what to type instead of a key's name, which several keys may share. The argument is not
/// repeated, because it may be the key itself.
fn advice_for_name(name: &str, keys: Vec<ListedApiKey>) -> String {
    let command = |listed: ListedApiKey| {
        format!("`axle apikey revoke {}` for {}", listed.key.id.0, listed.owner)
    };
    let commands: Vec<_> =
        keys.into_iter().filter(|listed| listed.key.name == name).map(command).collect();
    if commands.is_empty() {
        "a key is revoked by its id, which `axle apikey list` shows".to_owned()
    } else {
        format!("a key is revoked by its id, not its name; run {}", commands.join(", or "))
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
