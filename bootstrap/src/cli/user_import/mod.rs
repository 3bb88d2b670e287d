//! The `axle user import` command, which creates accounts from a CSV file.

mod report;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow, bail, ensure};
use axle_application::accounts::{ImportError, ImportOptions, ImportPhase, ImportProgress};
use axle_domain::Role;
use axle_user_import::{Field, Mapping, TableError, read_authorities, read_users};
use clap::Args;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use super::output::{pluralize, print_line, print_notice};
use super::password::read_existing;
use super::{open, open_or_create, operator};
use crate::wiring::Wired;

#[derive(Args)]
pub(super) struct Options {
    /// The CSV file of users, with a row of column headers
    file: PathBuf,
    /// Check the file and store nothing
    #[arg(long)]
    dry_run: bool,
    /// Read a field from the column with this header; may be repeated. The fields are name,
    /// password, enabled, roles, id, salt, totp and totp-enabled
    #[arg(long = "column", value_name = "FIELD=HEADER", value_parser = parse_column)]
    columns: Vec<(Field, String)>,
    /// Do not read the column with this header; may be repeated
    #[arg(long = "ignore-column", value_name = "HEADER")]
    ignored: Vec<String>,
    /// Enable only the users who have one of these values in this column; if repeated, every
    /// condition must hold
    #[arg(long, value_name = "HEADER=VALUE[,VALUE]", value_parser = parse_condition)]
    enabled_when: Vec<(String, Vec<String>)>,
    /// The character encoding of the files, such as windows-1251
    #[arg(long, value_name = "NAME")]
    charset: Option<String>,
    /// Also read roles from this CSV file, whose rows identify users by name or by id
    #[arg(long, value_name = "FILE")]
    roles: Option<PathBuf>,
    /// Convert role names to the form ROLE_NAME, so that admin becomes ROLE_ADMIN and user:read
    /// becomes ROLE_USER_READ
    #[arg(long)]
    prefix_roles: bool,
    /// Rename the role FROM to ROLE, or drop the role if nothing follows the =; may be repeated
    #[arg(long, value_name = "FROM=ROLE", value_parser = parse_role, allow_hyphen_values = true)]
    map_role: Vec<(String, Option<Role>)>,
    /// The Spring password encoder that made the hashes that have no {label}, such as sha256 or MD5
    #[arg(long, value_name = "ID")]
    scheme: Option<String>,
    /// Read bare digests as --scheme says, even if the file gives no evidence that they are
    /// unsalted
    #[arg(long, requires = "scheme")]
    trust_scheme: bool,
    /// Prompt for this user's real password, and import nothing unless it matches. The password
    /// also reveals how bare digests were computed
    #[arg(long, value_name = "NAME")]
    known_login: Option<String>,
    /// Read the password for --known-login from standard input instead of prompting for it
    #[arg(long, requires = "known_login")]
    password_stdin: bool,
    /// Import the users whose password cell is empty; they cannot log in until they get a password
    #[arg(long)]
    allow_no_password: bool,
    /// Import the users whose hash is missing or unreadable, and give them no password
    #[arg(long)]
    drop_passwords: bool,
    /// Replace the accounts that an earlier import created, unless they have been used or changed
    #[arg(long)]
    replace: bool,
}

/// A progress bar, which is drawn only if standard error is a terminal.
struct Bar(ProgressBar);

pub(super) async fn run(options: Options, wired: &Wired) -> Result<()> {
    let (file, dry_run, charset) = (&options.file, options.dry_run, &options.charset);
    let bar = Bar::new()?;
    let mapping = Mapping {
        columns: options.columns,
        ignored: options.ignored,
        enabled_when: options.enabled_when,
        charset: charset.clone(),
    };
    let table = read(file, &bar, |bytes| {
        read_users(bytes, &mapping, |line, lines| bar.show_line(line, lines))
    })?;
    let read_roles = |file| read(file, &bar, |bytes| read_authorities(bytes, charset.as_deref()));
    let authorities = options.roles.as_deref().map(read_roles).transpose()?;
    if let Some(encoding) = table.assumed_encoding {
        bar.print([format!(
            "The file is not UTF-8, so it is read as {encoding}; --charset changes that."
        )]);
    }
    let columns = report::describe_columns(&table);
    let known_login = match options.known_login {
        Some(name) => Some((name, bar.0.suspend(|| read_existing(options.password_stdin))?)),
        None => None,
    };

    let has_database = wired.replaced.storage || wired.database.exists().await?;
    let application = if has_database { open(wired).await? } else { &wired.application };
    let importer = &application.importer;
    let import_options = ImportOptions {
        authorities,
        prefix_roles: options.prefix_roles,
        role_names: role_names(options.map_role)?,
        scheme: options.scheme,
        trust_scheme: options.trust_scheme,
        known_login,
        allow_no_password: options.allow_no_password,
        drop_passwords: options.drop_passwords,
        replace: options.replace,
        has_database,
    };
    let plan = match importer.plan(table.rows, import_options, &bar).await {
        Ok(plan) => plan,
        Err(ImportError::BadRows(rows)) => {
            if dry_run {
                bar.print(columns);
            }
            bar.print(report::describe_errors(rows, dry_run));
            bail!("nothing was imported; fix the lines above in {}", file.display());
        }
        Err(error) => bail!("nothing was imported: {}", report::explain(&error)),
    };
    bar.print(columns);
    bar.print(report::describe_accounts(&plan.summary, options.roles.is_some()));
    let accounts = pluralize(plan.summary.accounts, "account");
    if !dry_run {
        if !has_database {
            bar.0.finish_and_clear();
            open_or_create(wired).await?;
        }
        importer.apply(plan, &operator(), &bar).await?;
    }
    drop(bar);
    print_line(format_args!("{} {accounts}", if dry_run { "Would import" } else { "Imported" }))
}

fn read<T>(
    file: &Path,
    bar: &Bar,
    parse: impl FnOnce(&[u8]) -> Result<T, TableError>,
) -> Result<T> {
    let failed =
        |error: &dyn std::error::Error| anyhow!("cannot import {}: {error}", file.display());
    parse(&std::fs::read(file).map_err(|error| failed(&error))?).map_err(|error| {
        if let TableError::Undecided(lines) = &error {
            bar.print(lines.clone());
        }
        failed(&error)
    })
}

fn role_names(pairs: Vec<(String, Option<Role>)>) -> Result<BTreeMap<String, Option<Role>>> {
    let mut names = BTreeMap::new();
    for (from, role) in pairs {
        ensure!(!names.contains_key(&from), "--map-role names {from:?} twice; give it one role");
        names.insert(from, role);
    }
    Ok(names)
}

fn parse_column(text: &str) -> Result<(Field, String), &'static str> {
    let (field, header) = text.split_once('=').ok_or("write FIELD=HEADER, as in name=user_id")?;
    Ok((field.parse()?, header.to_owned()))
}

fn parse_condition(text: &str) -> Result<(String, Vec<String>), &'static str> {
    let (header, values) = text.split_once('=').ok_or("write HEADER=VALUE, as in del_flag=0")?;
    Ok((header.to_owned(), values.split(',').map(str::to_owned).collect()))
}

fn parse_role(text: &str) -> Result<(String, Option<Role>), String> {
    let (from, to) = text.rsplit_once('=').ok_or("write FROM=ROLE, as in 1=ROLE_ADMIN")?;
    let role =
        (!to.is_empty()).then(|| Role::parse(to)).transpose().map_err(|error| error.to_string())?;
    Ok((from.trim().to_owned(), role))
}

impl Bar {
    fn new() -> Result<Self> {
        let style = ProgressStyle::with_template("{msg:8} {wide_bar} {pos}/{len}")?;
        let bar = ProgressBar::new(1).with_style(style).with_message("Reading");
        Ok(Self(bar.with_finish(ProgressFinish::AndClear)))
    }

    fn show_line(&self, line: u64, lines: u64) {
        if self.0.position() == 0 {
            self.0.set_length(lines);
        }
        self.0.set_position(line);
    }

    fn print(&self, lines: impl IntoIterator<Item = String>) {
        self.0.suspend(|| lines.into_iter().for_each(print_notice));
    }
}

impl ImportProgress for Bar {
    fn begin(&self, phase: ImportPhase, total: usize) {
        self.0.reset();
        self.0.set_length(total as u64);
        self.0.set_message(match phase {
            ImportPhase::Checking => "Checking",
            ImportPhase::Hashing => "Hashing",
            ImportPhase::Storing => "Storing",
        });
    }

    fn advance(&self, count: usize) {
        self.0.inc(count as u64);
    }
}
