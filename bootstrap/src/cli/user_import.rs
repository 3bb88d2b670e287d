//! The `axle user import` command, which creates accounts from a CSV file.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow, bail};
use axle_application::accounts::{ImportError, ImportOptions, ImportSummary, RejectedRow, Remedy};
use axle_domain::BadRow;
use axle_user_import::{Field, Mapping, TableError, UserTable};
use clap::Args;
use indicatif::ProgressBar;

use super::output::{pluralize, print_line, print_notice};
use super::{open, open_or_create, operator};
use crate::wiring::Wired;

/// How many line numbers a dry run lists for each kind of error.
const LINES_SHOWN: usize = 8;

#[derive(Args)]
pub(super) struct Options {
    file: PathBuf,
    /// Check the file and store nothing
    #[arg(long)]
    dry_run: bool,
    /// Take name, password, enabled, roles or id from this column; may be repeated
    #[arg(long = "column", value_name = "FIELD=HEADER", value_parser = parse_column)]
    columns: Vec<(Field, String)>,
    /// Do not read this column; may be repeated
    #[arg(long = "ignore-column", value_name = "HEADER")]
    ignored: Vec<String>,
    /// Read roles from this table too, by name or by id
    #[arg(long, value_name = "FILE")]
    roles: Option<PathBuf>,
    /// Turn admin into ROLE_ADMIN, and user:read into ROLE_USER_READ
    #[arg(long)]
    prefix_roles: bool,
    /// The Spring encoder that made the values without a {label}, such as sha256 or MD5
    #[arg(long, value_name = "ID")]
    scheme: Option<String>,
    /// Import users without a password, who cannot log in until they are given one
    #[arg(long)]
    allow_no_password: bool,
}

pub(super) async fn run(options: Options, wired: &Wired) -> Result<()> {
    let Options { file, dry_run, columns, ignored, roles, prefix_roles, scheme, allow_no_password } =
        options;
    let table =
        read(&file, |bytes| axle_user_import::read_users(bytes, &Mapping { columns, ignored }))?;
    let authorities =
        roles.as_ref().map(|file| read(file, axle_user_import::read_authorities)).transpose()?;
    if let Some(encoding) = table.assumed_encoding {
        print_notice(format_args!("The file is not UTF-8, so it is read as {encoding}."));
    }
    let columns = describe_columns(&table);

    let has_database = wired.replaced.storage || wired.database.exists().await?;
    let application = if has_database { open(wired).await? } else { &wired.application };
    let importer = &application.importer;
    let options =
        ImportOptions { authorities, prefix_roles, scheme, allow_no_password, has_database };
    let plan = match importer.plan(table.rows, options).await {
        Err(ImportError::BadRows(rows)) => {
            let rows: Vec<_> = rows.into_iter().map(with_hint).collect();
            if dry_run {
                for line in columns.into_iter().chain(group_by_cause(&rows)) {
                    print_notice(line);
                }
            } else {
                for row in &rows {
                    print_notice(row);
                }
            }
            bail!("nothing was imported; fix the lines above in {}", file.display());
        }
        Err(ImportError::UnknownScheme) => {
            bail!(
                "--scheme takes the id of one of Spring's encoders, such as bcrypt, sha256 or MD5"
            );
        }
        plan => plan?,
    };
    for line in columns.into_iter().chain(describe_accounts(&plan.summary, roles.is_some())) {
        print_notice(line);
    }
    let count = plan.summary.accounts;
    let accounts = pluralize(count, "account");
    if dry_run {
        return print_line(format_args!("Would import {accounts}"));
    }
    if !has_database {
        open_or_create(wired).await?;
    }
    // The progress bar is drawn only if standard error is a terminal.
    let progress = ProgressBar::new(count as u64);
    let imported = importer.apply(plan, &operator(), || progress.inc(1)).await;
    progress.finish_and_clear();
    imported?;
    print_line(format_args!("Imported {accounts}"))
}

/// Adds the flag that would let the row through to the row's cause.
fn with_hint(RejectedRow { row, remedy }: RejectedRow) -> BadRow {
    let Some(remedy) = remedy else { return row };
    let hint = match remedy {
        Remedy::AllowNoPassword => {
            "--allow-no-password imports an account that cannot log in until it is given one"
        }
        Remedy::PrefixRoles => "--prefix-roles turns admin and user:read into such names",
        Remedy::ChooseNameColumn => "--column name=HEADER takes the names from another column",
        Remedy::ChooseIdColumn => "use --column id=HEADER or --ignore-column",
        Remedy::IgnoreIdColumn => "--ignore-column leaves the ids out",
        Remedy::IgnoreDifferingColumns => "remove a row, or --ignore-column what differs",
    };
    BadRow { cause: format!("{}; {hint}", row.cause), ..row }
}

fn parse_column(text: &str) -> Result<(Field, String), &'static str> {
    let (field, header) = text.split_once('=').ok_or("write FIELD=HEADER, as in name=user_id")?;
    Ok((field.parse()?, header.to_owned()))
}

fn read<T>(file: &Path, parse: impl FnOnce(&[u8]) -> Result<T, TableError>) -> Result<T> {
    let read = || anyhow::Ok(parse(&std::fs::read(file)?)?);
    read().map_err(|error| anyhow!("cannot import {}: {error}", file.display()))
}

fn describe_columns(table: &UserTable) -> Vec<String> {
    let sources = table.sources.iter().map(|(field, source)| format!("{field:8} <- {source}"));
    let lists = [
        ("These columns are ignored", &table.ignored_columns),
        ("warning: these seem to hold roles or salts, and are not read", &table.suspect_columns),
    ];
    let lists = lists.into_iter().filter(|(_, list)| !list.is_empty());
    sources.chain(lists.map(|(text, list)| format!("{text}: {}.", list.join(", ")))).collect()
}

fn describe_accounts(summary: &ImportSummary, has_roles_file: bool) -> Vec<String> {
    let list = |counts: &BTreeMap<String, usize>| {
        Vec::from_iter(counts.iter().map(|(name, count)| format!("{name} {count}"))).join(", ")
    };
    let without_roles = if has_roles_file {
        "and so are disabled, as Spring refuses them"
    } else {
        "and get ROLE_USER alone"
    };
    let notes = [
        ("Without a role", summary.without_authority, without_roles),
        (
            "Without a password",
            summary.without_password,
            "who cannot log in until they are given one",
        ),
        (
            "With a weak hash",
            summary.weak_hashes,
            "until their first login; `axle user list --weak` shows them",
        ),
    ];
    let disabled = summary.accounts - summary.enabled;
    let mut lines = vec![
        format!("Accounts: {} enabled, {disabled} disabled", summary.enabled),
        format!("Roles: {}", list(&summary.roles)),
        format!("Schemes: {}", list(&summary.schemes)),
    ];
    for (label, count, consequence) in notes {
        if count > 0 {
            lines.push(format!("{label}: {count}, {consequence}"));
        }
    }
    lines
}

/// Returns one line for each cause of error, in the order in which the causes first occur.
fn group_by_cause(rows: &[BadRow]) -> Vec<String> {
    let mut kinds = BTreeMap::<_, Vec<&BadRow>>::new();
    for row in rows {
        kinds.entry((row.is_of_authorities, &row.cause)).or_default().push(row);
    }
    let mut kinds: Vec<_> = kinds.into_values().collect();
    kinds.sort();
    let describe = |rows: &Vec<&BadRow>| match &rows[..] {
        [first, _, ..] => {
            let lines =
                Vec::from_iter(rows.iter().take(LINES_SHOWN).map(|row| row.line.to_string()));
            let more = if rows.len() > LINES_SHOWN { ", …" } else { "" };
            let table = if first.is_of_authorities { " of the roles" } else { "" };
            format!(
                "{} rows{table} (lines {}{more}): {}",
                rows.len(),
                lines.join(", "),
                first.cause
            )
        }
        rows => rows.iter().map(ToString::to_string).collect(),
    };
    kinds.iter().map(describe).collect()
}
