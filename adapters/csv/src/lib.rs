//! Reads a user table as databases and spreadsheets export it.

mod columns;

use axle_domain::{BadRow, ImportRow};
use axle_text::{DecodeError, decode_export};
use columns::Columns;
use csv::{ReaderBuilder, StringRecord};

const DELIMITERS: [u8; 4] = *b",;\t|";

/// How many rows of titles and notes may stand above the header.
const MAX_PREAMBLE_ROWS: usize = 50;

/// What a file holds.
pub struct UserTable {
    pub rows: Vec<Result<ImportRow, BadRow>>,
    /// The encoding that was assumed, if the file is neither marked nor UTF-8.
    pub assumed_encoding: Option<&'static str>,
    /// The headers of the columns that were not read.
    pub ignored_columns: Vec<String>,
}

/// Why no row can be read.
#[derive(Debug, thiserror::Error)]
pub enum TableError {
    #[error("{0}")]
    Encoding(#[from] DecodeError),
    #[error("this is a workbook or an archive; save it as CSV")]
    Workbook,
    #[error("no header row names the columns `email` (or `username`) and `password`")]
    NoHeader,
    #[error("the header names the column `{0}` twice; remove one")]
    RepeatedColumn(&'static str),
    #[error("no rows follow the header")]
    NoRows,
}

pub fn read(bytes: &[u8]) -> Result<UserTable, TableError> {
    if bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"\xd0\xcf\x11\xe0") {
        return Err(TableError::Workbook);
    }
    let (text, assumed_encoding) = decode_export(bytes)?;
    // One kind of line end, so that lines are counted as an editor counts them.
    let text = text.replace("\r\n", "\n").replace('\r', "\n");

    for delimiter in DELIMITERS {
        let mut records = records(&text, delimiter);
        let mut preamble = records.by_ref().take(MAX_PREAMBLE_ROWS);
        let Some(columns) = preamble.find_map(|(_, record)| Columns::find(&record)) else {
            continue;
        };
        let columns = columns?;
        let rows: Vec<_> = records.map(|(line, record)| columns.read(line, &record)).collect();
        if rows.is_empty() {
            return Err(TableError::NoRows);
        }
        return Ok(UserTable { rows, assumed_encoding, ignored_columns: columns.ignored });
    }
    Err(TableError::NoHeader)
}

/// The rows that are not blank, each with the line where it starts.
fn records(text: &str, delimiter: u8) -> impl Iterator<Item = (u64, StringRecord)> {
    let mut reader = ReaderBuilder::new();
    reader.has_headers(false).flexible(true).delimiter(delimiter);
    // Neither I/O, UTF-8 nor the length of a row can fail here, so flattening drops nothing.
    let records = reader.from_reader(text.as_bytes()).into_records().flatten();
    records.filter(|record| record.iter().any(|cell| !cell.trim().is_empty())).map(|record| {
        // The reader's position is from before the empty lines that it skipped.
        let line = record.position().map_or(0, |position| {
            let rest = text.as_bytes().iter().skip(position.byte() as usize);
            position.line() + rest.take_while(|&&byte| byte == b'\n').count() as u64
        });
        (line, record)
    })
}
