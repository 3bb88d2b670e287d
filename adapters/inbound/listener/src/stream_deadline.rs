//! Resets an HTTP/2 stream whose client has stopped reading its reply.
//!
//! A body cannot time itself out, because hyper does not poll it while the flow-control window is
//! shut. So the body only records how much of it h2 has sent, and the stream's task watches the
//! deadline. When that task ends early, h2 resets the stream and drops the chunks that it holds.

use std::future::poll_fn;
use std::io;
use std::pin::{Pin, pin};
use std::sync::Arc;
use std::task::{Context, Poll, Waker, ready};

use bytes::{Buf, Bytes};
use http_body_util::combinators::BoxBody;
use hyper::body::{Body, Frame, SizeHint};
use hyper::rt::Executor;
use parking_lot::Mutex;
use tokio::time::{Instant, sleep};

use crate::activity::WRITE_TIMEOUT;

/// A reply of up to this size ends together with its data, which saves a frame and a write. If the
/// window has room for only a part of it, the rest stays until the connection closes. Such a reply
/// is too small to count against the memory budget.
const SMALL_REPLY: u64 = 16 << 10;

tokio::task_local! {
    /// The progress of the stream that the current task serves. hyper offers no other way to
    /// connect a task with its response.
    static PROGRESS: Arc<Mutex<Progress>>;
}

/// An executor that runs each stream in a task of its own, until it ends or stalls.
#[derive(Clone)]
pub(crate) struct DeadlineExecutor;

/// A response body that records its progress for the [`DeadlineExecutor`].
pub(crate) struct DeadlineBody {
    /// This is `None` after the last chunk.
    body: Option<BoxBody<Bytes, io::Error>>,
    is_small: bool,
    progress: Arc<Mutex<Progress>>,
}

/// A chunk that records each part of it that h2 sends.
pub(crate) struct DeadlineChunk {
    bytes: Bytes,
    progress: Arc<Mutex<Progress>>,
}

#[derive(Default)]
struct Progress {
    /// The number of bytes that the body has produced and h2 has not sent.
    unsent: usize,
    /// When the stream is reset unless more is sent. It is `None` while no bytes are waiting, so
    /// that a slow operation or backend does not count against the client.
    deadline: Option<Instant>,
    /// The task to wake when every byte has been sent.
    waker: Option<Waker>,
}

impl<F: Future<Output = ()> + Send + 'static> Executor<F> for DeadlineExecutor {
    fn execute(&self, stream: F) {
        tokio::spawn(PROGRESS.scope(Arc::default(), run_until_stalled(stream)));
    }
}

async fn run_until_stalled(stream: impl Future<Output = ()>) {
    let mut stream = pin!(stream);
    let mut timer = pin!(sleep(WRITE_TIMEOUT));
    poll_fn(|context| {
        if stream.as_mut().poll(context).is_ready() {
            return Poll::Ready(());
        }
        // Only the poll above can set a first deadline. Other tasks can only postpone or clear it.
        let Some(deadline) = PROGRESS.with(|progress| progress.lock().deadline) else {
            return Poll::Pending;
        };
        timer.as_mut().reset(deadline);
        timer.as_mut().poll(context)
    })
    .await;
}

impl DeadlineBody {
    /// Wraps the response body of the stream that the current task serves.
    pub(crate) fn new(body: BoxBody<Bytes, io::Error>) -> Self {
        let is_small = body.size_hint().exact().is_some_and(|length| length <= SMALL_REPLY);
        let progress = PROGRESS.try_with(Arc::clone).unwrap_or_default();
        Self { body: Some(body), is_small, progress }
    }

    fn track(&self, bytes: Bytes) -> DeadlineChunk {
        let mut progress = self.progress.lock();
        if progress.unsent == 0 && !bytes.is_empty() {
            progress.deadline = Some(Instant::now() + WRITE_TIMEOUT);
        }
        progress.unsent += bytes.len();
        DeadlineChunk { bytes, progress: self.progress.clone() }
    }
}

impl Body for DeadlineBody {
    type Data = DeadlineChunk;
    type Error = io::Error;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
    ) -> Poll<Option<io::Result<Frame<DeadlineChunk>>>> {
        if let Some(body) = &mut self.body {
            if let Some(frame) = ready!(Pin::new(body).poll_frame(context)?) {
                return Poll::Ready(Some(Ok(frame.map_data(|bytes| self.track(bytes)))));
            }
            self.body = None;
        }
        // The end is held back until the data has been sent. Once h2 has been given the end, the
        // stream can no longer be reset, and h2 keeps its chunks for as long as the client likes.
        let mut progress = self.progress.lock();
        if progress.unsent > 0 {
            progress.waker = Some(context.waker().clone());
            return Poll::Pending;
        }
        Poll::Ready(None)
    }

    fn is_end_stream(&self) -> bool {
        self.is_small && self.body.as_ref().is_some_and(Body::is_end_stream)
    }

    fn size_hint(&self) -> SizeHint {
        self.body.as_ref().map_or(SizeHint::with_exact(0), Body::size_hint)
    }
}

impl Buf for DeadlineChunk {
    fn remaining(&self) -> usize {
        self.bytes.len()
    }

    fn chunk(&self) -> &[u8] {
        &self.bytes
    }

    fn advance(&mut self, count: usize) {
        if count == 0 {
            return;
        }
        self.bytes.advance(count);
        let mut progress = self.progress.lock();
        progress.unsent -= count;
        if progress.unsent > 0 {
            progress.deadline = Some(Instant::now() + WRITE_TIMEOUT);
            return;
        }
        progress.deadline = None;
        if let Some(waker) = progress.waker.take() {
            waker.wake();
        }
    }
}
