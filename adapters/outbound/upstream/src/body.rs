//! The body of a backend's reply, which owns its connection until it has been read.

use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};

use bytes::Bytes;
use hyper::body::{Body, Frame, Incoming, SizeHint};

use crate::connection::Connection;
use crate::pool::Pool;

/// Polling the body drives the connection, so a streamed reply can outlive its call.
pub(crate) struct ReplyBody {
    incoming: Incoming,
    /// The connection, or `None` after the body's end.
    connection: Option<Box<Connection>>,
    pool: Arc<Pool>,
}

impl ReplyBody {
    pub(crate) fn new(incoming: Incoming, connection: Box<Connection>, pool: Arc<Pool>) -> Self {
        Self { incoming, connection: Some(connection), pool }
    }

    fn release(&mut self) {
        if let Some(connection) = self.connection.take() {
            self.pool.put(connection);
        }
    }
}

impl Body for ReplyBody {
    type Data = Bytes;
    type Error = hyper::Error;

    fn poll_frame(
        self: Pin<&mut Self>,
        cx: &mut Context<'_>,
    ) -> Poll<Option<hyper::Result<Frame<Bytes>>>> {
        let body = self.get_mut();
        let Some(connection) = &mut body.connection else { return Poll::Ready(None) };
        let frame =
            ready!(connection.poll_with(cx, |cx| Pin::new(&mut body.incoming).poll_frame(cx)));
        if frame.is_none() {
            body.release();
        }
        Poll::Ready(frame)
    }

    fn size_hint(&self) -> SizeHint {
        self.incoming.size_hint()
    }
}

impl Drop for ReplyBody {
    fn drop(&mut self) {
        self.release();
    }
}
