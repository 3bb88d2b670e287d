//! The one place where bytes become text: request bodies, replies of backends, and files.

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

/// Why bytes are not text.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum DecodeError {
    #[error("the charset is unknown; use UTF-8")]
    UnknownCharset,
    #[error("the bytes are not valid {0}; use UTF-8, or declare the true charset")]
    Invalid(&'static str),
    #[error("the text looks like UTF-16 or UTF-32, not UTF-8; use UTF-8")]
    Wide,
}

/// Decodes as a byte-order mark says, else as `charset` says, else as UTF-8. Nothing is guessed
/// or replaced.
pub fn decode<'a>(bytes: &'a [u8], charset: Option<&str>) -> Result<Cow<'a, str>, DecodeError> {
    if bytes.starts_with(b"\xff\xfe\0\0") || bytes.starts_with(b"\0\0\xfe\xff") {
        return Err(DecodeError::Wide);
    }
    if let Some((encoding, mark)) = Encoding::for_bom(bytes) {
        return strictly(encoding, &bytes[mark..]);
    }
    match charset {
        Some(label) => labelled(label, bytes),
        None if bytes.iter().take(2).any(|&byte| byte == 0) => Err(DecodeError::Wide),
        None => strictly(UTF_8, bytes),
    }
}

/// Decodes a file as databases and spreadsheets save it, which is with no label: UTF-16 even
/// without a mark, and Windows-1252 for what is not UTF-8. Returns the name of such an assumption.
pub fn decode_export(bytes: &[u8]) -> Result<(Cow<'_, str>, Option<&'static str>), DecodeError> {
    let assumed = match bytes {
        _ if Encoding::for_bom(bytes).is_some() => None,
        [0, 1..=255, ..] => Some(UTF_16BE),
        [1..=255, 0, ..] => Some(UTF_16LE),
        // UTF-8 with a few stray bytes is neither, and reading it as one would garble the rest.
        _ if bytes.utf8_chunks().any(|chunk| !chunk.valid().is_ascii()) => None,
        _ if !bytes.is_ascii() => Some(WINDOWS_1252),
        _ => None,
    };
    match assumed {
        Some(encoding) => Ok((strictly(encoding, bytes)?, Some(encoding.name()))),
        None => Ok((decode(bytes, None)?, None)),
    }
}

/// Labels mean what they mean to Java, where the web's Encoding Standard differs.
fn labelled<'a>(label: &str, bytes: &'a [u8]) -> Result<Cow<'a, str>, DecodeError> {
    match label.to_ascii_lowercase().as_str() {
        "us-ascii" | "ascii" if !bytes.is_ascii() => Err(DecodeError::Invalid("US-ASCII")),
        "iso-8859-1" | "iso8859-1" | "latin1" => Ok(encoding_rs::mem::decode_latin1(bytes)),
        // RFC 2781 says big-endian. JSON starts with ASCII, so its first bytes can say otherwise.
        "utf-16" if matches!(bytes, [1..=255, 0, ..]) => strictly(UTF_16LE, bytes),
        "utf-16" => strictly(UTF_16BE, bytes),
        _ => match Encoding::for_label(label.as_bytes()) {
            Some(encoding) if encoding != REPLACEMENT => strictly(encoding, bytes),
            _ => Err(DecodeError::UnknownCharset),
        },
    }
}

fn strictly<'a>(encoding: &'static Encoding, bytes: &'a [u8]) -> Result<Cow<'a, str>, DecodeError> {
    let text = encoding.decode_without_bom_handling_and_without_replacement(bytes);
    text.ok_or(DecodeError::Invalid(encoding.name()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_mark_outranks_the_label() {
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
