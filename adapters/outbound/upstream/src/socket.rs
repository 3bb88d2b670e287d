//! A TCP socket that records what became of the writes to it.

use std::io::ErrorKind::{BrokenPipe, ConnectionReset};
use std::io::{self, IoSlice};
use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::task::{Context, Poll};

use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::net::TcpStream;

/// The record of a socket's writes. It lies below TLS and hyper, which both buffer.
#[derive(Default)]
pub(crate) struct Writes {
    /// Whether the kernel has accepted a byte since this flag was cleared.
    pub(crate) any_accepted: AtomicBool,
    /// Whether the last write had to wait, so that bytes are still buffered above the socket.
    pub(crate) is_blocked: AtomicBool,
    /// Whether the server has closed the connection in the middle of a request.
    pub(crate) is_broken: AtomicBool,
}

pub(crate) struct TrackedSocket {
    pub(crate) tcp: TcpStream,
    pub(crate) writes: Arc<Writes>,
}

impl Writes {
    /// Records the outcome of a write of `length` bytes, and returns what the writer is told.
    ///
    /// A server may answer, or send a TLS alert, and close before it has read the whole request. A
    /// write error would hide that answer. So the rest of the request is discarded, and the reader
    /// then finds either the answer or the closed connection.
    fn record(
        &self,
        outcome: Poll<io::Result<usize>>,
        length: impl FnOnce() -> usize,
    ) -> Poll<io::Result<usize>> {
        self.is_blocked.store(outcome.is_pending(), Relaxed);
        match &outcome {
            Poll::Ready(Ok(1..)) => self.any_accepted.store(true, Relaxed),
            Poll::Ready(Err(error))
                if matches!(error.kind(), BrokenPipe | ConnectionReset)
                    && self.any_accepted.load(Relaxed) =>
            {
                self.is_broken.store(true, Relaxed);
                return Poll::Ready(Ok(length()));
            }
            _ => {}
        }
        outcome
    }
}

impl AsyncRead for TrackedSocket {
    fn poll_read(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        Pin::new(&mut self.tcp).poll_read(cx, buffer)
    }
}

impl AsyncWrite for TrackedSocket {
    fn poll_write(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        let outcome = Pin::new(&mut self.tcp).poll_write(cx, bytes);
        self.writes.record(outcome, || bytes.len())
    }

    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        slices: &[IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        let outcome = Pin::new(&mut self.tcp).poll_write_vectored(cx, slices);
        self.writes.record(outcome, || slices.iter().map(|slice| slice.len()).sum())
    }

    fn is_write_vectored(&self) -> bool {
        self.tcp.is_write_vectored()
    }

    fn poll_flush(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.tcp).poll_flush(cx)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.tcp).poll_shutdown(cx)
    }
}
