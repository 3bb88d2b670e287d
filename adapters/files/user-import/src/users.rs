//! Reads a table of users.

use std::collections::HashSet;
use std::hash::{BuildHasher, RandomState};

use axle_domain::{BadRow, ImportRow, PasswordHash, Token};
use csv::StringRecord;

use crate::columns::Columns;
use crate::file::{File, cut_short, unclosed_quote};
use crate::profile::Profile;
use crate::review::review;
use crate::{Mapping, TableError, cell, totp};

/// The rows of a user table, and a report of how its columns were read.
pub struct UserTable {
    pub rows: Vec<Result<ImportRow, BadRow>>,
    /// The encoding that was assumed, if the file has no byte-order mark and is not UTF-8.
    pub assumed_encoding: Option<&'static str>,
    /// Each field's name, with a description of the column that supplies it.
    pub sources: Vec<(&'static str, String)>,
    /// The headers of the columns that were not read.
    pub ignored_columns: Vec<String>,
    pub warnings: Vec<String>,
}

/// Reads a table. `on_line` is called with the current line and the number of lines.
pub fn read_users(
    bytes: &[u8],
    mapping: &Mapping,
    on_line: impl Fn(u64, u64),
) -> Result<UserTable, TableError> {
    let file = File::decode(bytes, mapping.charset.as_deref())?;
    let (headers, records) =
        file.table(|headers| Columns::is_header(headers, mapping), TableError::NoHeader)?;
    let columns = Columns::choose(headers, mapping)?;
    let (hasher, line_count) = (RandomState::new(), file.line_count());
    let status_columns = columns.statuses.iter().map(|(index, _)| *index);
    let profiled: HashSet<_> = status_columns.chain(columns.unread.iter().copied()).collect();
    let mut profiles = vec![Profile::default(); columns.headers.len()];
    let mut seen_names = HashSet::new();
    let mut rows = Vec::new();
    for record in records {
        if let Ok((line, cells)) = &record {
            on_line(*line, line_count);
            let name = cells.get(columns.name).unwrap_or_default();
            if file.assumed_encoding == Some("windows-1252") && looks_garbled(name) {
                return Err(TableError::UnsureCharset(*line));
            }
            // A join repeats each user, which must not make their values look like codes.
            let is_new_user = seen_names.insert(hasher.hash_one(name));
            for &index in &profiled {
                if is_new_user || columns.headers[index].describes_role() {
                    profiles[index].add(cells.get(index).unwrap_or_default());
                }
            }
        }
        rows.push(record.and_then(|(line, cells)| read_row(&columns, &hasher, line, &cells)));
    }
    if rows.is_empty() {
        return Err(TableError::NoRows);
    }
    let mut warnings = review(&columns, &profiles)?;
    let is_disabled =
        |row: &Result<ImportRow, BadRow>| row.as_ref().is_ok_and(|row| row.enabled == Ok(false));
    if !mapping.enabled_when.is_empty() && rows.iter().all(is_disabled) {
        return Err(TableError::NobodyEnabled);
    }
    let doubtful =
        columns.unused().filter(|header| header.hints_at_roles() || header.has_any(&["salt"]));
    warnings.extend(
        doubtful.map(|header| {
            format!("`{}` seems to hold roles or salts, and is not read", header.text)
        }),
    );
    Ok(UserTable {
        rows,
        assumed_encoding: file.assumed_encoding,
        sources: columns.sources(),
        ignored_columns: columns.unused().map(|header| header.text.clone()).collect(),
        warnings,
    })
}

/// Returns whether a name that was read as Windows-1252 has a symbol, or three accented letters in a
/// row. Other alphabets look like that in this encoding, and Western European names do not.
fn looks_garbled(name: &str) -> bool {
    let is_symbol =
        |c: char| !c.is_ascii() && !c.is_alphabetic() && !c.is_whitespace() && c != '\u{2019}';
    name.contains(is_symbol)
        || name.split(|c: char| c.is_ascii()).any(|run| run.chars().count() >= 3)
}

fn read_row(
    columns: &Columns,
    hasher: &RandomState,
    line: u64,
    record: &StringRecord,
) -> Result<ImportRow, BadRow> {
    let cell_at = |column: usize| record.get(column).unwrap_or_default();
    let password = cell_at(columns.password);
    if password.contains('\n') {
        return Err(unclosed_quote(line));
    }
    if let Some(missing) = columns.restricting().find(|&column| column >= record.len()) {
        return Err(cut_short(line, &columns.headers[missing]));
    }
    let mut is_enabled = true;
    let mut unreadable = Vec::new();
    for (column, status) in &columns.statuses {
        match status.allows_login(&columns.headers[*column].text, cell_at(*column)) {
            Ok(allows_login) => is_enabled &= allows_login,
            Err(cause) => unreadable.push(cause),
        }
    }
    let totp_secret = read_totp_secret(columns, record).unwrap_or_else(|cause| {
        unreadable.push(cause);
        None
    });
    let fingerprint =
        |_| hasher.hash_one(Vec::from_iter(columns.compared.iter().copied().map(cell_at)));
    Ok(ImportRow {
        line,
        name: cell::text(cell_at(columns.name)).unwrap_or_default(),
        user_name: columns.user_name.map(cell_at).and_then(cell::text),
        id: columns.id.map(cell_at).and_then(cell::text),
        stored_password: (!cell::is_null(password)).then(|| PasswordHash::new(password.to_owned())),
        salt: columns.salt.map(cell_at).and_then(cell::text),
        totp_secret,
        authorities: cell::authorities(columns.roles.map_or("", cell_at)),
        enabled: if unreadable.is_empty() { Ok(is_enabled) } else { Err(unreadable) },
        fingerprint: columns.roles.map(fingerprint),
    })
}

/// Returns the user's TOTP secret, if they have one that is in use.
fn read_totp_secret(columns: &Columns, record: &StringRecord) -> Result<Option<Token>, String> {
    let Some(column) = columns.totp else { return Ok(None) };
    let text = record.get(column).and_then(cell::text);
    if let Some(switch) = columns.totp_enabled {
        let header = &columns.headers[switch].text;
        let code = cell::code(record.get(switch).unwrap_or_default());
        match cell::boolean(&code) {
            Some(true) if text.is_some() => {}
            Some(true) => {
                return Err(format!(
                    "`{header}` is true, but the TOTP secret is missing; add it, or set `{header}` to false"
                ));
            }
            None if !code.is_empty() => {
                return Err(format!(
                    "`{header}` must be true, false or empty; correct it in the export"
                ));
            }
            Some(false) | None => return Ok(None),
        }
    }
    let Some(text) = text else { return Ok(None) };
    let secret = totp::secret(&text).map_err(|problem| {
        let header = &columns.headers[column].text;
        format!("the URI in `{header}` {problem}; empty the cell to import the user without a second factor")
    })?;
    Ok(Some(Token::new(secret)))
}
