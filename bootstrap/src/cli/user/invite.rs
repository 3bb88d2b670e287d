//! The `axle user invite` command, which prints a password link.

use anyhow::{Result, bail};
use axle_application::{Application, Authority, Error};
use axle_domain::{Email, Roles};

use crate::cli::output::{format_time, print_line, print_notice};
use crate::cli::{open_or_create, operator};
use crate::settings::Settings;
use crate::wiring::Wired;

pub(super) async fn run(
    email: &str,
    roles: &[String],
    wired: &Wired,
    settings: &Settings,
) -> Result<()> {
    let email = Email::parse_name(email)?;
    let wanted = Roles::parse(roles)?;
    let authority = Authority::Operator(operator());
    let application = open_or_create(wired).await?;
    if matches!(application.accounts.find(&email).await, Err(Error::NoSuchAccount(_))) {
        check_not_in_directory(&email, application).await?;
    }
    let notice = match application
        .accounts
        .create(email.clone(), None, wanted, authority.clone())
        .await
    {
        Ok(account) => {
            print_notice(format_args!("Added {email} with {}", account.roles));
            None
        }
        Err(Error::EmailTaken(_)) => {
            let held = application.accounts.find(&email).await?.roles;
            if let Some(role) = roles.iter().find(|role| !held.contains(role)) {
                bail!(
                    "{email} already exists without {role}; run `axle user grant {email} {role}` first"
                );
            }
            Some(format!(
                "{email} already exists with {held}; the link resets its password and revokes its API keys"
            ))
        }
        Err(error) => return Err(error.into()),
    };
    let link = application.password_links.create(email, authority).await?;
    if let Some(notice) = notice {
        print_notice(notice);
    }
    print_notice(format_args!("The link works once, until {}", format_time(link.expires_at)));
    let Some(console_url) = settings.console_url() else {
        print_notice("The console is turned off, so this is only the token for doSetPassword");
        return print_line(link.token.expose());
    };
    if settings.server.public_url.is_none() {
        print_notice("If users reach Axle at another address, set server.public_url");
    }
    print_line(axle_api::password_link_url(&console_url, &link.token))
}

/// Refuses a name whose local account would keep someone in the directory from logging in. An outage
/// gives only a warning, because that is when a local account is needed most.
async fn check_not_in_directory(name: &Email, application: &Application) -> Result<()> {
    match application.identity_checks.is_directory_login(name).await {
        Ok(false) => {}
        Ok(true) => bail!(
            "{name} can already log in with the directory's password, and a local account would \
             prevent that; to create one anyway, run `axle user add {name} --no-password` first"
        ),
        Err(error) => print_notice(format_args!(
            "Cannot check whether {name} is in the directory: {}",
            error.cause()
        )),
    }
    Ok(())
}
