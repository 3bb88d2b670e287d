//! Looks for columns that could decide who may log in, and that the import would misread or drop.

use crate::TableError;
use crate::columns::Columns;
use crate::error::quoted;
use crate::header::Header;
use crate::profile::Profile;
use crate::status::Status;

/// The codes of a column whose header has one of these parts are never shown.
const SECRET_HINTS: [&str; 5] = ["pass", "pwd", "secret", "token", "pin"];

/// Refuses the table if the operator must decide on a column. Otherwise it returns warnings.
pub(crate) fn review(columns: &Columns, profiles: &[Profile]) -> Result<Vec<String>, TableError> {
    let column =
        |index: usize| Column { header: &columns.headers[index], profile: &profiles[index] };
    let mut questions = Vec::new();
    let mut warnings = Vec::new();
    for (index, status) in &columns.statuses {
        questions.extend(column(*index).check_status(status));
    }
    for column in columns.unread.iter().map(|&index| column(index)) {
        let Column { header, profile } = column;
        let is_second_factor = header.hints_at_second_factor() && profile.has_set_value;
        if is_second_factor || profile.holds_secrets() {
            questions.extend(column.ask_about_second_factor(columns.totp.is_some()));
        } else if header.hints_at_status() || (column.is_flag() && columns.statuses.is_empty()) {
            questions.extend(column.ask_about_status("may say who can log in"));
        } else if column.is_flag() {
            let values = column.describe_values();
            warnings.push(format!(
                "`{}` is not read{values}; if it says who can log in, use --enabled-when",
                header.text
            ));
        }
    }
    if questions.is_empty() { Ok(warnings) } else { Err(TableError::Undecided(questions)) }
}

#[derive(Clone, Copy)]
struct Column<'a> {
    header: &'a Header,
    profile: &'a Profile,
}

impl<'a> Column<'a> {
    fn is_flag(self) -> bool {
        // A column without a header cannot be named in a flag.
        !self.header.text.is_empty() && self.profile.is_flag() && !self.counts().is_empty()
    }

    fn counts(self) -> &'a [(String, usize)] {
        let may_be_secret = self.header.has_any(&SECRET_HINTS) && !self.profile.is_boolean();
        if may_be_secret { &[] } else { self.profile.counts() }
    }

    /// Returns a question if a status column would be read the wrong way round, or enables nobody.
    fn check_status(self, status: &Status) -> Vec<String> {
        let counts = self.profile.counts();
        match status {
            Status::Enabled if self.header.is_negative() && self.profile.is_boolean() => self
                .ask_about_status(
                    "means the opposite of enabled, so --column enabled= cannot read it",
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
        for (code, count) in self.counts() {
            lines.push(choice(&condition(code), &format!("enables at most {count}")));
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
        let mapping = |field: &str| format!("--column {}", quoted(&format!("{field}={header}")));
        let mut lines = vec![format!("`{header}` seems to concern a second factor. Choose from:")];
        if has_secrets && self.profile.is_boolean() {
            lines
                .push(choice(&mapping("totp-enabled"), "imports a secret only where this is true"));
        } else if !has_secrets && !self.profile.is_boolean() {
            lines.push(choice(&mapping("totp"), "imports it as TOTP secrets in base32"));
        }
        lines.push(self.ignoring("drops it"));
        lines
    }

    fn ignoring(self, effect: &str) -> String {
        choice(&format!("--ignore-column {}", quoted(&self.header.text)), effect)
    }

    fn describe_values(self) -> String {
        let describe = |(code, count): &(String, usize)| {
            let users = if *count == 1 { "user" } else { "users" };
            format!("{} for {count} {users}", if code.is_empty() { "nothing" } else { code })
        };
        let values: Vec<_> = self.counts().iter().map(describe).collect();
        if values.is_empty() { String::new() } else { format!(", and has {}", values.join(", ")) }
    }
}

fn choice(flag: &str, effect: &str) -> String {
    format!("  {flag:36}  {effect}")
}
