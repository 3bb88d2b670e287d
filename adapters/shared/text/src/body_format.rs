//! Reads `Content-Type` and `Content-Encoding` from a request or a reply.

use http::HeaderMap;
use http::header::{CONTENT_ENCODING, CONTENT_TYPE};

/// The media type, charset and compression that the headers declare for a body.
pub struct BodyFormat<'a> {
    pub is_json: bool,
    pub charset: Option<&'a str>,
    pub compression: Compression,
}

/// The compression that `Content-Encoding` declares.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Compression {
    None,
    Gzip,
    Other,
}

impl<'a> BodyFormat<'a> {
    pub fn of(headers: &'a HeaderMap) -> Self {
        let content_type = headers.get(CONTENT_TYPE).and_then(|value| value.to_str().ok());
        let mut parts = content_type.unwrap_or_default().split(';');
        let is_json = parts
            .next()
            .is_some_and(|media_type| media_type.trim().eq_ignore_ascii_case("application/json"));
        let charset = parts.filter_map(|part| part.split_once('=')).find_map(|(name, value)| {
            name.trim().eq_ignore_ascii_case("charset").then(|| value.trim().trim_matches('"'))
        });
        Self { is_json, charset, compression: Compression::of(headers) }
    }
}

impl Compression {
    /// Reads `Content-Encoding`. Unknown values are ignored, because some Java clients put the
    /// charset in this header.
    fn of(headers: &HeaderMap) -> Self {
        let lines = headers.get_all(CONTENT_ENCODING).into_iter();
        let codings = lines.flat_map(|line| line.as_bytes().split(|&byte| byte == b','));
        let mut compression = Self::None;
        for coding in codings {
            compression = match &*coding.trim_ascii().to_ascii_lowercase() {
                b"gzip" | b"x-gzip" if compression == Self::None => Self::Gzip,
                b"gzip" | b"x-gzip" | b"deflate" | b"br" | b"zstd" | b"compress" => Self::Other,
                _ => compression,
            };
        }
        compression
    }
}
