//! What the operator says about the columns of a table.

use std::str::FromStr;

/// A field of an account that a column can supply.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Field {
    Name,
    Password,
    Enabled,
    Roles,
    Id,
    Salt,
    Totp,
    /// Whether the user's TOTP secret is in use.
    TotpEnabled,
}

const FIELDS: [(Field, &str); 8] = [
    (Field::Name, "name"),
    (Field::Password, "password"),
    (Field::Enabled, "enabled"),
    (Field::Roles, "roles"),
    (Field::Id, "id"),
    (Field::Salt, "salt"),
    (Field::Totp, "totp"),
    (Field::TotpEnabled, "totp-enabled"),
];

/// The operator's choices from `--column`, `--ignore-column`, `--enabled-when` and `--charset`.
#[derive(Default)]
pub struct Mapping {
    pub columns: Vec<(Field, String)>,
    pub ignored: Vec<String>,
    /// Each header, with the values of which an enabled user has one.
    pub enabled_when: Vec<(String, Vec<String>)>,
    pub charset: Option<String>,
}

impl Mapping {
    /// Returns the headers that the operator has mapped to a field.
    pub(crate) fn headers_for(&self, field: Field) -> impl Iterator<Item = &str> {
        let mapped = self.columns.iter().filter(move |(target, _)| *target == field);
        mapped.map(|(_, header)| header.as_str())
    }
}

impl Field {
    pub(crate) fn as_str(self) -> &'static str {
        FIELDS.iter().find(|(field, _)| *field == self).map_or("", |(_, name)| name)
    }
}

impl FromStr for Field {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let found = FIELDS.iter().find(|(_, name)| name.eq_ignore_ascii_case(text));
        let known =
            "the fields are name, password, enabled, roles, id, salt, totp and totp-enabled";
        found.map(|(field, _)| *field).ok_or(known)
    }
}
