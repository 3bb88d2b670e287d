//! The `axle user list` command.

use anyhow::Result;
use axle_application::accounts::ListedAccount;
use axle_domain::{AccountFilter, Role};
use clap::Args;
use serde_json::{Value, json};

use crate::cli::moment::Moment;
use crate::cli::open;
use crate::cli::output::{JsonArray, format_time, print_csv_row, print_table};
use crate::wiring::Wired;

const TABLE_HEADER: [&str; 7] =
    ["EMAIL", "STATE", "CREATED", "ROLES", "LAST LOGIN", "TOTP", "SOURCE"];

/// The console's export has the same columns.
const CSV_HEADER: [&str; 8] =
    ["email", "roles", "enabled", "hasTotp", "lastLoginAt", "source", "createdAt", "id"];

#[derive(Args)]
pub(in crate::cli) struct Options {
    /// List only the accounts whose email contains this text
    #[arg(long, value_name = "TEXT")]
    search: Option<String>,
    /// List only the accounts that hold this role
    #[arg(long)]
    pub(super) role: Option<String>,
    /// List only the enabled accounts; with false, list only the disabled accounts
    #[arg(long, num_args = 0..=1, default_missing_value = "true", value_name = "true|false", hide_possible_values = true)]
    enabled: Option<bool>,
    /// List only the accounts with a second factor; with false, list only the accounts without one
    #[arg(long, num_args = 0..=1, default_missing_value = "true", value_name = "true|false", hide_possible_values = true)]
    has_totp: Option<bool>,
    /// List only the accounts with no login since this time: a date such as 2026-01-31, or an age
    /// such as 90d
    #[arg(long, value_name = "TIME")]
    last_login_before: Option<Moment>,
    /// List only the accounts that still have a weak imported password hash
    #[arg(long)]
    weak: bool,
    /// Print a JSON array
    #[arg(long)]
    json: bool,
    /// Print CSV for a spreadsheet
    #[arg(long, conflicts_with = "json")]
    csv: bool,
}

pub(super) async fn run(options: Options, wired: &Wired) -> Result<()> {
    let filter = AccountFilter {
        role: options.role.as_deref().map(Role::parse).transpose()?,
        enabled: options.enabled,
        has_totp: options.has_totp,
        last_login_before: options.last_login_before.map(|moment| moment.resolve(wired)),
    };
    let application = open(wired).await?;
    let mut array = JsonArray::default();
    let mut rows = Vec::new();
    if options.csv {
        print_csv_row(&CSV_HEADER)?;
    }
    let print = |listed: ListedAccount| {
        if options.weak && !application.accounts.has_weak_hash(&listed.account) {
            Ok(())
        } else if options.json {
            array.push(&as_json(&listed))
        } else if options.csv {
            print_csv_row(&as_csv(&listed))
        } else {
            rows.push(as_row(&listed));
            Ok(())
        }
    };
    application
        .review
        .for_each(options.search.as_deref().unwrap_or_default(), &filter, print)
        .await?;
    if options.json {
        array.finish()
    } else if options.csv {
        Ok(())
    } else {
        print_table(TABLE_HEADER, rows)
    }
}

pub(super) fn as_json(ListedAccount { account, facts, imported_id }: &ListedAccount) -> Value {
    let mut user = json!({
        "id": account.id.0,
        "email": account.email.as_str(),
        "roles": account.roles.names().collect::<Vec<_>>(),
        "enabled": account.enabled,
        "createdAt": format_time(account.created_at),
        "hasPassword": account.password_hash.is_set(),
        "hasTotp": facts.has_totp,
    });
    if let Some(imported_id) = imported_id {
        user["importedId"] = imported_id.as_str().into();
    }
    if let Some(at) = facts.last_login_at {
        user["lastLoginAt"] = format_time(at).into();
    }
    if !facts.sources.is_empty() {
        user["linkedTo"] = facts.sources.iter().map(|source| source.as_str()).collect();
    }
    user
}

pub(super) fn as_row(listed: &ListedAccount) -> [String; TABLE_HEADER.len()] {
    let ListedAccount { account, facts, .. } = listed;
    [
        account.email.to_string(),
        if account.enabled { "enabled" } else { "disabled" }.to_owned(),
        format_time(account.created_at),
        account.roles.to_string(),
        facts.last_login_at.map_or_else(|| "never".to_owned(), format_time),
        if facts.has_totp { "on" } else { "off" }.to_owned(),
        source(listed),
    ]
}

fn as_csv(listed: &ListedAccount) -> [String; CSV_HEADER.len()] {
    let ListedAccount { account, facts, .. } = listed;
    [
        account.email.to_string(),
        account.roles.to_string(),
        account.enabled.to_string(),
        facts.has_totp.to_string(),
        facts.last_login_at.map(format_time).unwrap_or_default(),
        source(listed),
        format_time(account.created_at),
        account.id.0.to_string(),
    ]
}

/// Returns `local`, or the systems that the account is linked to.
fn source(listed: &ListedAccount) -> String {
    let names: Vec<_> = listed.facts.sources.iter().map(|source| source.as_str()).collect();
    if names.is_empty() { "local".to_owned() } else { names.join(",") }
}
