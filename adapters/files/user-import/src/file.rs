//! Splits a CSV file into a header and rows, whatever its encoding, delimiter and line ends.

use axle_domain::BadRow;
use axle_text::decode_export;
use csv::{ReaderBuilder, StringRecord};

use crate::TableError;
use crate::header::Header;

const DELIMITERS: [u8; 4] = *b",;\t|";

/// How many rows of titles and notes may stand above the header.
const MAX_PREAMBLE_ROWS: usize = 50;

pub(crate) struct File {
    text: String,
    /// The encoding that was assumed, if the file has no byte-order mark and is not UTF-8.
    pub(crate) assumed_encoding: Option<&'static str>,
}

/// A record, and the line where it starts.
pub(crate) type Row = Result<(u64, StringRecord), BadRow>;

impl File {
    pub(crate) fn decode(bytes: &[u8]) -> Result<Self, TableError> {
        if bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"\xd0\xcf\x11\xe0") {
            return Err(TableError::Workbook);
        }
        let (text, assumed_encoding) = decode_export(bytes)?;
        // Line ends are normalised, so that lines are counted as an editor counts them.
        Ok(Self { text: text.replace("\r\n", "\n").replace('\r', "\n"), assumed_encoding })
    }

    /// Tries each delimiter until `is_header` accepts a row. Returns that header and the rows below
    /// it.
    pub(crate) fn table(
        &self,
        is_header: impl Fn(&[Header]) -> bool,
    ) -> Option<(Vec<Header>, impl Iterator<Item = Row>)> {
        DELIMITERS.into_iter().find_map(|delimiter| {
            let mut records = records(&self.text, delimiter);
            let preamble = records.by_ref().take(MAX_PREAMBLE_ROWS);
            let mut candidates =
                preamble.map(|(_, row)| Vec::from_iter(row.iter().map(Header::new)));
            let headers = candidates.find(|headers| is_header(headers))?;
            let width = headers.len();
            Some((headers, records.map(move |(line, row)| check_row(line, row, width, delimiter))))
        })
    }
}

/// Returns the rows that are not blank, each with the line where it starts.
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

/// Refuses a row that has more cells than the header, or that seems to have an unclosed quote.
fn check_row(line: u64, record: StringRecord, width: usize, delimiter: u8) -> Row {
    if record.iter().skip(width).any(|cell| !cell.trim().is_empty()) {
        return Err(BadRow::new(
            line,
            "the row has more cells than the header; put quotes around a value that contains the separator",
        ));
    }
    // An unclosed quote swallows the rows below it, which must not vanish unnoticed.
    let is_row = |text: &str| {
        let has_hash = ["{", "$"].iter().any(|symbol| text.contains(symbol))
            || text.split(|c: char| !c.is_ascii_hexdigit()).any(|run| run.len() >= 32);
        has_hash && text.bytes().filter(|&byte| byte == delimiter).count() + 1 >= width
    };
    if record.iter().any(|cell| cell.lines().skip(1).any(is_row)) {
        return Err(unclosed_quote(line));
    }
    Ok((line, record))
}

pub(crate) fn unclosed_quote(line: u64) -> BadRow {
    BadRow::new(line, "a quote is not closed, so the next rows are read as one cell")
}
