//! Reads a table of users.

use std::hash::{BuildHasher, RandomState};

use axle_domain::{BadRow, ImportRow, PasswordHash};
use csv::StringRecord;

use crate::columns::Columns;
use crate::file::{File, unclosed_quote};
use crate::{Mapping, TableError, cell};

/// The rows of a user table, and a report of how its columns were read.
pub struct UserTable {
    pub rows: Vec<Result<ImportRow, BadRow>>,
    /// The encoding that was assumed, if the file has no byte-order mark and is not UTF-8.
    pub assumed_encoding: Option<&'static str>,
    /// Each field's name, with a description of the column that supplies it.
    pub sources: Vec<(&'static str, String)>,
    /// The headers of the columns that were not read.
    pub ignored_columns: Vec<String>,
    /// The headers of the ignored columns that seem to hold roles or salts.
    pub suspect_columns: Vec<String>,
}

pub fn read_users(bytes: &[u8], mapping: &Mapping) -> Result<UserTable, TableError> {
    let file = File::decode(bytes)?;
    let (headers, rows) =
        file.table(|headers| Columns::is_header(headers, mapping)).ok_or(TableError::NoHeader)?;
    let columns = Columns::choose(headers, mapping)?;
    let hasher = RandomState::new();
    let rows: Vec<_> = rows
        .map(|row| row.and_then(|(line, record)| read_row(&columns, &hasher, line, &record)))
        .collect();
    if rows.is_empty() {
        return Err(TableError::NoRows);
    }
    let doubtful =
        columns.unused().filter(|header| header.hints_at_roles() || header.has_any(&["salt"]));
    Ok(UserTable {
        rows,
        assumed_encoding: file.assumed_encoding,
        sources: columns.sources(),
        ignored_columns: columns.unused().map(|header| header.text.clone()).collect(),
        suspect_columns: doubtful.map(|header| header.text.clone()).collect(),
    })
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
    let mut is_enabled = true;
    let mut unreadable = Vec::new();
    for &(column, status) in &columns.statuses {
        match status.allows_login(&columns.headers[column].text, cell_at(column)) {
            Ok(allows_login) => is_enabled &= allows_login,
            Err(cause) => unreadable.push(cause),
        }
    }
    let fingerprint =
        |_| hasher.hash_one(Vec::from_iter(columns.compared.iter().copied().map(cell_at)));
    Ok(ImportRow {
        line,
        name: cell::text(cell_at(columns.name)).unwrap_or_default(),
        user_name: columns.user_name.map(cell_at).and_then(cell::text),
        id: columns.id.map(cell_at).and_then(cell::text),
        stored_password: (!cell::is_null(password)).then(|| PasswordHash::new(password.to_owned())),
        authorities: cell::authorities(columns.roles.map_or("", cell_at)),
        enabled: if unreadable.is_empty() { Ok(is_enabled) } else { Err(unreadable) },
        fingerprint: columns.roles.map(fingerprint),
    })
}
