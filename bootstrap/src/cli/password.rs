//! Reads a password from the operator.

use std::io::{self, IsTerminal, Read};

use anyhow::{Result, anyhow, ensure};
use axle_domain::{Email, NewPassword, Password};
use clap::Args;

use super::output::print_notice;
use crate::wiring::Wired;

#[derive(Args)]
pub(super) struct PasswordSource {
    /// Read the password from standard input instead of prompting for it
    #[arg(long)]
    password_stdin: bool,
}

impl PasswordSource {
    pub(super) fn read(&self) -> Result<NewPassword> {
        Ok(NewPassword::parse(if self.password_stdin { from_stdin()? } else { from_prompt()? })?)
    }
}

/// Reads a password that is already in use, and so asks for it only once.
pub(super) fn read_existing(is_on_stdin: bool) -> Result<Password> {
    Ok(Password::parse(if is_on_stdin { from_stdin()? } else { prompt("Password: ")? })?)
}

/// Warns if a password that has just been set is weak, which the settings allowed.
pub(super) fn warn_if_weak(password: &NewPassword, owner: &Email, wired: &Wired) {
    if let Some(weakness) = wired.application.password_rules.weakness(password, owner) {
        print_notice(format_args!("warning: {weakness}; password.refuse_common would refuse it"));
    }
}

/// Reads the password as one line of standard input. Only the line ending is removed.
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
    let password = prompt("Password: ")?;
    ensure!(password == prompt("Repeat the password: ")?, "the passwords differ; try again");
    Ok(password)
}

fn prompt(question: &str) -> Result<String> {
    ensure!(io::stdin().is_terminal(), "there is no terminal to ask on; use --password-stdin");
    Ok(rpassword::prompt_password(question)?)
}
