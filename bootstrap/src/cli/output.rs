//! Prints a command's output. Results go to standard output, and notices to standard error.

use std::fmt::Display;
use std::io::{self, Write};

use anyhow::Result;
use axle_domain::Timestamp;

/// Prints a line of the result. Unlike `println!`, it does not panic on a closed pipe.
pub(super) fn print_line(line: impl Display) -> Result<()> {
    Ok(writeln!(io::stdout(), "{line}")?)
}

/// Prints a notice or a warning to standard error. A failure to write it does not stop the command.
pub(super) fn print_notice(line: impl Display) {
    let _ignored = writeln!(io::stderr(), "{}", escape_for_terminal(&line.to_string()));
}

/// Prints rows in aligned columns under a header.
pub(super) fn print_table<const N: usize>(header: [&str; N], rows: Vec<[String; N]>) -> Result<()> {
    let cells = |row: [String; N]| row.map(|cell| escape_for_terminal(&cell));
    let rows: Vec<_> = [header.map(str::to_owned)].into_iter().chain(rows).map(cells).collect();
    let width =
        |column: usize| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
    let widths: [usize; N] = std::array::from_fn(width);
    for row in &rows {
        let padded = row.iter().zip(widths).map(|(cell, width)| format!("{cell:width$}  "));
        print_line(padded.collect::<String>().trim_end())?;
    }
    Ok(())
}

/// Prints one row of CSV that a spreadsheet shows as text.
pub(super) fn print_csv_row(cells: &[impl AsRef<str>]) -> Result<()> {
    let quoted = |cell: &str| format!("\"{}\"", escape_formulas(cell).replace('"', "\"\""));
    print_line(cells.iter().map(|cell| quoted(cell.as_ref())).collect::<Vec<_>>().join(","))
}

/// Puts an apostrophe before each formula, wherever some spreadsheet might begin a cell.
fn escape_formulas(text: &str) -> String {
    let mut escaped = String::new();
    for part in text.split_inclusive([',', ';', '\t', '\r', '\n']) {
        let start = part.trim_start_matches(|c: char| c.is_whitespace() || c == '"');
        if start.starts_with(['=', '+', '-', '@', '\u{ff1d}', '\u{ff0b}', '\u{ff0d}', '\u{ff20}']) {
            escaped.push('\'');
        }
        escaped.push_str(part);
    }
    escaped
}

/// Prints a JSON array one element at a time, so that a long array is never held in memory.
#[derive(Default)]
pub(super) struct JsonArray {
    is_open: bool,
}

impl JsonArray {
    pub(super) fn push(&mut self, element: &serde_json::Value) -> Result<()> {
        let before = if self.is_open { ",\n" } else { "[\n" };
        self.is_open = true;
        Ok(write!(io::stdout(), "{before}{element}")?)
    }

    pub(super) fn finish(self) -> Result<()> {
        print_line(if self.is_open { "\n]" } else { "[]" })
    }
}

/// Escapes the characters that a terminal would interpret, hide or reorder.
pub(super) fn escape_for_terminal(text: &str) -> String {
    let escape = |c: char| match c {
        '"' | '\'' | '\\' => c.to_string(),
        _ => c.escape_debug().to_string(),
    };
    text.chars().map(escape).collect()
}

pub(super) fn format_time(at: Timestamp) -> String {
    humantime::format_rfc3339_seconds(at.into()).to_string()
}

/// Formats a count with its noun, as in `1 account` or `2 accounts`.
pub(super) fn pluralize(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
