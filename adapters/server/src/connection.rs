//! Serves one connection, and cuts off a client that stalls.

use std::convert::Infallible;
use std::io;
use std::net::SocketAddr;
use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use http_body_util::combinators::BoxBody;
use hyper::body::Incoming;
use hyper::server::conn::{http1, http2};
use hyper::service::service_fn;
use hyper_util::rt::{TokioExecutor, TokioIo, TokioTimer};
use poem::http::uri::Scheme;
use poem::web::{LocalAddr, RemoteAddr};
use poem::{Addr, Endpoint, Request};
use tokio::io::{AsyncRead, AsyncWrite, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::sync::watch;
use tokio::task::yield_now;
use tokio::time::timeout;
use tokio_util::sync::CancellationToken;

use crate::Tls;

/// For a TLS handshake, and for each request's headers. It also closes idle connections.
const HEADER_DEADLINE: Duration = Duration::from_secs(10);

const MAX_HEADER_BYTES: usize = 32 << 10;
const MAX_STREAMS: u32 = 100;

/// How long a closing connection may go on sending.
const LINGER: Duration = Duration::from_secs(2);

/// How long a client may refuse to take its reply.
#[cfg(target_os = "linux")]
const WRITE_DEADLINE: Duration = Duration::from_secs(30);

type Response = hyper::Response<BoxBody<Bytes, io::Error>>;

pub(crate) struct Connection<E> {
    pub(crate) endpoint: Arc<E>,
    pub(crate) local: SocketAddr,
    pub(crate) peer: SocketAddr,
    pub(crate) stop: CancellationToken,
}

/// Counts as one call under way, until dropped.
struct UnderWay(watch::Sender<usize>);

impl<E: Endpoint + 'static> Connection<E> {
    pub(crate) async fn serve(self, stream: TcpStream, tls: Option<Arc<Tls>>) {
        if tune(&stream).is_err() {
            return;
        }
        let Some(tls) = tls else { return self.http1(stream, Scheme::HTTP).await };
        // Boxed, so that plain connections do not carry the room for TLS.
        Box::pin(async {
            let handshake = timeout(HEADER_DEADLINE, tls.acceptor().accept(stream));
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
        let outcome = {
            let service = service_fn(|request| self.call(request, scheme.clone()));
            let mut builder = http1::Builder::new();
            builder.timer(TokioTimer::new()).header_read_timeout(HEADER_DEADLINE);
            // Replies are small, so copying one costs less than a vectored write.
            builder.max_buf_size(MAX_HEADER_BYTES).writev(false);
            let mut connection = pin!(builder.serve_connection(TokioIo::new(&mut stream), service));
            match self.stop.run_until_cancelled(connection.as_mut()).await {
                Some(outcome) => outcome,
                None => {
                    connection.as_mut().graceful_shutdown();
                    connection.await
                }
            }
        };
        if !outcome.is_err_and(|error| error.is_timeout()) {
            // Closing with bytes unread resets the connection, and the client may lose the fault.
            let drain = async {
                stream.shutdown().await?;
                tokio::io::copy(&mut stream, &mut tokio::io::sink()).await
            };
            self.stop.run_until_cancelled(timeout(LINGER, drain)).await;
        }
    }

    async fn http2(&self, stream: impl AsyncRead + AsyncWrite + Unpin + Send + 'static) {
        let (calls, mut calls_seen) = watch::channel(0_usize);
        let service = service_fn(|request| {
            let (under_way, call) =
                (UnderWay::new(calls.clone()), self.call(request, Scheme::HTTPS));
            async move {
                let _under_way = under_way;
                call.await
            }
        });
        let mut builder = http2::Builder::new(TokioExecutor::new());
        builder.max_concurrent_streams(MAX_STREAMS).max_header_list_size(MAX_HEADER_BYTES as u32);
        let mut connection = pin!(builder.serve_connection(TokioIo::new(stream), service));

        // HTTP/2 has no deadline for headers, so a connection without a call counts as stalled.
        tokio::select! {
            _ = connection.as_mut() => return,
            () = idle_for(HEADER_DEADLINE, &mut calls_seen) => {}
            () = self.stop.cancelled() => {}
        }
        connection.as_mut().graceful_shutdown();
        tokio::select! {
            _ = connection => {}
            () = idle_for(LINGER, &mut calls_seen) => {}
        }
    }

    fn call(
        &self,
        request: hyper::Request<Incoming>,
        scheme: Scheme,
    ) -> impl Future<Output = Result<Response, Infallible>> + Send + use<E> {
        let endpoint = self.endpoint.clone();
        let (local, peer) = (Addr::SocketAddr(self.local), Addr::SocketAddr(self.peer));
        async move {
            let request = Request::from((request, LocalAddr(local), RemoteAddr(peer), scheme));
            let response = endpoint.get_response(request).await.into();
            // Lets the other waiting calls run first, so that the replies go out back to back.
            // Under load that saves about an eighth of the time; an idle server resumes at once.
            yield_now().await;
            Ok(response)
        }
    }
}

impl UnderWay {
    fn new(calls: watch::Sender<usize>) -> Self {
        calls.send_modify(|count| *count += 1);
        Self(calls)
    }
}

impl Drop for UnderWay {
    fn drop(&mut self) {
        self.0.send_modify(|count| *count -= 1);
    }
}

/// Returns once no call has been under way for this long.
async fn idle_for(span: Duration, calls: &mut watch::Receiver<usize>) {
    while calls.wait_for(|count| *count == 0).await.is_ok() {
        if timeout(span, calls.changed()).await.is_err() {
            return;
        }
    }
}

fn tune(stream: &TcpStream) -> io::Result<()> {
    #[cfg(target_os = "linux")]
    // Not every kernel or sandbox has this option, and it is no reason to turn a client away.
    let _optional = socket2::SockRef::from(stream).set_tcp_user_timeout(Some(WRITE_DEADLINE));
    stream.set_nodelay(true)
}
