//! What a column's header says that it holds, in any spelling.

use crate::status::Status;

/// In order of rank: of two candidates for the name, the one in the earlier list wins.
pub(crate) const NAMES: [&[&str]; 3] = [EMAILS, USER_NAMES, &["name"]];
pub(crate) const EMAILS: &[&str] = &["email", "emailaddress", "emailid", "mail", "useremail"];
pub(crate) const USER_NAMES: &[&str] =
    &["username", "login", "loginname", "loginid", "userlogin", "user"];
pub(crate) const PASSWORDS: &[&str] = &[
    "password",
    "passwordhash",
    "passworddigest",
    "passwordencrypted",
    "encryptedpassword",
    "encodedpassword",
    "hashedpassword",
    "cryptedpassword",
    "userpassword",
    "userpass",
    "userpwd",
    "passwd",
    "pass",
    "passhash",
    "pwd",
    "pwdhash",
    "pw",
];
pub(crate) const ROLES: &[&str] = &[
    "roles",
    "role",
    "rolename",
    "rolenames",
    "userrole",
    "userroles",
    "authority",
    "authorities",
    "authorityname",
    "authoritynames",
];
pub(crate) const IDS: &[&str] = &["id", "userid", "uid"];

/// Parts of a header that hint at whether an account may be used.
const STATUS_HINTS: [&str; 21] = [
    "status", "lock", "expir", "enabl", "disabl", "activ", "delet", "delflag", "remov", "archiv",
    "banned", "isban", "suspen", "verif", "confirm", "approv", "valid", "frozen", "terminat",
    "revok", "closed",
];

/// With one of these, a header names something else, as `activation_key` and `last_active` do.
const NO_STATUS: [&str; 6] = ["key", "token", "code", "secret", "last", "activity"];

/// One cell of the header row.
pub(crate) struct Header {
    pub(crate) text: String,
    /// Its letters and digits, in lower case.
    pub(crate) plain: String,
}

impl Header {
    pub(crate) fn new(cell: &str) -> Self {
        let plain = cell.to_lowercase().replace(|c: char| !c.is_alphanumeric(), "");
        Self { text: cell.trim().to_owned(), plain }
    }

    pub(crate) fn is_among(&self, names: &[&str]) -> bool {
        names.contains(&self.plain.as_str())
    }

    pub(crate) fn status(&self) -> Option<Status> {
        Status::named(&self.plain)
    }

    pub(crate) fn hints_at_status(&self) -> bool {
        self.has_any(&["status"])
            || self.plain.ends_with("state")
            || (self.has_any(&STATUS_HINTS) && !self.has_any(&NO_STATUS))
    }

    /// A join's rows for one user differ in such columns.
    pub(crate) fn hints_at_roles(&self) -> bool {
        self.has_any(&["role", "authorit", "permission", "admin", "superuser"])
    }

    pub(crate) fn has_any(&self, parts: &[&str]) -> bool {
        parts.iter().any(|part| self.plain.contains(part))
    }
}
