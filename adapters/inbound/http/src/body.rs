//! Reads a request's body, within the limits of size and time.

use std::borrow::Cow;
use std::future::poll_fn;
use std::io;
use std::pin::pin;
use std::task::Poll;
use std::time::Duration;

use axle_gateway::{Fault, Reservation};
use axle_text::{BodyFormat, Compression, InflateError, inflate};
use bytes::Bytes;
use http_body_util::BodyExt;
use http_body_util::combinators::BoxBody;
use hyper::body::Body as _;
use poem::Body;

const BODY_TIMEOUT: Duration = Duration::from_secs(30);

/// Reads a body that is declared as JSON. The limit applies both before and after decompression.
pub(crate) async fn read(
    body: Body,
    format: &BodyFormat<'_>,
    limit: usize,
    reservation: &Reservation,
) -> Result<Vec<u8>, Fault> {
    if !format.is_json {
        return Err(Fault::new(415, "send the header Content-Type: application/json"));
    }
    match format.compression {
        Compression::None => collect(body, limit, reservation).await,
        Compression::Gzip => match inflate(&collect(body, limit, reservation).await?, limit) {
            Ok(inflated) => reservation.try_reserve_body(inflated.len()).map(|()| inflated),
            Err(InflateError::TooLarge) => Err(too_large(limit)),
            Err(error @ InflateError::Damaged) => {
                Err(Fault::new(400, format!("cannot read the body: {error}")))
            }
        },
        Compression::Other => Err(Fault::new(415, "send the body uncompressed, or in gzip")),
    }
}

/// Decodes a body's text. If that makes a copy, the copy is counted too.
pub(crate) fn decode<'a>(
    bytes: &'a [u8],
    format: &BodyFormat<'_>,
    reservation: &Reservation,
) -> Result<Cow<'a, str>, Fault> {
    let text = axle_text::decode(bytes, format.charset)
        .map_err(|error| Fault::new(400, error.to_string()))?;
    if let Cow::Owned(copy) = &text {
        reservation.try_add_to_request(copy.len())?;
    }
    Ok(text)
}

fn too_large(limit: usize) -> Fault {
    Fault::new(413, format!("the body is larger than {limit} bytes"))
}

/// Collects a body, and counts its bytes as they come, since a chunked body declares no length. The
/// bytes are copied into one buffer, so that many tiny chunks cannot each keep a read buffer
/// allocated.
async fn collect(body: Body, limit: usize, reservation: &Reservation) -> Result<Vec<u8>, Fault> {
    let mut body = BoxBody::<Bytes, io::Error>::from(body);
    if body.size_hint().lower() > limit as u64 {
        return Err(too_large(limit));
    }
    let mut collect = pin!(async {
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
            reservation.try_reserve_body(bytes.len() + data.len())?;
            bytes.extend_from_slice(data);
        }
        Ok(bytes)
    });
    // Most bodies arrive with their headers, and need no timer.
    if let Poll::Ready(outcome) =
        poll_fn(|context| Poll::Ready(collect.as_mut().poll(context))).await
    {
        return outcome;
    }
    let too_slow = |_| Fault::new(408, "the body did not arrive within 30 s");
    tokio::time::timeout(BODY_TIMEOUT, collect).await.map_err(too_slow)?
}
