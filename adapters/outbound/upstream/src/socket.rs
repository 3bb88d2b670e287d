//! A TCP socket that records what became of the writes to it.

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
}

pub(crate) struct TrackedSocket {
    pub(crate) tcp: TcpStream,
    pub(crate) writes: Arc<Writes>,
}

impl Writes {
    fn record(&self, outcome: &Poll<io::Result<usize>>) {
        self.is_blocked.store(outcome.is_pending(), Relaxed);
        if matches!(outcome, Poll::Ready(Ok(1..))) {
            self.any_accepted.store(true, Relaxed);
        }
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
        self.writes.record(&outcome);
        outcome
    }

    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        slices: &[IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        let outcome = Pin::new(&mut self.tcp).poll_write_vectored(cx, slices);
        self.writes.record(&outcome);
        outcome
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
