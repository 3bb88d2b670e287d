//! One HTTP/1.1 connection to a backend.
//!
//! It has no task of its own. It makes progress only while a call polls it, so a call that is
//! dropped writes nothing more, and closes its connection.

use std::future::poll_fn;
use std::pin::{Pin, pin};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::task::{Context, Poll, Wake, Waker};
use std::time::Duration;

use bytes::Bytes;
use futures_util::task::AtomicWaker;
use http_body_util::Full;
use hyper::body::Incoming;
use hyper::client::conn::http1;
use hyper::header::HeaderName;
use hyper::{HeaderMap, Request, Response};
use hyper_util::rt::TokioIo;
use tokio::io::AsyncWrite;
use tokio::time::Instant;

use crate::connector::{Io, Transport};
use crate::error::ConnectError;
use crate::socket::Writes;

/// How long a connection may stay idle. Most servers allow more, so a call rarely meets a
/// connection that is closing.
pub(crate) const MAX_IDLE: Duration = Duration::from_secs(4);

/// The age after which a connection takes no further call, so that a change in DNS takes effect.
pub(crate) const MAX_AGE: Duration = Duration::from_secs(30);

/// The size limit of one read, and so of a reply's headers. Each connection keeps a buffer of up to
/// this size.
const MAX_READ_BYTES: usize = 64 << 10;

const KEEP_ALIVE: HeaderName = HeaderName::from_static("keep-alive");

/// hyper's state machine for a connection, which owns the socket.
type Driver = http1::Connection<TokioIo<Box<dyn Io>>, Full<Bytes>>;

pub(crate) struct Connection {
    sender: http1::SendRequest<Full<Bytes>>,
    /// The driver, or `None` once the connection has closed.
    driver: Option<Driver>,
    writes: Arc<Writes>,
    gate: Arc<WakeGate>,
    /// The waker of `gate`.
    waker: Waker,
    opened_at: Instant,
    max_idle: Duration,
    /// When the head of the last reply arrived. The server's idle timer starts no earlier.
    answered_at: Option<Instant>,
}

/// Passes wake-ups on to a task only while that task waits for the connection.
///
/// Both ends of hyper's channels are polled by one task. With the task's own waker, each message
/// would schedule the task once more for nothing.
#[derive(Default)]
struct WakeGate {
    is_woken: AtomicBool,
    waiting_task: AtomicWaker,
}

impl Connection {
    pub(crate) async fn new(transport: Transport) -> Result<Box<Self>, ConnectError> {
        let handshake = http1::Builder::new()
            .max_buf_size(MAX_READ_BYTES)
            .writev(false)
            .handshake(TokioIo::new(transport.io));
        let (sender, driver) = handshake.await.map_err(|error| ConnectError::new(&error))?;
        let gate = Arc::<WakeGate>::default();
        Ok(Box::new(Self {
            sender,
            driver: Some(driver),
            writes: transport.writes,
            waker: gate.clone().into(),
            gate,
            opened_at: Instant::now(),
            max_idle: MAX_IDLE,
            answered_at: None,
        }))
    }

    /// Sends a request and waits for the head of its reply.
    ///
    /// `is_sent` is set as soon as a byte of the request has left, so it is right even if this
    /// future is dropped. hyper reads before it writes, so nothing is sent on a connection that the
    /// server is known to have closed.
    pub(crate) async fn send(
        &mut self,
        request: Request<Full<Bytes>>,
        is_sent: &mut bool,
    ) -> hyper::Result<Response<Incoming>> {
        self.writes.any_accepted.store(false, Relaxed);
        let mut response = pin!(self.sender.send_request(request));
        let response = poll_fn(|cx| {
            let outcome = self.poll_with(cx, |cx| response.as_mut().poll(cx));
            *is_sent = self.writes.any_accepted.load(Relaxed);
            outcome
        });
        let response = response.await?;
        *is_sent = true;
        self.answered_at = Some(Instant::now());
        if let Some(max_idle) = max_idle_in(response.headers()) {
            self.max_idle = max_idle;
        }
        Ok(response)
    }

    /// Polls a reply's head or body, and does the reading and writing that it waits for.
    pub(crate) fn poll_with<T>(
        &mut self,
        task: &mut Context<'_>,
        mut poll: impl FnMut(&mut Context<'_>) -> Poll<T>,
    ) -> Poll<T> {
        let cx = &mut Context::from_waker(&self.waker);
        self.gate.waiting_task.take();
        if let Poll::Ready(value) = poll(cx) {
            return Poll::Ready(value);
        }
        self.gate.is_woken.store(false, SeqCst);
        // hyper hands its errors to the reply. It is not asked to shut the socket down, because
        // TLS would then write, and an unsent request would count as sent.
        if let Some(driver) = &mut self.driver
            && driver.poll_without_shutdown(cx).is_ready()
        {
            self.driver = None;
        }
        if let Poll::Ready(value) = poll(cx) {
            return Poll::Ready(value);
        }
        self.gate.waiting_task.register(task.waker());
        if self.gate.is_woken.load(SeqCst) {
            task.waker().wake_by_ref();
        }
        Poll::Pending
    }

    /// Returns whether the connection has carried a call before.
    pub(crate) fn is_reused(&self) -> bool {
        self.answered_at.is_some()
    }

    /// Returns whether the last request and its reply are complete, and the connection is open.
    pub(crate) fn is_idle(&self) -> bool {
        self.sender.is_ready()
            && !self.writes.is_blocked.load(Relaxed)
            && !self.writes.is_broken.load(Relaxed)
    }

    /// Returns the time from which the connection must take no further call.
    pub(crate) fn expires_at(&self) -> Instant {
        let idle_since = self.answered_at.unwrap_or(self.opened_at);
        (idle_since + self.max_idle).min(self.opened_at + MAX_AGE)
    }
}

impl Drop for Connection {
    /// Sends TLS's `close_notify` if the connection is idle. Any other connection is just closed,
    /// because a shutdown would flush what is buffered of a request.
    fn drop(&mut self) {
        if self.is_idle()
            && let Some(driver) = self.driver.take()
        {
            let mut io = driver.into_parts().io.into_inner();
            let _best_effort =
                Pin::new(&mut io).poll_shutdown(&mut Context::from_waker(Waker::noop()));
        }
    }
}

impl Wake for WakeGate {
    fn wake(self: Arc<Self>) {
        self.wake_by_ref();
    }

    fn wake_by_ref(self: &Arc<Self>) {
        self.is_woken.store(true, SeqCst);
        self.waiting_task.wake();
    }
}

/// Returns how long a connection may stay idle, if the server says `Keep-Alive: timeout=N`. The
/// margin for the reply's and the next request's travel is a second, or half of a shorter timeout.
fn max_idle_in(headers: &HeaderMap) -> Option<Duration> {
    let values = headers.get_all(KEEP_ALIVE).into_iter().filter_map(|value| value.to_str().ok());
    let mut parameters =
        values.flat_map(|value| value.split([',', ';'])).filter_map(|pair| pair.split_once('='));
    let (_, seconds) = parameters.find(|(name, _)| name.trim().eq_ignore_ascii_case("timeout"))?;
    let timeout = Duration::from_secs(seconds.trim().trim_matches('"').parse().ok()?);
    let margin = Duration::from_secs(1).min(timeout / 2);
    Some((timeout - margin).min(MAX_IDLE))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_keep_alive_timeout_shortens_the_idle_limit_with_a_margin() {
        for (value, millis) in [
            ("timeout=0", Some(0)),
            ("timeout=1", Some(500)),
            ("max=100, Timeout = \"3\"", Some(2000)),
            ("timeout=60, max=100", Some(4000)),
            ("timeout=18446744073709551615", Some(4000)),
            ("timeout=-1", None),
            ("max=5", None),
        ] {
            let headers = HeaderMap::from_iter([(KEEP_ALIVE, value.parse().unwrap())]);
            assert_eq!(max_idle_in(&headers), millis.map(Duration::from_millis), "{value}");
        }
    }
}
