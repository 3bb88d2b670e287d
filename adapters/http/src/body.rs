//! Reads a request's body, within the limits of size and time.

use std::io;
use std::time::Duration;

use bytes::Bytes;
use http_body_util::BodyExt;
use http_body_util::combinators::BoxBody;
use hyper::body::Body as _;
use poem::Body;
use poem::http::HeaderMap;
use poem::http::header::{CONTENT_ENCODING, CONTENT_TYPE};

use crate::Fault;

const DEADLINE: Duration = Duration::from_secs(30);

/// The parts of a `Content-Type` that matter here.
#[derive(Default)]
pub struct MediaType<'a> {
    is_json: bool,
    pub charset: Option<&'a str>,
}

impl<'a> MediaType<'a> {
    pub fn of(headers: &'a HeaderMap) -> Self {
        let Some(Ok(text)) = headers.get(CONTENT_TYPE).map(|value| value.to_str()) else {
            return Self::default();
        };
        let mut parts = text.split(';');
        let is_json =
            parts.next().is_some_and(|it| it.trim().eq_ignore_ascii_case("application/json"));
        let charset = parts.filter_map(|part| part.split_once('=')).find_map(|(name, value)| {
            name.trim().eq_ignore_ascii_case("charset").then(|| value.trim().trim_matches('"'))
        });
        Self { is_json, charset }
    }
}

/// Checks that the body is declared as plain JSON, and returns its charset if one is declared.
pub(crate) fn json_charset(headers: &HeaderMap) -> Result<Option<String>, Fault> {
    let media_type = MediaType::of(headers);
    if !media_type.is_json {
        return Err(Fault::new(415, "send the header Content-Type: application/json"));
    }
    // Some Java clients put the charset in this header, so only real compressions are refused.
    let coding = headers.get(CONTENT_ENCODING).map_or(&[][..], |value| value.as_bytes());
    let compressions = ["gzip", "x-gzip", "deflate", "br", "zstd", "compress"];
    if compressions.iter().any(|name| coding.eq_ignore_ascii_case(name.as_bytes())) {
        return Err(Fault::new(415, "send the body uncompressed, without Content-Encoding"));
    }
    Ok(media_type.charset.map(str::to_owned))
}

/// Counts the bytes as they come, since a chunked body declares no length. They are copied out,
/// so that a trickle of tiny chunks cannot pin a read buffer each.
pub(crate) async fn read(body: Body, limit: usize) -> Result<Vec<u8>, Fault> {
    let too_large = || Fault::new(413, format!("the body is larger than {limit} bytes"));
    let mut body = BoxBody::<Bytes, io::Error>::from(body);
    if body.size_hint().lower() > limit as u64 {
        return Err(too_large());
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
                return Err(too_large());
            }
            bytes.extend_from_slice(data);
        }
        Ok(bytes)
    };
    let too_slow = |_| Fault::new(408, "the body did not arrive within 30 s");
    tokio::time::timeout(DEADLINE, collect).await.map_err(too_slow)?
}
