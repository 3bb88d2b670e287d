//! Results go to standard output, and remarks to standard error.

use std::fmt::Display;
use std::io::{self, Write};

use anyhow::Result;
use axle_domain::Timestamp;

/// Prints a line of the result. Unlike `println!`, it does not panic on a closed pipe.
pub(super) fn say(line: impl Display) -> Result<()> {
    Ok(writeln!(io::stdout(), "{line}")?)
}

/// Prints a line that is not part of the result. If nobody reads it, the command still goes on.
pub(super) fn remark(line: impl Display) {
    let _unread = writeln!(io::stderr(), "{}", printable(&line.to_string()));
}

/// Prints rows in aligned columns under a header.
pub(super) fn table<const N: usize>(header: [&str; N], rows: Vec<[String; N]>) -> Result<()> {
    let cells = |row: [String; N]| row.map(|cell| printable(&cell));
    let rows: Vec<_> = [header.map(str::to_owned)].into_iter().chain(rows).map(cells).collect();
    let width =
        |column: usize| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
    let widths: [usize; N] = std::array::from_fn(width);
    rows.iter().try_for_each(|row| {
        let padded = row.iter().zip(widths).map(|(cell, width)| format!("{cell:width$}  "));
        say(padded.collect::<String>().trim_end())
    })
}

/// Prints a JSON array one element at a time, so that a long one needs no memory.
#[derive(Default)]
pub(super) struct JsonArray {
    is_open: bool,
}

impl JsonArray {
    pub(super) fn push(&mut self, element: &serde_json::Value) -> Result<()> {
        let before = if std::mem::replace(&mut self.is_open, true) { ",\n" } else { "[\n" };
        Ok(write!(io::stdout(), "{before}{element}")?)
    }

    pub(super) fn finish(self) -> Result<()> {
        say(if self.is_open { "\n]" } else { "[]" })
    }
}

/// Escapes whatever a terminal would obey, hide or reorder.
pub(super) fn printable(text: &str) -> String {
    let escape = |c: char| match c {
        '"' | '\'' | '\\' => c.to_string(),
        _ => c.escape_debug().to_string(),
    };
    text.chars().map(escape).collect()
}

pub(super) fn time(at: Timestamp) -> String {
    humantime::format_rfc3339_seconds(at.into()).to_string()
}

/// `1 account`, `2 accounts`.
pub(super) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
