//! Splits a file into a header and rows, whatever its encoding, delimiter and line ends.

use axle_domain::BadRow;
use csv::{ReaderBuilder, StringRecord};

use crate::header::Header;
use crate::{TableError, layout};

const DELIMITERS: [u8; 4] = *b",;\t|";

/// How many rows of titles and notes may stand above the header.
const MAX_PREAMBLE_ROWS: usize = 50;

/// This line is appended to the text. If it ends up inside a cell, the file ends inside a quote.
const END_MARKER: &str = "\u{ffff}";

pub(crate) struct File {
    text: String,
    /// The encoding that was assumed, if the file has no byte-order mark and is not UTF-8.
    pub(crate) assumed_encoding: Option<&'static str>,
}

/// A record, and the line where it starts.
pub(crate) type Row = Result<(u64, StringRecord), BadRow>;

/// A record as it was read.
struct Record<'a> {
    line: u64,
    /// The line of the file on which the record starts.
    text: &'a str,
    cells: StringRecord,
}

impl File {
    pub(crate) fn decode(bytes: &[u8], charset: Option<&str>) -> Result<Self, TableError> {
        if bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"\xd0\xcf\x11\xe0") {
            return Err(TableError::OtherFormat(
                "this is a workbook or an archive; save it as CSV",
            ));
        }
        let (text, assumed_encoding) = match charset {
            Some(_) => (axle_text::decode(bytes, charset)?, None),
            None => axle_text::decode_export(bytes)?,
        };
        // Line ends are normalised, so that lines are counted as an editor counts them.
        let text = text.replace("\r\n", "\n").replace('\r', "\n");
        let mut text = layout::split_fixed_width(&text).unwrap_or(text);
        text.extend(["\n", END_MARKER]);
        Ok(Self { text, assumed_encoding })
    }

    pub(crate) fn line_count(&self) -> u64 {
        self.text.lines().count() as u64
    }

    /// Tries each delimiter until `is_header` accepts a row. Returns that header and the rows below
    /// it. If no row is the header, the error is `missing`, unless the file has another format.
    pub(crate) fn table(
        &self,
        is_header: impl Fn(&[Header]) -> bool,
        missing: TableError,
    ) -> Result<(Vec<Header>, impl Iterator<Item = Row>), TableError> {
        let table = DELIMITERS.into_iter().find_map(|delimiter| {
            let mut records = records(&self.text, delimiter).peekable();
            let preamble = records.by_ref().take(MAX_PREAMBLE_ROWS);
            let mut candidates =
                preamble.map(|row| Vec::from_iter(row.cells.iter().map(Header::new)));
            let headers = candidates.find(|headers| is_header(headers))?;
            let width = headers.len();
            // A client that prints a rule below the header also pads the cells.
            let is_padded = records.peek().is_some_and(|record| layout::is_rule(record.text));
            let rows = records.filter(|record| !layout::is_decoration(record.text));
            let rows = rows.map(move |Record { line, mut cells, .. }| {
                if is_padded {
                    cells.trim();
                }
                check_row(line, cells, width, delimiter)
            });
            Some((headers, rows))
        });
        let text = self.text.trim_end_matches(END_MARKER);
        table.ok_or_else(|| {
            layout::advice_for_other_format(text).map_or(missing, TableError::OtherFormat)
        })
    }
}

/// Returns the records that are not blank.
fn records(text: &str, delimiter: u8) -> impl Iterator<Item = Record<'_>> {
    let mut reader = ReaderBuilder::new();
    reader.has_headers(false).flexible(true).delimiter(delimiter);
    // Neither I/O, UTF-8 nor the length of a row can fail here, so flattening drops nothing.
    let records = reader.from_reader(text.as_bytes()).into_records().flatten();
    let is_blank = |cell: &str| cell.trim().is_empty() || cell == END_MARKER;
    records.filter(move |cells| !cells.iter().all(is_blank)).map(|cells| {
        // The reader's position is from before the empty lines that it skipped.
        let (line, byte) = cells.position().map_or((0, 0), |at| (at.line(), at.byte() as usize));
        let rest = text.get(byte..).unwrap_or_default();
        let start = rest.trim_start_matches('\n');
        let line = line + (rest.len() - start.len()) as u64;
        Record { line, text: start.lines().next().unwrap_or_default(), cells }
    })
}

/// Refuses a row that has more cells than the header, or that has an unclosed quote.
fn check_row(line: u64, record: StringRecord, width: usize, delimiter: u8) -> Row {
    // A second stray quote closes the first one, and the rows between them must not vanish unnoticed.
    let is_row = |text: &str| {
        let cells = text.bytes().filter(|&byte| byte == delimiter).count() + 1;
        let has_hash = ["{", "$"].iter().any(|symbol| text.contains(symbol))
            || text.split(|c: char| !c.is_ascii_hexdigit()).any(|run| run.len() >= 32);
        let is_prose = text.split(char::from(delimiter)).take(2).any(|cell| cell.contains(' '));
        (has_hash && cells >= width) || (cells == width && width > 2 && !is_prose)
    };
    if record.as_slice().ends_with(END_MARKER)
        || record.iter().any(|cell| cell.lines().skip(1).any(is_row))
    {
        return Err(unclosed_quote(line));
    }
    if record.iter().skip(width).any(|cell| !cell.trim().is_empty()) {
        return Err(BadRow::new(
            line,
            "the row has more cells than the header; put quotes around a value that contains the separator",
        ));
    }
    Ok((line, record))
}

/// Returns the error for a row that ends before a cell that could restrict access.
pub(crate) fn cut_short(line: u64, missing: &Header) -> BadRow {
    let header = &missing.text;
    BadRow::new(
        line,
        format!(
            "the row ends before `{header}`; export it again, or add a separator for each empty cell"
        ),
    )
}

pub(crate) fn unclosed_quote(line: u64) -> BadRow {
    BadRow::new(
        line,
        "a quote is not closed, so the next rows are read as one cell; close or remove it, or take the line break out of the cell",
    )
}
