//! Reads a table of authorities that is kept apart from its users.

use axle_domain::{AuthorityRow, AuthorityTable, UserKey};

use crate::file::{File, unclosed_quote};
use crate::header::{EMAILS, Header, ROLES, USER_NAMES};
use crate::{TableError, cell};

/// In order of rank. A bare `id` or `name` is as likely to be the role's own, so neither is here.
const KEYS: [(UserKey, &[&str]); 3] = [
    (UserKey::Id, &["userid", "usersid", "uid", "accountid", "memberid"]),
    (UserKey::UserName, USER_NAMES),
    (UserKey::Email, EMAILS),
];

pub fn read_authorities(bytes: &[u8]) -> Result<AuthorityTable, TableError> {
    let file = File::decode(bytes)?;
    let (headers, rows) =
        file.table(|it| columns(it).is_some()).ok_or(TableError::NoAuthorityHeader)?;
    let (key, user, role) = columns(&headers).ok_or(TableError::NoAuthorityHeader)?;
    // A grant that is revoked or has expired must not become a role.
    if let Some(header) = headers.iter().find(|header| header.hints_at_status()) {
        return Err(TableError::StatusOfAuthorities(header.text.clone()));
    }
    let rows = rows.map(|row| {
        let (line, record) = row?;
        let [user, roles] = [user, role].map(|at| record.get(at).unwrap_or_default());
        if record.as_slice().contains('\n') {
            return Err(unclosed_quote(line));
        }
        Ok(AuthorityRow {
            line,
            user: user.trim().to_owned(),
            authorities: cell::authorities(roles),
        })
    });
    let rows: Vec<_> = rows.collect();
    if rows.is_empty() { Err(TableError::NoRows) } else { Ok(AuthorityTable { key, rows }) }
}

fn columns(headers: &[Header]) -> Option<(UserKey, usize, usize)> {
    let only = |usual: &[&str]| {
        let mut found = (0..headers.len()).filter(|&at| headers[at].is_among(usual));
        found.next().filter(|_| found.next().is_none())
    };
    let (key, user) = KEYS.into_iter().find_map(|(key, usual)| Some((key, only(usual)?)))?;
    Some((key, user, only(ROLES)?))
}
