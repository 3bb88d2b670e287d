//! Looks for columns that could decide who may log in, and that the import would misread or drop.

use crate::TableError;
use crate::columns::Columns;
use crate::error::quoted;
use crate::header::Header;
use crate::profile::Profile;
use crate::status::Status;

/// The codes of a column whose header has one of these parts are never shown.
const SECRET_HINTS: [&str; 6] = ["passw", "pwd", "secret", "token", "key", "answer"];

/// Refuses the table if the operator must decide on a column. Otherwise it returns warnings.
pub(crate) fn review(columns: &Columns, profiles: &[Profile]) -> Result<Vec<String>, TableError> {
    let column =
        |index: usize| Column { header: &columns.headers[index], profile: &profiles[index] };
    let mut questions = Vec::new();
    let mut warnings = Vec::new();
    for (index, status) in &columns.statuses {
        questions.extend(column(*index).check_status(status));
    }
    if let Some(column) = columns.totp_enabled.map(column).filter(|it| it.header.is_negative()) {
        let header = &column.header.text;
        questions.push(format!(
            "`{header}` means the opposite of totp-enabled; export its negation instead"
        ));
    }
    for column in columns.unread.iter().map(|&index| column(index)) {
        let Column { header, profile } = column;
        let is_second_factor = (header.hints_at_second_factor() && profile.has_set_value)
            || (header.hints_at_secret() && profile.holds_keys());
        if is_second_factor || profile.holds_secrets() {
            questions.extend(column.ask_about_second_factor(columns.totp.is_some()));
        } else if columns.roles.is_some()
            && header.describes_role()
            && may_limit_grants(header, profile)
        {
            questions.push(format!(
                "`{}` may say which roles are in force. Export only the roles in force, or use:",
                header.text
            ));
            questions.push(column.ignoring("grants every role in the file"));
        } else if header.hints_at_status() || (profile.is_flag() && columns.statuses.is_empty()) {
            questions.extend(column.ask_about_status("may say who can log in"));
            if columns.roles.is_none() && profile.is_flag() && !profile.is_boolean() {
                questions.push(choice(&column.mapping("roles"), "reads it as roles"));
            }
        } else if profile.is_flag() {
            let values = column.describe_values();
            warnings.push(format!(
                "`{}` is not read{values}; if it says who can log in, use --enabled-when",
                header.text
            ));
        }
    }
    if questions.is_empty() { Ok(warnings) } else { Err(TableError::Undecided(questions)) }
}

/// Returns whether a column beside a role could say that the role is not in force. Any codes that
/// differ between rows could, unless the header shows that they only describe the row.
pub(crate) fn may_limit_grants(header: &Header, profile: &Profile) -> bool {
    profile.has_several_codes() && (profile.is_boolean() || !header.is_description())
}

#[derive(Clone, Copy)]
struct Column<'a> {
    header: &'a Header,
    profile: &'a Profile,
}

impl<'a> Column<'a> {
    /// Returns the codes that may be shown, which are none if they could be secrets.
    fn counts(self) -> &'a [(String, usize)] {
        let counts = self.profile.counts();
        let is_like_a_password = |code: &str| {
            code.len() >= 6 && code.contains(char::is_alphabetic) && code.contains(char::is_numeric)
        };
        let may_be_secret = (self.header.has_any(&SECRET_HINTS) && !self.profile.is_boolean())
            || counts.iter().any(|(code, _)| is_like_a_password(code));
        if may_be_secret { &[] } else { counts }
    }

    /// Returns a question if a status column would be read the wrong way round, or enables nobody.
    fn check_status(self, status: &Status) -> Vec<String> {
        let counts = self.profile.counts();
        match status {
            Status::Enabled if self.header.is_negative() && self.profile.is_boolean() => self
                .ask_about_status(
                    "means the opposite of enabled, so --column enabled= cannot read it",
                ),
            // Most users of a system may log in, so this finds a negative header in any language.
            Status::Enabled if !self.header.is_positive() && self.profile.is_mostly_false() => self
                .ask_about_status(
                    "is false for most users, so it may mean the opposite of enabled",
                ),
            Status::OneOf(codes)
                if !counts.is_empty() && !counts.iter().any(|(code, _)| codes.contains(code)) =>
            {
                self.ask_about_status("has none of the values that --enabled-when lists")
            }
            _ => Vec::new(),
        }
    }

    fn ask_about_status(self, problem: &str) -> Vec<String> {
        let header = &self.header.text;
        let condition =
            |value: &str| format!("--enabled-when {}", quoted(&format!("{header}={value}")));
        let mut lines =
            vec![format!("`{header}` {problem}{}. Choose from:", self.describe_values())];
        for (code, _) in self.counts() {
            if code.contains(',') {
                lines.push(format!(
                    "  To enable the users with {code:?}, remove its comma in the export."
                ));
            } else {
                lines.push(choice(&condition(code), "enables the users with this value"));
            }
        }
        if self.counts().is_empty() {
            lines.push(choice(&condition(""), "enables the users for whom it is empty"));
        }
        if self.counts().len() > 2 || self.counts().is_empty() {
            lines.push(choice(
                &condition("VALUE,VALUE"),
                "enables the users with any of these values",
            ));
        }
        lines.push(self.ignoring("if it does not matter"));
        lines
    }

    fn ask_about_second_factor(self, has_secrets: bool) -> Vec<String> {
        let header = &self.header.text;
        let mut lines = vec![format!("`{header}` seems to concern a second factor. Choose from:")];
        if has_secrets && self.profile.is_boolean() && !self.header.is_negative() {
            lines.push(choice(
                &self.mapping("totp-enabled"),
                "imports a secret only where this is true",
            ));
        } else if !has_secrets && self.profile.holds_secrets() {
            lines.push(choice(&self.mapping("totp"), "imports it as TOTP secrets"));
        } else if !has_secrets {
            lines.push(choice(
                "--column totp=HEADER",
                "imports TOTP secrets, once you have exported them in base32",
            ));
        }
        lines.push(self.ignoring(if has_secrets {
            "imports every secret, whatever this column says"
        } else {
            "imports no second factor"
        }));
        lines
    }

    fn mapping(self, field: &str) -> String {
        format!("--column {}", quoted(&format!("{field}={}", self.header.text)))
    }

    fn ignoring(self, effect: &str) -> String {
        choice(&format!("--ignore-column {}", quoted(&self.header.text)), effect)
    }

    fn describe_values(self) -> String {
        let describe = |(code, count): &(String, usize)| {
            let users = if *count == 1 { "user" } else { "users" };
            let value = if code.is_empty() { "nothing".to_owned() } else { format!("{code:?}") };
            format!("{value} for {count} {users}")
        };
        let values: Vec<_> = self.counts().iter().map(describe).collect();
        if values.is_empty() { String::new() } else { format!(", and has {}", values.join(", ")) }
    }
}

fn choice(flag: &str, effect: &str) -> String {
    format!("  {flag:36}  {effect}")
}
