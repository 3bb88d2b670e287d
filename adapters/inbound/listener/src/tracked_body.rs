//! Keeps a call in flight until all of its reply has been sent.

use std::io;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};

use bytes::Bytes;
use http_body_util::combinators::BoxBody;
use hyper::body::{Body, Frame, SizeHint};

use crate::activity::InFlightGuard;

/// A response body that holds its call's guard. hyper drops a body as soon as it has queued the
/// data, so each chunk holds the guard too.
pub(crate) struct TrackedBody {
    body: BoxBody<Bytes, io::Error>,
    guard: Arc<InFlightGuard>,
}

struct Chunk {
    bytes: Bytes,
    _guard: Arc<InFlightGuard>,
}

impl TrackedBody {
    pub(crate) fn new(body: BoxBody<Bytes, io::Error>, guard: InFlightGuard) -> Self {
        Self { body, guard: Arc::new(guard.start_sending()) }
    }
}

impl Body for TrackedBody {
    type Data = Bytes;
    type Error = io::Error;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
    ) -> Poll<Option<io::Result<Frame<Bytes>>>> {
        let frame = Pin::new(&mut self.body).poll_frame(context);
        frame.map_ok(|frame| {
            frame.map_data(|bytes| Bytes::from_owner(Chunk { bytes, _guard: self.guard.clone() }))
        })
    }

    fn is_end_stream(&self) -> bool {
        self.body.is_end_stream()
    }

    fn size_hint(&self) -> SizeHint {
        self.body.size_hint()
    }
}

impl AsRef<[u8]> for Chunk {
    fn as_ref(&self) -> &[u8] {
        &self.bytes
    }
}
