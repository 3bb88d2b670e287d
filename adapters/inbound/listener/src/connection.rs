//! Serves one connection. A call lasts until its last byte is sent.

use std::convert::Infallible;
use std::io;
use std::net::SocketAddr;
use std::pin::{Pin, pin};
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use http_body_util::BodyExt;
use http_body_util::combinators::BoxBody;
use hyper::body::{Body, Incoming};
use hyper::server::conn::{http1, http2};
use hyper::service::service_fn;
use hyper_util::rt::TokioIo;
use poem::http::uri::Scheme;
use poem::web::{LocalAddr, RemoteAddr};
use poem::{Addr, Endpoint, IntoResponse, Request};
use tokio::io::{AsyncRead, AsyncWrite, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::task::yield_now;
use tokio::time::timeout;
use tokio_util::sync::CancellationToken;

use crate::Tls;
use crate::activity::{
    Activity, HEADER_TIMEOUT, InFlightGuard, TimeoutKind, TrackedIo, WRITE_TIMEOUT,
};
use crate::stream_deadline::{DeadlineBody, DeadlineExecutor};
use crate::tracked_body::TrackedBody;

const MAX_HEADER_BYTES: usize = 32 << 10;
const MAX_STREAMS: u32 = 100;

/// How long a closing connection waits for its client to close too.
const LINGER: Duration = Duration::from_secs(2);

/// The most that HTTP/2, and the kernel, each buffer of a reply for a slow client. The limit means
/// that a reply which has been written has almost been sent.
const MAX_UNSENT_BYTES: u32 = 128 << 10;

/// The size from which a reply is sent without letting other calls run first.
const LARGE_REPLY_BYTES: u64 = 16 << 10;

type Response = hyper::Response<BoxBody<Bytes, io::Error>>;

pub(crate) struct Connection<E> {
    pub(crate) endpoint: Arc<E>,
    pub(crate) local: SocketAddr,
    pub(crate) peer: SocketAddr,
    pub(crate) activity: Arc<Activity>,
    pub(crate) idle_timeout: Duration,
    /// Cancelling this token closes the connection once its calls are done.
    pub(crate) stop: CancellationToken,
}

impl<E: Endpoint + 'static> Connection<E> {
    pub(crate) async fn serve(self, stream: TcpStream, tls: Option<Arc<Tls>>) {
        if set_socket_options(&stream).is_err() {
            return;
        }
        let Some(tls) = tls else { return self.http1(stream, Scheme::HTTP).await };
        // The future is boxed, so that plain connections do not pay for the size of the TLS state.
        Box::pin(async {
            let handshake = timeout(HEADER_TIMEOUT, tls.acceptor().accept(stream));
            match self.stop.run_until_cancelled(handshake).await {
                Some(Ok(Ok(stream))) if stream.get_ref().1.alpn_protocol() == Some(b"h2") => {
                    self.http2(stream).await;
                }
                Some(Ok(Ok(stream))) => self.http1(stream, Scheme::HTTPS).await,
                Some(Ok(Err(error))) => {
                    tracing::debug!(client = %self.peer, cause = %error, "TLS handshake failed");
                }
                Some(Err(_)) | None => {}
            }
        })
        .await;
    }

    async fn http1(&self, mut stream: impl AsyncRead + AsyncWrite + Unpin, scheme: Scheme) {
        // A reply of known length is queued for writing at once, where `TrackedIo` sees it. Only a
        // streamed body needs tracking of its own.
        let track_if_streamed = |response: Response, call| match response.body().size_hint().exact()
        {
            Some(_) => response,
            None => track_until_sent(response, call),
        };
        let service = service_fn(|request| self.call(request, scheme.clone(), track_if_streamed));
        let io = TokioIo::new(TrackedIo {
            stream: &mut stream,
            activity: &self.activity,
            bytes_begin_a_request: true,
        });
        let mut builder = http1::Builder::new();
        // Without `writev`, hyper copies a reply, and the copy is not counted among the bytes in
        // flight.
        builder.header_read_timeout(None).max_buf_size(MAX_HEADER_BYTES).writev(true);
        let ended = self
            .drive(builder.serve_connection(io, service), |connection| {
                connection.graceful_shutdown()
            })
            .await;
        if ended {
            // An idle client has no reply to lose, so it must not delay a shutdown or an eviction.
            let is_done = self.stop.is_cancelled() && !self.activity.was_recently_blocked();
            linger(stream, if is_done { Duration::ZERO } else { LINGER }).await;
        }
    }

    pub(crate) async fn http2(&self, mut stream: impl AsyncRead + AsyncWrite + Unpin) {
        let with_deadline =
            |response, call| track_until_sent(response, call).map(DeadlineBody::new);
        let service = service_fn(|request| self.call(request, Scheme::HTTPS, with_deadline));
        let io = TokioIo::new(TrackedIo {
            stream: &mut stream,
            activity: &self.activity,
            bytes_begin_a_request: false,
        });
        let mut builder = http2::Builder::new(DeadlineExecutor);
        builder.max_send_buf_size(MAX_UNSENT_BYTES as usize);
        builder.max_concurrent_streams(MAX_STREAMS).max_header_list_size(MAX_HEADER_BYTES as u32);
        let ended = self
            .drive(builder.serve_connection(io, service), |connection| {
                connection.graceful_shutdown()
            })
            .await;
        if ended {
            // A slow client goes on acknowledging what it reads, and a closed socket would answer
            // that with a reset.
            let limit = if self.activity.was_recently_blocked() { WRITE_TIMEOUT } else { LINGER };
            linger(stream, limit).await;
        }
    }

    /// Runs a connection until it ends. Returns `false` if it stalled, in which case the caller
    /// must drop it without lingering.
    async fn drive<C: Future>(&self, connection: C, shut_down: impl FnOnce(Pin<&mut C>)) -> bool {
        let mut connection = pin!(connection);
        tokio::select! {
            biased;
            _ = connection.as_mut() => return true,
            kind = self.activity.timed_out(self.idle_timeout) => {
                if let TimeoutKind::Stalled = kind {
                    return false;
                }
            }
            () = self.stop.cancelled() => {}
        }
        shut_down(connection.as_mut());
        // The wait begins with a pause, because a request may already be on its way over an HTTP/2
        // connection that has long been idle.
        let shutdown_timeout = async {
            tokio::time::sleep(LINGER).await;
            self.activity.timed_out(LINGER).await
        };
        tokio::select! {
            _ = connection => true,
            _ = shutdown_timeout => false,
        }
    }

    /// Passes one request to the endpoint. `finish` receives the response and the call's guard, and
    /// decides how long the call stays in flight.
    fn call<B, Finish: FnOnce(Response, InFlightGuard) -> hyper::Response<B> + Send>(
        &self,
        request: hyper::Request<Incoming>,
        scheme: Scheme,
        finish: Finish,
    ) -> impl Future<Output = Result<hyper::Response<B>, Infallible>> + Send + use<E, B, Finish>
    {
        let endpoint = self.endpoint.clone();
        let guard = self.activity.begin_call();
        let local = Addr::SocketAddr(self.local);
        let peer = Addr::SocketAddr(self.peer);
        async move {
            let request = Request::from((request, LocalAddr(local), RemoteAddr(peer), scheme));
            let response: Response = match endpoint.call(request).await {
                Ok(output) => output.into_response().into(),
                Err(error) => error.into_response().into(),
            };
            // Yielding lets the other waiting calls run first, so that the replies go out back to
            // back. Under load that saves about an eighth of the time; an idle server resumes at
            // once. A large reply goes out now, while it is still in the processor's cache.
            if response.body().size_hint().lower() < LARGE_REPLY_BYTES {
                yield_now().await;
            }
            Ok(finish(response, guard))
        }
    }
}

fn track_until_sent(response: Response, call: InFlightGuard) -> Response {
    response.map(|body| TrackedBody::new(body, call).boxed())
}

/// Shuts down the sending side, and discards input until the client closes or `limit` passes.
/// Closing a socket with unread bytes resets the connection, and the client could lose its reply.
async fn linger(mut stream: impl AsyncRead + AsyncWrite + Unpin, limit: Duration) {
    let drain = async {
        stream.shutdown().await?;
        tokio::io::copy(&mut stream, &mut tokio::io::sink()).await
    };
    let _ignored = timeout(limit, drain).await;
}

fn set_socket_options(stream: &TcpStream) -> io::Result<()> {
    #[cfg(target_os = "linux")]
    {
        // Errors are ignored, because some kernels and sandboxes lack these options, and a client
        // can be served without them.
        let socket = socket2::SockRef::from(stream);
        let _ignored = socket.set_tcp_user_timeout(Some(WRITE_TIMEOUT));
        let _ignored = socket.set_tcp_notsent_lowat(MAX_UNSENT_BYTES);
    }
    stream.set_nodelay(true)
}
