//! Finds the columns in a header, and reads a row by them.

use axle_domain::{BadRow, Email, ImportRow, PasswordHash, Roles};
use csv::StringRecord;

use crate::TableError;

pub(crate) struct Columns {
    email: usize,
    password: usize,
    enabled: Option<usize>,
    roles: Option<usize>,
    width: usize,
    pub(crate) ignored: Vec<String>,
}

impl Columns {
    /// `None` if this row is not the header.
    pub(crate) fn find(header: &StringRecord) -> Option<Result<Self, TableError>> {
        let plain = |cell: &str| cell.to_lowercase().replace(|c: char| !c.is_alphanumeric(), "");
        let names: Vec<_> = header.iter().map(plain).collect();
        let position = |name: &str| names.iter().position(|found| found == name);
        let email = position("email").or_else(|| position("username"))?;
        let (password, enabled, roles) =
            (position("password")?, position("enabled"), position("roles"));

        let is_repeated = |name: &&str| names.iter().filter(|found| found == name).count() > 1;
        let known = ["email", "username", "password", "enabled", "roles"];
        if let Some(name) = known.into_iter().find(is_repeated) {
            return Some(Err(TableError::RepeatedColumn(name)));
        }
        let used = [Some(email), Some(password), enabled, roles];
        let ignored = header.iter().enumerate().filter(|(at, _)| !used.contains(&Some(*at)));
        let ignored = ignored.map(|(_, name)| name.trim().to_owned()).filter(|n| !n.is_empty());
        let (width, ignored) = (header.len(), ignored.collect());
        Some(Ok(Self { email, password, enabled, roles, width, ignored }))
    }

    pub(crate) fn read(&self, line: u64, record: &StringRecord) -> Result<ImportRow, BadRow> {
        self.row(line, record).map_err(|cause| BadRow { line, cause })
    }

    /// No cause quotes a cell: in a shifted row, any of them may be a password.
    fn row(&self, line: u64, record: &StringRecord) -> Result<ImportRow, String> {
        if record.iter().skip(self.width).any(|cell| !cell.trim().is_empty()) {
            return Err("the row has more cells than the header; \
                        put quotes around a value that contains the separator"
                .to_owned());
        }
        let cell = |at: usize| record.get(at).unwrap_or_default();
        let email = Email::parse(cell(self.email)).map_err(|error| error.to_string())?;
        let password = cell(self.password);
        if password.trim().is_empty() {
            return Err("the password is missing".to_owned());
        }
        // An unclosed quote swallows the rows below it, which must not vanish unnoticed.
        let holds_rows = |cell: &str| cell.lines().skip(1).any(looks_like_a_row);
        if password.contains('\n') || record.iter().any(holds_rows) {
            return Err("a quote is not closed, so the next rows are read as one cell".to_owned());
        }
        Ok(ImportRow {
            line,
            email,
            stored_password: PasswordHash::new(password.to_owned()),
            enabled: self.enabled.map_or(Ok(true), |at| flag(cell(at)))?,
            roles: roles(self.roles.map_or("", cell))?,
        })
    }
}

fn looks_like_a_row(line: &str) -> bool {
    line.contains('@') && ["{", "$2", "$argon2"].iter().any(|mark| line.contains(mark))
}

/// An empty cell is refused: guessing "yes" could let a disabled account in.
fn flag(cell: &str) -> Result<bool, String> {
    match cell.trim().to_lowercase().as_str() {
        "true" | "t" | "yes" | "y" | "1" => Ok(true),
        "false" | "f" | "no" | "n" | "0" => Ok(false),
        _ => Err("`enabled` must be true or false, t or f, yes or no, or 1 or 0".to_owned()),
    }
}

/// Takes lists as `string_agg`, `array_agg` and people write them.
fn roles(cell: &str) -> Result<Roles, String> {
    if ["NULL", "\\N", "{NULL}"].contains(&cell.trim()) {
        return Ok(Roles::default());
    }
    let names = cell.split(|c: char| c.is_whitespace() || ",;|{}[]\"".contains(c));
    Roles::parse(names.filter(|name| !name.is_empty())).map_err(|_| {
        "`roles` must list up to 64 names like ROLE_ADMIN: ROLE_, then capitals, digits or _"
            .to_owned()
    })
}
