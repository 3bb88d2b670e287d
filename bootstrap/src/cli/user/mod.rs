//! The `axle user` commands, which manage accounts.

mod invite;
mod list;
mod show;

use anyhow::Result;
use axle_application::Authority;
use axle_application::accounts::AccountChange;
use axle_application::identity::LinkTarget;
use axle_domain::{Account, Email, Role, Roles};
use clap::Subcommand;

use super::examples::examples;
use super::output::print_line;
use super::password::{PasswordSource, warn_if_weak};
use super::role::warn_of_unused_roles;
use super::{open, open_or_create, operator, user_import};
use crate::settings::Settings;
use crate::wiring::Wired;

#[derive(Subcommand)]
pub(super) enum Command {
    /// Create an account
    #[command(alias = "create")]
    #[command(after_help = examples(&[
        "user add ada@example.org --role ROLE_ADMIN",
        "user add ada@example.org --password-stdin < password.txt",
        "user add reports --no-password",
    ]))]
    Add {
        /// The new account's email address, or a plain name such as reports
        email: String,
        /// Give the account a role besides ROLE_USER, such as ROLE_ADMIN; may be repeated
        #[arg(long = "role", value_name = "ROLE")]
        roles: Vec<String>,
        /// Create an account without a password, for a program that uses only API keys
        #[arg(long, conflicts_with = "password_stdin")]
        no_password: bool,
        #[command(flatten)]
        password: PasswordSource,
    },
    /// Print a link with which a user sets or resets their password, and create the account if it
    /// is new
    #[command(after_help = examples(&["user invite ada@example.org --role ROLE_AUDITOR"]))]
    Invite {
        /// The account's email address or plain name
        email: String,
        /// Give a new account a role besides ROLE_USER; may be repeated
        #[arg(long = "role", value_name = "ROLE")]
        roles: Vec<String>,
    },
    /// List the accounts
    #[command(after_help = examples(&[
        "user list --role ROLE_ADMIN --has-totp false",
        "user list --last-login-before 90d --csv > inactive.csv",
    ]))]
    List(list::Options),
    /// Show an account, and anything that may keep it from logging in
    #[command(after_help = examples(&["user show ada@example.org"]))]
    Show {
        /// The account's email address or plain name
        email: String,
        /// Print a JSON object
        #[arg(long)]
        json: bool,
    },
    /// Set an account's password, which ends its logins and revokes its API keys
    #[command(after_help = examples(&["user passwd ada@example.org"]))]
    Passwd {
        /// The account's email address or plain name
        email: String,
        #[command(flatten)]
        password: PasswordSource,
    },
    /// Stop an account from logging in, and end its current logins
    #[command(after_help = examples(&["user disable ada@example.org"]))]
    Disable {
        /// The account's email address or plain name
        email: String,
    },
    /// Let a disabled account log in again
    #[command(after_help = examples(&["user enable ada@example.org"]))]
    Enable {
        /// The account's email address or plain name
        email: String,
    },
    /// Clear an account's failed logins, so that it is no longer throttled
    #[command(after_help = examples(&["user unlock ada@example.org"]))]
    Unlock {
        /// The account's email address or plain name
        email: String,
    },
    /// Remove an account's second factor (2FA), and end its logins
    #[command(after_help = examples(&["user reset-totp ada@example.org"]))]
    ResetTotp {
        /// The account's email address or plain name
        email: String,
    },
    /// List an account's logins (sessions)
    #[command(after_help = examples(&["user logins ada@example.org"]))]
    Logins {
        /// The account's email address or plain name
        email: String,
        /// Print a JSON array
        #[arg(long)]
        json: bool,
    },
    /// End the logins of one account, or of every account
    #[command(after_help = examples(&["user logout ada@example.org", "user logout --all"]))]
    Logout {
        /// The account's email address or plain name
        #[arg(required_unless_present = "all")]
        email: Option<String>,
        /// End the logins of every account
        #[arg(long, conflicts_with = "email")]
        all: bool,
    },
    /// Rename an account and end its logins; the account keeps its id
    #[command(after_help = examples(&["user rename ada@example.org ada.lovelace@example.org"]))]
    Rename {
        /// The account's current email address or plain name
        email: String,
        /// The account's new email address or plain name
        new_email: String,
    },
    /// Delete an account
    #[command(alias = "delete")]
    #[command(after_help = examples(&["user remove ada@example.org"]))]
    Remove {
        /// The account's email address or plain name
        email: String,
    },
    /// Give an account a role
    #[command(after_help = examples(&["user grant ada@example.org ROLE_ADMIN"]))]
    Grant {
        /// The account's email address or plain name
        email: String,
        /// The role to give, such as ROLE_ADMIN
        role: String,
    },
    /// Take a role away from an account
    #[command(after_help = examples(&["user revoke ada@example.org ROLE_ADMIN"]))]
    Revoke {
        /// The account's email address or plain name
        email: String,
        /// The role to take away, such as ROLE_ADMIN
        role: String,
    },
    /// Link an account to a user in the directory or at the identity provider, and remove its
    /// password
    #[command(group = clap::ArgGroup::new("target").required(true))]
    #[command(after_help = examples(&[
        "user link ada@example.org --ldap ada",
        "user link ada@example.org --oidc 5f0c6a52-8e1b-4d7a-b3c9-2a6e4f81d0c7",
    ]))]
    Link {
        /// The account's email address or plain name
        email: String,
        /// Link to the directory entry with this login name; the default is the account's name
        #[arg(long, value_name = "NAME", group = "target")]
        ldap: Option<Option<String>>,
        /// Link to the provider's user with this subject, as `oidc check` shows it
        #[arg(long, value_name = "SUBJECT", group = "target")]
        oidc: Option<String>,
    },
    /// Turn a linked account into a local account that has no password, logins, API keys or extra
    /// roles
    #[command(after_help = examples(&["user unlink ada@example.org"]))]
    Unlink {
        /// The account's email address or plain name
        email: String,
    },
    /// Import another system's users from a CSV file; if one row is invalid, nothing is imported
    #[command(after_help = examples(&[
        "user import users.csv --known-login ada --dry-run",
        "user import users.csv --column name=login_id --enabled-when status=A,T",
    ]))]
    Import(Box<user_import::Options>),
}

pub(super) async fn run(command: Command, wired: &mut Wired, settings: &Settings) -> Result<()> {
    let named_roles = match &command {
        Command::Add { roles, .. } | Command::Invite { roles, .. } => roles.clone(),
        Command::Grant { role, .. } => vec![role.clone()],
        Command::List(options) => Vec::from_iter(options.role.clone()),
        _ => Vec::new(),
    };
    execute(command, wired, settings).await?;
    warn_of_unused_roles(&named_roles, wired, settings);
    Ok(())
}

async fn execute(command: Command, wired: &Wired, settings: &Settings) -> Result<()> {
    let authority = Authority::Operator(operator());
    let mut change = AccountChange::default();
    let (email, message) = match command {
        Command::Add { email, roles, no_password, password } => {
            let email = Email::parse_name(&email)?;
            let roles = Roles::parse(roles)?;
            let password = if no_password { None } else { Some(password.read()?) };
            let accounts = &open_or_create(wired).await?.accounts;
            let account = accounts.create(email, password.clone(), roles, authority).await?;
            if let Some(password) = &password {
                warn_if_weak(password, &account.email, wired);
            }
            return print_line(format_args!("Added {} with {}", account.email, account.roles));
        }
        Command::Invite { email, roles } => {
            return invite::run(&email, &roles, wired, settings).await;
        }
        Command::List(options) => return list::run(options, wired).await,
        Command::Show { email, json } => {
            return show::account(&Email::parse_name(&email)?, json, wired).await;
        }
        Command::Import(options) => return user_import::run(*options, wired).await,
        Command::Link { email, ldap, oidc } => {
            let email = Email::parse_name(&email)?;
            let in_directory =
                || LinkTarget::DirectoryName(ldap.flatten().unwrap_or(email.to_string()));
            let target = oidc.map_or_else(in_directory, LinkTarget::ProviderSubject);
            let linked = open(wired).await?.linking.link(&email, target, operator()).await?;
            return print_line(format_args!(
                "Linked {email} to {} {:?}; it now has no password or roles of its own",
                linked.source.as_str(),
                linked.subject
            ));
        }
        Command::Unlink { email } => {
            let email = Email::parse_name(&email)?;
            open(wired).await?.linking.unlink(&email, operator()).await?;
            return print_line(format_args!(
                "Unlinked {email}; give it a password with `axle user invite` or `axle user passwd`"
            ));
        }
        Command::Unlock { email } => {
            let email = Email::parse_name(&email)?;
            open(wired).await?.accounts.unlock(&email, authority).await?;
            return print_line(format_args!("Unlocked {email}"));
        }
        Command::ResetTotp { email } => {
            let email = Email::parse_name(&email)?;
            open(wired).await?.second_factors.reset(email.clone(), authority).await?;
            return print_line(format_args!("Removed the second factor of {email}"));
        }
        Command::Remove { email } => {
            let email = Email::parse_name(&email)?;
            open(wired).await?.accounts.remove(email.clone(), authority).await?;
            return print_line(format_args!("Removed {email}"));
        }
        Command::Passwd { email, password } => {
            // The account is looked up before the prompt, so that nobody types a password twice for
            // a misspelt email.
            open(wired).await?.accounts.find(&Email::parse_name(&email)?).await?;
            change.password = Some(password.read()?);
            (email, "Set the password of".to_owned())
        }
        Command::Rename { email, new_email } => {
            change.new_email = Some(Email::parse_name(&new_email)?);
            let message = format!("Renamed {} to", Email::parse_name(&email)?);
            (email, message)
        }
        Command::Disable { email } => {
            change.enabled = Some(false);
            (email, "Disabled".to_owned())
        }
        Command::Enable { email } => {
            change.enabled = Some(true);
            (email, "Enabled".to_owned())
        }
        Command::Logins { email, json } => {
            return show::logins(&Email::parse_name(&email)?, json, wired).await;
        }
        Command::Logout { email: None, .. } => {
            open(wired).await?.log_out_everyone.run(operator()).await?;
            return print_line("Ended everyone's logins");
        }
        Command::Logout { email: Some(email), .. } => {
            change.end_logins = true;
            (email, "Ended the logins of".to_owned())
        }
        Command::Grant { email, role } => {
            change.add_roles.push(Role::parse(&role)?);
            (email, format!("Granted {role} to"))
        }
        Command::Revoke { email, role } => {
            change.remove_roles.push(Role::parse(&role)?);
            let accounts = &open(wired).await?.accounts;
            let Account { id, email: found, roles, .. } =
                accounts.find(&Email::parse_name(&email)?).await?;
            if !roles.contains(&role) {
                // An earlier run may have revoked the role and failed before it told the servers.
                accounts.announce(id).await?;
                return print_line(format_args!(
                    "Nothing changed: {found} has {roles}, and not {role}"
                ));
            }
            (email, format!("Revoked {role} from"))
        }
    };
    let email = Email::parse_name(&email)?;
    let password = change.password.clone();
    let account = open(wired).await?.accounts.update(email, change, authority).await?;
    if let Some(password) = &password {
        warn_if_weak(password, &account.email, wired);
    }
    print_line(format_args!("{message} {}", account.email))
}
