//! Reads a table of authorities that is kept apart from its users.

use axle_domain::{AuthorityRow, AuthorityTable, UserKey};

use crate::file::{File, cut_short, unclosed_quote};
use crate::header::{EMAILS, Header, ROLES, USER_NAMES};
use crate::profile::Profile;
use crate::review::may_limit_grants;
use crate::{TableError, cell};

/// The headers that can identify the user, in order of preference. A bare `id` or `name` is not
/// among them, because it is as likely to be the role's.
const KEYS: [(UserKey, &[&str]); 3] = [
    (UserKey::Id, &["userid", "usersid", "uid", "accountid", "memberid"]),
    (UserKey::UserName, USER_NAMES),
    (UserKey::Email, EMAILS),
];

/// Reads a table in which each row grants authorities to one user.
pub fn read_authorities(bytes: &[u8], charset: Option<&str>) -> Result<AuthorityTable, TableError> {
    let file = File::decode(bytes, charset)?;
    let (headers, rows) =
        file.table(|headers| columns(headers).is_some(), TableError::NoAuthorityHeader)?;
    let (key, user, role) = columns(&headers).ok_or(TableError::NoAuthorityHeader)?;
    // A grant that is revoked or has expired must not become a role.
    if let Some(header) = headers.iter().find(|header| header.hints_at_status()) {
        return Err(TableError::StatusOfAuthorities(header.text.clone()));
    }
    let is_other = |index: &usize| ![user, role].contains(index) && !headers[*index].is_id();
    let mut others: Vec<_> =
        (0..headers.len()).filter(is_other).map(|index| (index, Profile::default())).collect();
    let rows = rows.map(|row| {
        let (line, record) = row?;
        for (index, profile) in &mut others {
            profile.add(record.get(*index).unwrap_or_default());
        }
        let [user, roles] = [user, role].map(|index| record.get(index).unwrap_or_default());
        if record.as_slice().contains('\n') {
            return Err(unclosed_quote(line));
        }
        let is_needed = |index: &usize| is_other(index) && !headers[*index].is_description();
        if let Some(missing) = (record.len()..headers.len()).find(is_needed) {
            return Err(cut_short(line, &headers[missing]));
        }
        Ok(AuthorityRow {
            line,
            user: user.trim().to_owned(),
            authorities: cell::authorities(roles),
        })
    });
    let rows: Vec<_> = rows.collect();
    if rows.is_empty() {
        return Err(TableError::NoRows);
    }
    if let Some((index, _)) =
        others.iter().find(|(index, profile)| may_limit_grants(&headers[*index], profile))
    {
        return Err(TableError::StatusOfAuthorities(headers[*index].text.clone()));
    }
    Ok(AuthorityTable { key, rows })
}

/// Returns how the table identifies users, the index of that column, and the index of the role's
/// column.
fn columns(headers: &[Header]) -> Option<(UserKey, usize, usize)> {
    let only = |known_names: &[&str]| {
        let mut found = (0..headers.len()).filter(|&index| headers[index].is_among(known_names));
        found.next().filter(|_| found.next().is_none())
    };
    let (key, user) =
        KEYS.into_iter().find_map(|(key, known_names)| Some((key, only(known_names)?)))?;
    Some((key, user, only(ROLES)?))
}
