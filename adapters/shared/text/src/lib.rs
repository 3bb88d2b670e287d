//! Decodes bytes into text for request bodies, backends' replies and files. It also holds the small
//! text helpers that several adapters share.

mod body_format;
mod certificate;
mod gzip;
mod markdown;
mod toml_file;
mod units;

use std::borrow::Cow;

pub use body_format::{BodyFormat, Compression};
pub use certificate::certificate_problem;
use encoding_rs::{Encoding, REPLACEMENT, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
pub use gzip::{InflateError, inflate};
pub use markdown::as_markdown;
pub use toml_file::{TomlError, read_toml};
pub use units::{Rate, Size, Span};

/// Why bytes could not be decoded as text.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum DecodeError {
    #[error("the charset is unknown; use UTF-8")]
    UnknownCharset,
    #[error("the bytes are not valid {0}; use UTF-8, or declare the true charset")]
    Invalid(&'static str),
    #[error("the text looks like UTF-16 or UTF-32, not UTF-8; use UTF-8")]
    WideEncoding,
}

/// Decodes with the encoding of the byte-order mark if there is one, otherwise with `charset`, and
/// otherwise as UTF-8. It never guesses an encoding or replaces invalid bytes.
pub fn decode<'a>(bytes: &'a [u8], charset: Option<&str>) -> Result<Cow<'a, str>, DecodeError> {
    if bytes.starts_with(b"\xff\xfe\0\0") || bytes.starts_with(b"\0\0\xfe\xff") {
        return Err(DecodeError::WideEncoding);
    }
    if let Some((encoding, bom_length)) = Encoding::for_bom(bytes) {
        return decode_strictly(encoding, &bytes[bom_length..]);
    }
    match charset {
        Some(label) => decode_with_charset(label, bytes),
        None if bytes.iter().take(2).any(|&byte| byte == 0) => Err(DecodeError::WideEncoding),
        None => decode_strictly(UTF_8, bytes),
    }
}

/// Decodes a file exported by a database or a spreadsheet, which declares no charset. It detects
/// UTF-16 even without a byte-order mark, and falls back to Windows-1252 for bytes that are not
/// UTF-8. If it assumes an encoding in this way, it also returns that encoding's name.
pub fn decode_export(bytes: &[u8]) -> Result<(Cow<'_, str>, Option<&'static str>), DecodeError> {
    let assumed = match bytes {
        _ if Encoding::for_bom(bytes).is_some() => None,
        [0, 1..=255, ..] => Some(UTF_16BE),
        [1..=255, 0, ..] => Some(UTF_16LE),
        // A file with any valid multi-byte UTF-8 is treated as UTF-8, so stray bytes in it are an
        // error. Reading it as Windows-1252 would garble the valid characters.
        _ if bytes.utf8_chunks().any(|chunk| !chunk.valid().is_ascii()) => None,
        _ if !bytes.is_ascii() => Some(WINDOWS_1252),
        _ => None,
    };
    match assumed {
        Some(encoding) => Ok((decode_strictly(encoding, bytes)?, Some(encoding.name()))),
        None => Ok((decode(bytes, None)?, None)),
    }
}

/// Decodes with a named charset. Where Java and the web's Encoding Standard disagree about a name,
/// Java's meaning is used.
fn decode_with_charset<'a>(label: &str, bytes: &'a [u8]) -> Result<Cow<'a, str>, DecodeError> {
    match label.to_ascii_lowercase().as_str() {
        "us-ascii" | "ascii" if !bytes.is_ascii() => Err(DecodeError::Invalid("US-ASCII")),
        "iso-8859-1" | "iso8859-1" | "latin1" => Ok(encoding_rs::mem::decode_latin1(bytes)),
        // RFC 2781 makes big-endian the default. JSON starts with an ASCII character, so the first
        // two bytes reveal little-endian text.
        "utf-16" if matches!(bytes, [1..=255, 0, ..]) => decode_strictly(UTF_16LE, bytes),
        "utf-16" => decode_strictly(UTF_16BE, bytes),
        _ => match Encoding::for_label(label.as_bytes()) {
            Some(encoding) if encoding != REPLACEMENT => decode_strictly(encoding, bytes),
            _ => Err(DecodeError::UnknownCharset),
        },
    }
}

fn decode_strictly<'a>(
    encoding: &'static Encoding,
    bytes: &'a [u8],
) -> Result<Cow<'a, str>, DecodeError> {
    let text = encoding.decode_without_bom_handling_and_without_replacement(bytes);
    text.ok_or(DecodeError::Invalid(encoding.name()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_byte_order_mark_overrides_the_charset() {
        assert_eq!(decode(b"\xff\xfe\xe9\0", Some("utf-8")).unwrap(), "é");
    }

    #[test]
    fn latin1_and_ascii_are_not_windows_1252() {
        assert_eq!(decode(b"\x80", Some("ISO-8859-1")).unwrap(), "\u{80}");
        assert_eq!(decode(b"\x80", Some("windows-1252")).unwrap(), "€");
        assert_eq!(decode(b"\x80", Some("US-ASCII")), Err(DecodeError::Invalid("US-ASCII")));
    }

    #[test]
    fn an_export_that_mixes_encodings_is_refused() {
        assert_eq!(decode_export(b"zo\xeb").unwrap(), ("zoë".into(), Some("windows-1252")));
        assert_eq!(decode_export(b"zo\xc3\xab zo\xeb"), Err(DecodeError::Invalid("UTF-8")));
    }
}
