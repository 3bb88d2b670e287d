//! Reads a request's body, within the limits of size and time.

use std::io;
use std::time::Duration;

use axle_text::{InflateError, inflate};
use bytes::Bytes;
use http_body_util::BodyExt;
use http_body_util::combinators::BoxBody;
use hyper::body::Body as _;
use poem::Body;
use poem::http::HeaderMap;
use poem::http::header::{CONTENT_ENCODING, CONTENT_TYPE};

use crate::Fault;

const DEADLINE: Duration = Duration::from_secs(30);

/// What the headers say of a body.
pub struct BodyFormat<'a> {
    is_json: bool,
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

/// The bytes of a body that is declared as JSON. The limit holds before and after inflating it.
pub(crate) async fn read(
    body: Body,
    format: &BodyFormat<'_>,
    limit: usize,
) -> Result<Vec<u8>, Fault> {
    if !format.is_json {
        return Err(Fault::new(415, "send the header Content-Type: application/json"));
    }
    match format.compression {
        Compression::None => collect(body, limit).await,
        Compression::Gzip => {
            inflate(&collect(body, limit).await?, limit).map_err(|error| match error {
                InflateError::TooLarge => too_large(limit),
                InflateError::Damaged => Fault::new(400, format!("cannot read the body: {error}")),
            })
        }
        Compression::Other => Err(Fault::new(415, "send the body uncompressed, or in gzip")),
    }
}

fn too_large(limit: usize) -> Fault {
    Fault::new(413, format!("the body is larger than {limit} bytes"))
}

/// Counts the bytes as they come, since a chunked body declares no length. They are copied out,
/// so that a trickle of tiny chunks cannot pin a read buffer each.
async fn collect(body: Body, limit: usize) -> Result<Vec<u8>, Fault> {
    let mut body = BoxBody::<Bytes, io::Error>::from(body);
    if body.size_hint().lower() > limit as u64 {
        return Err(too_large(limit));
    }
    let collect = async {
        let mut bytes = Vec::new();
        while !body.is_end_stream()
            && let Some(frame) = body.frame().await
        {
            let frame =
                frame.map_err(|_| Fault::new(400, "the body is cut short or badly chunked"))?;
            let Some(data) = frame.data_ref() else { continue };
            if bytes.len() + data.len() > limit {
                return Err(too_large(limit));
            }
            bytes.extend_from_slice(data);
        }
        Ok(bytes)
    };
    let too_slow = |_| Fault::new(408, "the body did not arrive within 30 s");
    tokio::time::timeout(DEADLINE, collect).await.map_err(too_slow)?
}
