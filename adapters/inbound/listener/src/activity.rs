//! What one connection is doing, and so when it has stalled.

use std::io::{self, IoSlice};
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};
use std::time::Duration;

use parking_lot::Mutex;
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::time::{Instant, sleep_until};

/// For a TLS handshake and the first request's headers, and for each later request's.
pub(crate) const HEADER_DEADLINE: Duration = Duration::from_secs(10);

/// How long a client may take none of its reply.
pub(crate) const WRITE_DEADLINE: Duration = Duration::from_secs(30);

const SMALL_WRITE: usize = 2 << 10;

pub(crate) struct Activity(Mutex<State>);

struct State {
    /// Operations that have not answered yet.
    working: usize,
    /// Replies, of HTTP/2 or streamed, that are yet to be sent in full.
    sending: usize,
    /// When the headers that are awaited began. The first ones count from the accept.
    headers_since: Option<Instant>,
    /// When a call last ended or a reply last moved.
    progressed_at: Instant,
    is_blocked: bool,
    last_blocked_at: Option<Instant>,
}

/// Counts as a call under way, until dropped.
pub(crate) struct UnderWay {
    activity: Arc<Activity>,
    is_sending: bool,
}

/// A stream that reports to an [`Activity`].
pub(crate) struct Watched<'a, S> {
    pub(crate) stream: &'a mut S,
    pub(crate) activity: &'a Activity,
    /// In HTTP/2, bytes that arrive between calls are no sign of a request.
    pub(crate) bytes_begin_a_request: bool,
}

/// Why a connection should end.
pub(crate) enum Lapse {
    Idle,
    Stalled,
}

impl Activity {
    pub(crate) fn new() -> Self {
        let now = Instant::now();
        Self(Mutex::new(State {
            working: 0,
            sending: 0,
            headers_since: Some(now),
            progressed_at: now,
            is_blocked: false,
            last_blocked_at: None,
        }))
    }

    pub(crate) fn begin_call(self: &Arc<Self>) -> UnderWay {
        let mut state = self.0.lock();
        (state.working, state.headers_since) = (state.working + 1, None);
        UnderWay { activity: self.clone(), is_sending: false }
    }

    /// `None` unless it has served a call and is waiting for another.
    pub(crate) fn idle_since(&self) -> Option<Instant> {
        let state = self.0.lock();
        (!state.is_busy() && state.headers_since.is_none()).then_some(state.progressed_at)
    }

    /// Whether the kernel may still hold part of a reply for a slow client.
    pub(crate) fn was_lately_blocked(&self) -> bool {
        self.0.lock().last_blocked_at.is_some_and(|at| at.elapsed() < WRITE_DEADLINE)
    }

    /// Returns when a deadline has passed. Nothing wakes it, so that a call costs no timer.
    pub(crate) async fn lapse(&self, idle_timeout: Duration) -> Lapse {
        loop {
            let now = Instant::now();
            // No deadline that is set from now on can fall sooner than this.
            let next_look = now + idle_timeout.min(HEADER_DEADLINE);
            let deadline = self.0.lock().deadline(idle_timeout);
            match deadline {
                Some((deadline, lapse)) if deadline <= now => return lapse,
                Some((deadline, _)) => sleep_until(deadline.min(next_look)).await,
                None => sleep_until(next_look).await,
            }
        }
    }
}

impl State {
    fn is_busy(&self) -> bool {
        self.working > 0 || self.sending > 0 || self.is_blocked
    }

    fn deadline(&self, idle_timeout: Duration) -> Option<(Instant, Lapse)> {
        match self.headers_since {
            _ if self.working > 0 => None,
            _ if self.is_busy() => Some((self.progressed_at + WRITE_DEADLINE, Lapse::Stalled)),
            Some(since) => Some((since + HEADER_DEADLINE, Lapse::Stalled)),
            None => Some((self.progressed_at + idle_timeout, Lapse::Idle)),
        }
    }
}

impl UnderWay {
    pub(crate) fn now_sending(mut self) -> Self {
        let mut state = self.activity.0.lock();
        (state.working, state.sending) = (state.working - 1, state.sending + 1);
        state.progressed_at = Instant::now();
        drop(state);
        self.is_sending = true;
        self
    }
}

impl Drop for UnderWay {
    fn drop(&mut self) {
        let mut state = self.activity.0.lock();
        *(if self.is_sending { &mut state.sending } else { &mut state.working }) -= 1;
        state.progressed_at = Instant::now();
    }
}

impl<S: AsyncWrite + Unpin> Watched<'_, S> {
    fn note<T>(&self, outcome: Poll<T>, is_write: bool) -> Poll<T> {
        let mut state = self.activity.0.lock();
        if outcome.is_pending() {
            (state.is_blocked, state.last_blocked_at) = (true, Some(Instant::now()));
        } else if is_write && (state.is_blocked || state.sending > 0) {
            state.progressed_at = Instant::now();
        } else if !is_write && state.is_blocked {
            (state.is_blocked, state.progressed_at) = (false, Instant::now());
        }
        outcome
    }
}

impl<S: AsyncRead + Unpin> AsyncRead for Watched<'_, S> {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        let before = buffer.filled().len();
        let outcome = Pin::new(&mut self.stream).poll_read(context, buffer);
        // Some clients send a line end after a body.
        if self.bytes_begin_a_request && !buffer.filled()[before..].trim_ascii_start().is_empty() {
            let mut state = self.activity.0.lock();
            if state.working == 0 {
                state.headers_since.get_or_insert_with(Instant::now);
            }
        }
        outcome
    }
}

impl<S: AsyncWrite + Unpin> AsyncWrite for Watched<'_, S> {
    fn poll_write(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        let outcome = Pin::new(&mut self.stream).poll_write(context, bytes);
        self.note(outcome, true)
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
        self.note(outcome, true)
    }

    fn is_write_vectored(&self) -> bool {
        self.stream.is_write_vectored()
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        let outcome = Pin::new(&mut self.stream).poll_flush(context);
        self.note(outcome, false)
    }

    /// The stream is only lent, and its owner shuts it down.
    fn poll_shutdown(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        self.poll_flush(context)
    }
}
