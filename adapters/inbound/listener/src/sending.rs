//! Keeps a call under way for as long as any of its reply is still to be sent.

use std::io;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};

use bytes::Bytes;
use http_body_util::combinators::BoxBody;
use hyper::body::{Body, Frame, SizeHint};

use crate::activity::UnderWay;

/// hyper drops a body as soon as it has queued the data, so each piece holds the call too.
pub(crate) struct Sending {
    body: BoxBody<Bytes, io::Error>,
    call: Arc<UnderWay>,
}

struct Piece {
    bytes: Bytes,
    _call: Arc<UnderWay>,
}

impl Sending {
    pub(crate) fn new(body: BoxBody<Bytes, io::Error>, call: UnderWay) -> Self {
        Self { body, call: Arc::new(call.now_sending()) }
    }
}

impl Body for Sending {
    type Data = Bytes;
    type Error = io::Error;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
    ) -> Poll<Option<io::Result<Frame<Bytes>>>> {
        let frame = Pin::new(&mut self.body).poll_frame(context);
        frame.map_ok(|it| {
            it.map_data(|bytes| Bytes::from_owner(Piece { bytes, _call: self.call.clone() }))
        })
    }

    fn is_end_stream(&self) -> bool {
        self.body.is_end_stream()
    }

    fn size_hint(&self) -> SizeHint {
        self.body.size_hint()
    }
}

impl AsRef<[u8]> for Piece {
    fn as_ref(&self) -> &[u8] {
        &self.bytes
    }
}
