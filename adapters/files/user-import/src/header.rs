//! Recognises what a column holds from its header, in any spelling.

use crate::status::Status;

/// The headers that can supply an account's name. Of two candidates, the one in the earlier list
/// wins.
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

/// A header that contains one of these words is not a status, as in `activation_key` and
/// `last_active`.
const NON_STATUS_HINTS: [&str; 6] = ["key", "token", "code", "secret", "last", "activity"];

/// Parts of a header whose flag is set for users who may not log in.
const NEGATIVE_HINTS: [&str; 18] = [
    "delet", "delflag", "isdel", "remov", "archiv", "retir", "void", "banned", "isban", "lock",
    "disab", "inactiv", "deactiv", "suspen", "frozen", "terminat", "revok", "closed",
];

/// Parts of a header that hint at a second factor.
const SECOND_FACTOR_HINTS: [&str; 8] =
    ["totp", "mfa", "2fa", "twofa", "2factor", "secondfactor", "googleauth", "authenticator"];

/// One cell of the header row.
pub(crate) struct Header {
    pub(crate) text: String,
    /// The header's letters and digits, in lower case.
    pub(crate) normalized: String,
}

impl Header {
    pub(crate) fn new(cell: &str) -> Self {
        let normalized = cell.to_lowercase().replace(|c: char| !c.is_alphanumeric(), "");
        Self { text: cell.trim().to_owned(), normalized }
    }

    pub(crate) fn is_among(&self, names: &[&str]) -> bool {
        names.contains(&self.normalized.as_str())
    }

    pub(crate) fn status(&self) -> Option<Status> {
        Status::from_header(&self.normalized)
    }

    pub(crate) fn hints_at_status(&self) -> bool {
        self.has_any(&["status"])
            || self.normalized.ends_with("state")
            || (self.has_any(&STATUS_HINTS) && !self.has_any(&NON_STATUS_HINTS))
    }

    /// Whether the header means the opposite of `enabled`, as `del_flag` does.
    pub(crate) fn is_negative(&self) -> bool {
        let is_negated = self.has_any(&["non", "not", "unlock", "undelet"]);
        if self.has_any(&NEGATIVE_HINTS) {
            !is_negated
        } else {
            is_negated && self.has_any(&["activ", "enabl"])
        }
    }

    pub(crate) fn hints_at_second_factor(&self) -> bool {
        // These two count only at the start, because they also occur in words such as `forgot_password`.
        self.has_any(&SECOND_FACTOR_HINTS)
            || ["otp", "tfa"].iter().any(|it| self.normalized.starts_with(it))
    }

    pub(crate) fn is_totp_secret(&self) -> bool {
        self.hints_at_second_factor() && self.has_any(&["secret", "seed"])
    }

    /// Whether the column seems to describe the role on its row, as `role_deleted` does.
    pub(crate) fn describes_role(&self) -> bool {
        self.has_any(&["role", "authorit"]) && !self.normalized.ends_with("id")
    }

    /// Whether the column seems to concern roles. The rows of a join differ in such columns for one
    /// user.
    pub(crate) fn hints_at_roles(&self) -> bool {
        self.has_any(&["role", "authorit", "permission", "admin", "superuser"])
    }

    pub(crate) fn has_any(&self, parts: &[&str]) -> bool {
        parts.iter().any(|part| self.normalized.contains(part))
    }
}
