//! Reads a table of users.

use std::hash::{BuildHasher, RandomState};

use axle_domain::{BadRow, ImportRow, PasswordHash};
use csv::StringRecord;

use crate::columns::Columns;
use crate::file::{File, unclosed_quote};
use crate::{Mapping, TableError, cell};

/// What a file of users holds.
pub struct UserTable {
    pub rows: Vec<Result<ImportRow, BadRow>>,
    /// The encoding that was assumed, if the file is neither marked nor UTF-8.
    pub assumed_encoding: Option<&'static str>,
    /// Each field, and in words what feeds it.
    pub sources: Vec<(&'static str, String)>,
    /// The headers of the columns that were not read.
    pub ignored_columns: Vec<String>,
    /// Those of them that seem to hold roles or salts.
    pub doubtful_columns: Vec<String>,
}

pub fn read_users(bytes: &[u8], mapping: &Mapping) -> Result<UserTable, TableError> {
    let file = File::decode(bytes)?;
    let (headers, rows) =
        file.table(|it| Columns::is_header(it, mapping)).ok_or(TableError::NoHeader)?;
    let (columns, hasher) = (Columns::choose(headers, mapping)?, RandomState::new());
    let rows: Vec<_> = rows
        .map(|it| it.and_then(|(line, record)| row(&columns, &hasher, line, &record)))
        .collect();
    if rows.is_empty() {
        return Err(TableError::NoRows);
    }
    let doubtful = columns.unused().filter(|it| it.hints_at_roles() || it.has_any(&["salt"]));
    Ok(UserTable {
        rows,
        assumed_encoding: file.assumed_encoding,
        sources: columns.sources(),
        ignored_columns: columns.unused().map(|header| header.text.clone()).collect(),
        doubtful_columns: doubtful.map(|header| header.text.clone()).collect(),
    })
}

fn row(
    columns: &Columns,
    hasher: &RandomState,
    line: u64,
    record: &StringRecord,
) -> Result<ImportRow, BadRow> {
    let at = |column: usize| record.get(column).unwrap_or_default();
    let password = at(columns.password);
    if password.contains('\n') {
        return Err(unclosed_quote(line));
    }
    let (mut is_enabled, mut unreadable) = (true, Vec::new());
    for &(column, status) in &columns.statuses {
        match status.admits(&columns.headers[column].text, at(column)) {
            Ok(admits) => is_enabled &= admits,
            Err(cause) => unreadable.push(cause),
        }
    }
    let fingerprint = |_| hasher.hash_one(Vec::from_iter(columns.compared.iter().copied().map(at)));
    Ok(ImportRow {
        line,
        name: cell::text(at(columns.name)).unwrap_or_default(),
        user_name: columns.user_name.map(at).and_then(cell::text),
        id: columns.id.map(at).and_then(cell::text),
        stored_password: (!cell::is_null(password)).then(|| PasswordHash::new(password.to_owned())),
        authorities: cell::authorities(columns.roles.map_or("", at)),
        enabled: if unreadable.is_empty() { Ok(is_enabled) } else { Err(unreadable) },
        fingerprint: columns.roles.map(fingerprint),
    })
}
