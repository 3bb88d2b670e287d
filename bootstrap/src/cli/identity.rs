//! The commands `axle ldap check` and `axle oidc check`, which diagnose those settings.

use std::io::{self, Read};

use anyhow::{Result, anyhow, ensure};
use axle_domain::Token;
use axle_domain::ports::CheckStep;
use clap::Subcommand;

use super::examples::examples;
use super::output::{escape_for_terminal, pluralize, print_line};
use crate::wiring::Wired;

#[derive(Subcommand)]
pub(super) enum LdapCommand {
    /// Check the connection to the directory, the search account and the mapped groups
    #[command(after_help = examples(&["ldap check", "ldap check ada"]))]
    Check {
        /// Also show the directory entry and the roles of the person with this login name
        name: Option<String>,
    },
}

#[derive(Subcommand)]
pub(super) enum OidcCommand {
    /// Check the provider's metadata and signing keys
    #[command(after_help = examples(&["oidc check", "oidc check --token-stdin < token.txt"]))]
    Check {
        /// Also read an access token from standard input, and show its claims and roles
        #[arg(long)]
        token_stdin: bool,
    },
}

pub(super) async fn ldap(LdapCommand::Check { name }: LdapCommand, wired: &Wired) -> Result<()> {
    print_steps(&wired.application.identity_checks.directory(name.as_deref()).await?)
}

pub(super) async fn oidc(
    OidcCommand::Check { token_stdin }: OidcCommand,
    wired: &Wired,
) -> Result<()> {
    let token = token_stdin.then(read_token).transpose()?;
    let mut steps = wired.application.identity_checks.provider(token.as_ref()).await?;
    // The list helps to find the right claim for a setting.
    let claims = token.as_ref().map(axle_oidc::claim_pointers).unwrap_or_default();
    if !claims.is_empty() && steps.iter().any(|step| step.outcome.is_err()) {
        steps.push(CheckStep::new("token's claims", Ok(claims.join(" "))));
    }
    print_steps(&steps)
}

fn read_token() -> Result<Token> {
    let mut bytes = Vec::new();
    io::stdin().take(1 << 20).read_to_end(&mut bytes)?;
    let text = axle_text::decode(&bytes, None).map_err(|_| anyhow!("the token is not UTF-8"))?;
    Ok(Token::new(text.trim().trim_start_matches("Bearer ").to_owned()))
}

fn print_steps(steps: &[CheckStep]) -> Result<()> {
    for CheckStep { subject, outcome } in steps {
        let (mark, text) = match outcome {
            Ok(found) => ("ok", found),
            Err(problem) => ("FAILED", problem),
        };
        print_line(format_args!("{mark:6}  {subject:14}  {}", escape_for_terminal(text)))?;
    }
    let failed = steps.iter().filter(|step| step.outcome.is_err()).count();
    ensure!(failed == 0, "{} failed", pluralize(failed, "step"));
    Ok(())
}
