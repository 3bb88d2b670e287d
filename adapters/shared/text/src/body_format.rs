//! What the headers of a request or a reply say of its body.

use http::HeaderMap;
use http::header::{CONTENT_ENCODING, CONTENT_TYPE};

/// What the headers say of a body.
pub struct BodyFormat<'a> {
    pub is_json: bool,
    pub charset: Option<&'a str>,
    pub compression: Compression,
}

/// What `Content-Encoding` says.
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
        let is_json =
            parts.next().is_some_and(|it| it.trim().eq_ignore_ascii_case("application/json"));
        let charset = parts.filter_map(|part| part.split_once('=')).find_map(|(name, value)| {
            name.trim().eq_ignore_ascii_case("charset").then(|| value.trim().trim_matches('"'))
        });
        Self { is_json, charset, compression: Compression::of(headers) }
    }
}

impl Compression {
    /// Some Java clients put the charset in this header, so only known compressions count.
    fn of(headers: &HeaderMap) -> Self {
        let lines = headers.get_all(CONTENT_ENCODING).into_iter();
        let codings = lines.flat_map(|line| line.as_bytes().split(|&byte| byte == b','));
        codings.fold(Self::None, |so_far, coding| {
            match &*coding.trim_ascii().to_ascii_lowercase() {
                b"gzip" | b"x-gzip" if so_far == Self::None => Self::Gzip,
                b"gzip" | b"x-gzip" | b"deflate" | b"br" | b"zstd" | b"compress" => Self::Other,
                _ => so_far,
            }
        })
    }
}
