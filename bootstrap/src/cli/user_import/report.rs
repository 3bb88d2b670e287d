//! Describes an import's columns, accounts and errors to the operator.

use std::collections::BTreeMap;

use axle_application::accounts::{ImportError, ImportSummary, RejectedRow, Remedy};
use axle_domain::BadRow;
use axle_user_import::UserTable;

use crate::cli::output::pluralize;

/// How many line numbers a dry run lists for each kind of error.
const LINES_SHOWN: usize = 8;

/// How many errors, or kinds of error, are printed.
const ERRORS_SHOWN: usize = 50;

/// Returns the first errors and a count of all. A dry run groups them by their cause.
pub(super) fn describe_errors(rows: Vec<RejectedRow>, is_grouped: bool) -> Vec<String> {
    let total = rows.len();
    let rows = rows.into_iter().map(with_hint);
    let mut lines = if is_grouped {
        group_by_cause(&Vec::from_iter(rows))
    } else {
        rows.take(ERRORS_SHOWN + 1).map(|row| row.to_string()).collect()
    };
    if lines.len() > ERRORS_SHOWN {
        lines.truncate(ERRORS_SHOWN);
        let advice = if is_grouped { "" } else { "; --dry-run groups them by cause" };
        lines.push(format!("The file has {} in all{advice}.", pluralize(total, "error")));
    }
    lines
}

/// Returns the message of an error, with the flags that would get past it.
pub(super) fn explain(error: &ImportError) -> String {
    let hint = match error {
        ImportError::UnknownScheme => {
            "--scheme takes the id of one of Spring's encoders, such as bcrypt, sha256 or MD5"
        }
        ImportError::KnownLoginMismatch { is_bare_digest: true } => {
            "no known recipe gives its digest, so check the password, name the salt's column with \
             --column salt=HEADER, or use --drop-passwords instead of --known-login"
        }
        ImportError::KnownLoginMismatch { is_bare_digest: false } => {
            "check the password, and --scheme if the value has no {label}, or use --drop-passwords \
             instead of --known-login"
        }
        ImportError::UnprovenDigests => {
            "--known-login NAME finds the recipe from one real password, and --trust-scheme imports them unchecked"
        }
        ImportError::DigestsAsPlainText => {
            "use --known-login NAME instead of --scheme noop, or together with it"
        }
        _ => return error.to_string(),
    };
    format!("{error}; {hint}")
}

/// Adds the flag that would let the row through to the row's cause.
fn with_hint(RejectedRow { row, remedy }: RejectedRow) -> BadRow {
    let Some(remedy) = remedy else { return row };
    let hint = match remedy {
        Remedy::AllowNoPassword => {
            "--allow-no-password imports an account that cannot log in until it is given one"
        }
        Remedy::NameScheme => {
            "--scheme ID names the encoder of values without a {label}, such as sha256, or noop for plain \
             text, and --drop-passwords imports the account without a password"
        }
        Remedy::GiveKnownLogin => {
            "it looks like a digest, so use --known-login NAME to find its recipe, from the real password of a user who has such a digest"
        }
        Remedy::GiveKnownLoginForSalt => "--known-login NAME finds that out from one real password",
        Remedy::DropPasswords => "--drop-passwords imports the account without a password",
        Remedy::IgnoreTotpColumn => {
            "correct it, or drop every second factor with --ignore-column HEADER"
        }
        Remedy::Replace => {
            "--replace replaces it, because an import created it and nobody has used it"
        }
        Remedy::MapRole => {
            "--map-role FROM=ROLE_NAME renames a role, and --map-role FROM= drops one"
        }
        Remedy::PrefixRoles => "--prefix-roles turns admin and user:read into such names",
        Remedy::ChooseNameColumn => {
            "correct it, or take the names from another column with --column name=HEADER"
        }
        Remedy::ChooseIdColumn => "use --column id=HEADER or --ignore-column HEADER",
        Remedy::IgnoreIdColumn => "--ignore-column HEADER leaves the ids out",
        Remedy::IgnoreDifferingColumns => {
            "remove a row, or if the table is a join, use --column roles=HEADER and --ignore-column HEADER for what else differs"
        }
    };
    BadRow { cause: format!("{}; {hint}", row.cause), ..row }
}

pub(super) fn describe_columns(table: &UserTable) -> Vec<String> {
    let sources = table.sources.iter().map(|(field, source)| format!("{field:8} <- {source}"));
    let ignored = (!table.ignored_columns.is_empty())
        .then(|| format!("These columns are ignored: {}.", table.ignored_columns.join(", ")));
    let warnings = table.warnings.iter().map(|warning| format!("warning: {warning}"));
    sources.chain(ignored).chain(warnings).collect()
}

pub(super) fn describe_accounts(summary: &ImportSummary, has_roles_file: bool) -> Vec<String> {
    let list = |counts: &BTreeMap<String, usize>| {
        Vec::from_iter(counts.iter().map(|(name, count)| format!("{name} {count}"))).join(", ")
    };
    let without_roles = if has_roles_file {
        "who are disabled, as Spring refuses them"
    } else {
        "who get only ROLE_USER"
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
        ("With a second factor", summary.second_factors, "who have no recovery codes yet"),
        ("Replaced", summary.replaced, "from an earlier import"),
        (
            "Not replaced",
            summary.not_replaced,
            "from earlier imports, which this file does not name",
        ),
        (
            "warning: With an unconfirmed digest",
            summary.unproven_digests,
            "who cannot log in if --scheme is wrong; --known-login NAME checks that",
        ),
    ];
    let disabled = summary.accounts - summary.enabled;
    let mut lines = vec![
        format!("Accounts: {} enabled, {disabled} disabled", summary.enabled),
        format!("Roles: {}", list(&summary.roles)),
    ];
    if !summary.schemes.is_empty() {
        lines.push(format!("Schemes: {}", list(&summary.schemes)));
    }
    lines.extend(summary.recipe.iter().map(|recipe| format!("Recipe: {recipe}")));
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
