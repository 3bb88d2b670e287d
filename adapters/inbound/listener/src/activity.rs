//! Tracks what one connection is doing, in order to tell when it has timed out.

use std::io::{self, IoSlice};
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};
use std::time::Duration;

use parking_lot::Mutex;
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::time::{Instant, sleep_until};

/// The time allowed for the TLS handshake and the first request's headers together, and then for
/// the headers of each later request.
pub(crate) const HEADER_TIMEOUT: Duration = Duration::from_secs(10);

/// How long a client may go without reading any of its reply.
pub(crate) const WRITE_TIMEOUT: Duration = Duration::from_secs(30);

/// Headers and a body of up to this many bytes in total are joined into one write.
const SMALL_WRITE: usize = 2 << 10;

/// The state of one connection, which its stream, its calls and the limiter share.
pub(crate) struct Activity(Mutex<State>);

struct State {
    /// The number of calls whose operation has not answered yet.
    running: usize,
    /// The number of HTTP/2 or streamed replies that have not been sent in full.
    sending: usize,
    /// When the wait for the current request's headers began. For the first request, that is when
    /// the connection was accepted.
    headers_since: Option<Instant>,
    /// When a call last ended, or part of a reply was last written.
    progressed_at: Instant,
    /// Whether a write has had to wait for the client, and no flush has completed since.
    is_blocked: bool,
    last_blocked_at: Option<Instant>,
    /// When the write or the flush that is waiting for the client began to wait.
    waiting_since: Option<Instant>,
}

/// A guard that counts one call as in flight until it is dropped.
pub(crate) struct InFlightGuard {
    activity: Arc<Activity>,
    is_sending: bool,
}

/// A stream that records its reads and writes in an [`Activity`].
pub(crate) struct TrackedIo<'a, S> {
    pub(crate) stream: &'a mut S,
    pub(crate) activity: &'a Activity,
    /// Whether incoming bytes start the header timeout. It is false for HTTP/2, where bytes that
    /// arrive between calls need not belong to a request.
    pub(crate) bytes_begin_a_request: bool,
}

/// The way in which a connection timed out.
pub(crate) enum TimeoutKind {
    /// No request arrived within the idle timeout.
    Idle,
    /// The client was too slow to send its headers or to read its reply.
    Stalled,
}

impl Activity {
    pub(crate) fn new() -> Self {
        let now = Instant::now();
        Self(Mutex::new(State {
            running: 0,
            sending: 0,
            headers_since: Some(now),
            progressed_at: now,
            is_blocked: false,
            last_blocked_at: None,
            waiting_since: None,
        }))
    }

    pub(crate) fn begin_call(self: &Arc<Self>) -> InFlightGuard {
        let mut state = self.0.lock();
        state.running += 1;
        state.headers_since = None;
        InFlightGuard { activity: self.clone(), is_sending: false }
    }

    /// Returns when the connection became idle. It is idle only if it has served a call and is
    /// waiting for another.
    pub(crate) fn idle_since(&self) -> Option<Instant> {
        let state = self.0.lock();
        (!state.is_busy() && state.headers_since.is_none()).then_some(state.progressed_at)
    }

    /// Whether the kernel may still hold part of a reply for a slow client.
    pub(crate) fn was_recently_blocked(&self) -> bool {
        self.0.lock().last_blocked_at.is_some_and(|at| at.elapsed() < WRITE_TIMEOUT)
    }

    /// Waits until the connection times out. It polls the state instead of being woken, so that a
    /// call does not have to set a timer.
    pub(crate) async fn timed_out(&self, idle_timeout: Duration) -> TimeoutKind {
        loop {
            let now = Instant::now();
            // No deadline that is set from now on can fall sooner than this.
            let next_check = now + idle_timeout.min(HEADER_TIMEOUT);
            let deadline = self.0.lock().deadline(idle_timeout);
            match deadline {
                Some((deadline, kind)) if deadline <= now => return kind,
                Some((deadline, _)) => sleep_until(deadline.min(next_check)).await,
                None => sleep_until(next_check).await,
            }
        }
    }
}

impl State {
    fn is_busy(&self) -> bool {
        self.running > 0 || self.sending > 0 || self.is_blocked
    }

    fn deadline(&self, idle_timeout: Duration) -> Option<(Instant, TimeoutKind)> {
        // Further calls do not excuse a client that leaves its socket unread. No reset of an HTTP/2
        // stream can reach that client, so only closing the connection frees its replies.
        if let Some(since) = self.waiting_since {
            return Some((since + WRITE_TIMEOUT, TimeoutKind::Stalled));
        }
        if self.running > 0 {
            return None;
        }
        if self.is_busy() {
            return Some((self.progressed_at + WRITE_TIMEOUT, TimeoutKind::Stalled));
        }
        match self.headers_since {
            Some(since) => Some((since + HEADER_TIMEOUT, TimeoutKind::Stalled)),
            None => Some((self.progressed_at + idle_timeout, TimeoutKind::Idle)),
        }
    }
}

impl InFlightGuard {
    /// Records that the operation has answered, and that its reply is now being sent.
    pub(crate) fn start_sending(mut self) -> Self {
        let mut state = self.activity.0.lock();
        state.running -= 1;
        state.sending += 1;
        state.progressed_at = Instant::now();
        drop(state);
        self.is_sending = true;
        self
    }
}

impl Drop for InFlightGuard {
    fn drop(&mut self) {
        let mut state = self.activity.0.lock();
        if self.is_sending {
            state.sending -= 1;
        } else {
            state.running -= 1;
        }
        state.progressed_at = Instant::now();
    }
}

impl<S: AsyncWrite + Unpin> TrackedIo<'_, S> {
    /// Records the outcome of a write or a flush, and returns it unchanged.
    fn record<T>(&self, outcome: Poll<T>, is_write: bool) -> Poll<T> {
        let mut state = self.activity.0.lock();
        if outcome.is_pending() {
            state.is_blocked = true;
            state.last_blocked_at = Some(Instant::now());
            state.waiting_since.get_or_insert_with(Instant::now);
            return outcome;
        }
        state.waiting_since = None;
        if is_write && (state.is_blocked || state.sending > 0) {
            state.progressed_at = Instant::now();
        } else if !is_write && state.is_blocked {
            state.is_blocked = false;
            state.progressed_at = Instant::now();
        }
        outcome
    }
}

impl<S: AsyncRead + Unpin> AsyncRead for TrackedIo<'_, S> {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        let before = buffer.filled().len();
        let outcome = Pin::new(&mut self.stream).poll_read(context, buffer);
        // White space does not begin a request, because some clients send a line end after a body.
        if self.bytes_begin_a_request && !buffer.filled()[before..].trim_ascii_start().is_empty() {
            let mut state = self.activity.0.lock();
            if state.running == 0 {
                state.headers_since.get_or_insert_with(Instant::now);
            }
        }
        outcome
    }
}

impl<S: AsyncWrite + Unpin> AsyncWrite for TrackedIo<'_, S> {
    fn poll_write(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        let outcome = Pin::new(&mut self.stream).poll_write(context, bytes);
        self.record(outcome, true)
    }

    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        parts: &[IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        // Copying a small reply to its headers costs less than a vectored write.
        if let [head, body] = parts
            && head.len() + body.len() <= SMALL_WRITE
        {
            return self.poll_write(context, &[&**head, &**body].concat());
        }
        let outcome = Pin::new(&mut self.stream).poll_write_vectored(context, parts);
        self.record(outcome, true)
    }

    fn is_write_vectored(&self) -> bool {
        self.stream.is_write_vectored()
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        let outcome = Pin::new(&mut self.stream).poll_flush(context);
        self.record(outcome, false)
    }

    /// Only flushes. The stream is borrowed, and its owner shuts it down.
    fn poll_shutdown(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        self.poll_flush(context)
    }
}
