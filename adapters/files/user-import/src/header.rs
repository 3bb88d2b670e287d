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
const NEGATIVE_HINTS: [&str; 20] = [
    "delet",
    "delflag",
    "isdel",
    "remov",
    "archiv",
    "retir",
    "void",
    "banned",
    "isban",
    "lock",
    "disab",
    "inactiv",
    "deactiv",
    "suspen",
    "frozen",
    "terminat",
    "revok",
    "closed",
    "expir",
    "blacklist",
];

/// Parts of a header whose flag is set for users who may log in, unless the header is negative.
const POSITIVE_HINTS: [&str; 2] = ["activ", "enabl"];

/// Parts of a header whose column only names a user or a role, or records when a row was written.
const DESCRIPTION_HINTS: [&str; 11] =
    ["name", "mail", "login", "desc", "label", "title", "key", "code", "creat", "updat", "modif"];

/// Parts of a header that hint at a second factor.
const SECOND_FACTOR_HINTS: [&str; 11] = [
    "totp",
    "mfa",
    "2fa",
    "twofa",
    "2factor",
    "secondfactor",
    "multifactor",
    "twostep",
    "2step",
    "googleauth",
    "authenticator",
];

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
        let is_negated = self.has_any(&["non", "not"])
            || NEGATIVE_HINTS.iter().any(|hint| self.has_any(&[&format!("un{hint}")]))
            || self.has_any(&["unblock"]);
        // `del` does not count between other words, where it is Spanish or Italian for "of the".
        let is_deletion = self.normalized.starts_with("del")
            || self.words().last().is_some_and(|word| word == "del");
        if is_deletion || self.has_any(&NEGATIVE_HINTS) {
            !is_negated
        } else {
            is_negated && self.has_any(&POSITIVE_HINTS)
        }
    }

    /// Whether the header is known to mean `enabled`, as `user_active_yn` is.
    pub(crate) fn is_positive(&self) -> bool {
        self.has_any(&POSITIVE_HINTS) && !self.is_negative()
    }

    pub(crate) fn hints_at_second_factor(&self) -> bool {
        // These count only at the start of a word, because they also occur in `forgot_password`.
        let is_abbreviation =
            |word: &String| ["otp", "hotp", "tfa"].iter().any(|it| word.starts_with(it));
        self.has_any(&SECOND_FACTOR_HINTS)
            || is_abbreviation(&self.normalized)
            || self.words().iter().any(is_abbreviation)
    }

    /// Whether the header names a secret, other than the answer to a secret question.
    pub(crate) fn hints_at_secret(&self) -> bool {
        self.has_any(&["secret", "seed"]) && !self.has_any(&["answer", "question"])
    }

    pub(crate) fn is_totp_secret(&self) -> bool {
        self.hints_at_second_factor() && self.hints_at_secret()
    }

    /// Whether the column seems to describe the role on its row, as `role_deleted` does.
    pub(crate) fn describes_role(&self) -> bool {
        self.has_any(&["role", "authorit"]) && !self.is_id()
    }

    /// Whether the header names an id, as `role_id` does and `void` does not.
    pub(crate) fn is_id(&self) -> bool {
        self.normalized.ends_with("id") && !self.has_any(&["valid", "void"])
    }

    /// Whether the column only describes its row, as `role_description` and `created_by` do.
    pub(crate) fn is_description(&self) -> bool {
        self.has_any(&DESCRIPTION_HINTS) && !self.hints_at_status() && !self.is_negative()
    }

    /// Whether the column seems to concern roles. The rows of a join differ in such columns for one
    /// user.
    pub(crate) fn hints_at_roles(&self) -> bool {
        self.has_any(&["role", "authorit", "permission", "admin", "superuser"])
    }

    pub(crate) fn has_any(&self, parts: &[&str]) -> bool {
        parts.iter().any(|part| self.normalized.contains(part))
    }

    /// Returns the words of a header such as `user_otp_key` or `userOtpKey`, in lower case.
    fn words(&self) -> Vec<String> {
        let mut spaced = String::new();
        for c in self.text.chars() {
            if c.is_uppercase() && spaced.ends_with(char::is_lowercase) {
                spaced.push(' ');
            }
            spaced.push(c);
        }
        spaced.split(|c: char| !c.is_alphanumeric()).map(str::to_lowercase).collect()
    }
}
