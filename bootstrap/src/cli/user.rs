//! `axle user`.

use std::io::{self, IsTerminal, Read};
use std::path::PathBuf;

use anyhow::{Result, anyhow, ensure};
use axle_application::accounts::{AccountChange, Administration, Authority};
use axle_domain::{Account, Email, NewPassword, Role, Roles};
use clap::{Args, Subcommand};
use serde_json::json;

use super::output::{JsonArray, say, table, time};
use super::{open, operator, user_import};
use crate::wiring::Wired;

#[derive(Subcommand)]
pub(super) enum Command {
    /// Create an account
    Add {
        email: String,
        /// A role besides ROLE_USER, such as ROLE_ADMIN; may be repeated
        #[arg(long = "role", value_name = "ROLE")]
        roles: Vec<String>,
        #[command(flatten)]
        password: PasswordSource,
    },
    /// List the accounts
    List {
        /// Print a JSON array
        #[arg(long)]
        json: bool,
    },
    /// Set a password, which ends the account's logins
    Passwd {
        email: String,
        #[command(flatten)]
        password: PasswordSource,
    },
    /// Refuse an account's logins, and end those that it has
    Disable { email: String },
    /// Let a disabled account log in again
    Enable { email: String },
    /// Forget the failed logins that throttle an account
    Unlock { email: String },
    /// End an account's logins
    Logout { email: String },
    /// Delete an account
    Remove { email: String },
    /// Give an account a role
    Grant { email: String, role: String },
    /// Take a role from an account
    Revoke { email: String, role: String },
    /// Import a Spring Security users table from CSV, all of it or none
    Import {
        file: PathBuf,
        /// Check the file and store nothing
        #[arg(long)]
        dry_run: bool,
    },
}

#[derive(Args)]
pub(super) struct PasswordSource {
    /// Read the password from standard input instead of asking
    #[arg(long)]
    password_stdin: bool,
}

pub(super) async fn run(command: Command, wired: &Wired) -> Result<()> {
    let by = Authority::Operator(operator());
    let mut change = AccountChange::default();
    let (email, done) = match command {
        Command::Add { email, roles, password } => {
            let (email, roles) = (Email::parse(&email)?, Roles::parse(roles)?);
            let password = password.read()?;
            let account = open(wired).await?.accounts.create(email, password, roles, by).await?;
            return say(format_args!("Added {} with {}", account.email, account.roles));
        }
        Command::List { json } => return list(&open(wired).await?.accounts, json).await,
        Command::Import { file, dry_run } => return user_import::run(&file, dry_run, wired).await,
        Command::Unlock { email } => {
            let email = Email::parse(&email)?;
            open(wired).await?.accounts.unlock(&email, by).await?;
            return say(format_args!("Unlocked {email}"));
        }
        Command::Remove { email } => {
            let email = Email::parse(&email)?;
            open(wired).await?.accounts.remove(email.clone(), by).await?;
            return say(format_args!("Removed {email}"));
        }
        Command::Passwd { email, password } => {
            // Before the prompt, so that nobody types a password twice for a misspelt email.
            open(wired).await?.accounts.find(&Email::parse(&email)?).await?;
            change.password = Some(password.read()?);
            (email, "Set the password of".to_owned())
        }
        Command::Disable { email } => {
            change.enabled = Some(false);
            (email, "Disabled".to_owned())
        }
        Command::Enable { email } => {
            change.enabled = Some(true);
            (email, "Enabled".to_owned())
        }
        Command::Logout { email } => {
            change.end_logins = true;
            (email, "Ended the logins of".to_owned())
        }
        Command::Grant { email, role } => {
            change.grant = Some(Role::parse(&role)?);
            (email, format!("Granted {role} to"))
        }
        Command::Revoke { email, role } => {
            change.revoke = Some(Role::parse(&role)?);
            (email, format!("Revoked {role} from"))
        }
    };
    let email = Email::parse(&email)?;
    let account = open(wired).await?.accounts.update(email, change, by).await?;
    say(format_args!("{done} {}", account.email))
}

async fn list(accounts: &Administration, as_json: bool) -> Result<()> {
    let (mut array, mut rows) = (JsonArray::default(), Vec::new());
    let mut after = None;
    loop {
        let page = accounts.after(after.as_ref()).await?;
        let Some(last) = page.last() else { break };
        after = Some(last.email.clone());
        for Account { id, email, roles, enabled, created_at, .. } in page {
            if as_json {
                array.push(&json!({
                    "id": id.0,
                    "email": email.as_str(),
                    "roles": roles.names().collect::<Vec<_>>(),
                    "enabled": enabled,
                    "createdAt": time(created_at),
                }))?;
            } else {
                let state = if enabled { "enabled" } else { "disabled" }.to_owned();
                rows.push([email.to_string(), state, time(created_at), roles.to_string()]);
            }
        }
    }
    if as_json { array.finish() } else { table(["EMAIL", "STATE", "CREATED", "ROLES"], rows) }
}

impl PasswordSource {
    fn read(&self) -> Result<NewPassword> {
        Ok(NewPassword::parse(if self.password_stdin { from_stdin()? } else { from_prompt()? })?)
    }
}

/// One line. Only its line end is taken off.
fn from_stdin() -> Result<String> {
    let mut bytes = Vec::new();
    io::stdin().take(1 << 16).read_to_end(&mut bytes)?;
    let text = axle_text::decode(&bytes, None).map_err(|_| anyhow!("the password is not UTF-8"))?;
    let mut lines = text.lines();
    let password = lines.next().unwrap_or_default();
    ensure!(lines.all(str::is_empty), "standard input has several lines; give the password alone");
    Ok(password.to_owned())
}

fn from_prompt() -> Result<String> {
    ensure!(io::stdin().is_terminal(), "there is no terminal to ask on; use --password-stdin");
    let password = rpassword::prompt_password("Password: ")?;
    ensure!(password == rpassword::prompt_password("Again: ")?, "the passwords differ; try again");
    Ok(password)
}
