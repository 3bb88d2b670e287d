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
use hyper_util::rt::{TokioExecutor, TokioIo};
use poem::http::uri::Scheme;
use poem::web::{LocalAddr, RemoteAddr};
use poem::{Addr, Endpoint, IntoResponse, Request};
use tokio::io::{AsyncRead, AsyncWrite, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::task::yield_now;
use tokio::time::timeout;
use tokio_util::sync::CancellationToken;

use crate::Tls;
use crate::activity::{Activity, HEADER_DEADLINE, Lapse, UnderWay, WRITE_DEADLINE, Watched};
use crate::sending::Sending;

const MAX_HEADER_BYTES: usize = 32 << 10;
const MAX_STREAMS: u32 = 100;

/// How long a closing connection waits for its client to close too.
const LINGER: Duration = Duration::from_secs(2);

/// Neither HTTP/2 nor the kernel takes more of a reply than this ahead of a slow client, so that
/// what is written is all but sent.
const MAX_UNSENT_BYTES: u32 = 128 << 10;

type Response = hyper::Response<BoxBody<Bytes, io::Error>>;

pub(crate) struct Connection<E> {
    pub(crate) endpoint: Arc<E>,
    pub(crate) local: SocketAddr,
    pub(crate) peer: SocketAddr,
    pub(crate) activity: Arc<Activity>,
    pub(crate) idle_timeout: Duration,
    /// Ends the connection once its calls are done.
    pub(crate) stop: CancellationToken,
}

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
        // A whole reply is queued for writing at once, where `Watched` sees it.
        let until_streamed = |response: Response, call| match response.body().size_hint().exact() {
            Some(_) => response,
            None => until_sent(response, call),
        };
        let service = service_fn(|request| self.call(request, scheme.clone(), until_streamed));
        let io = TokioIo::new(Watched {
            stream: &mut stream,
            activity: &self.activity,
            bytes_begin_a_request: true,
        });
        let mut builder = http1::Builder::new();
        // Without `writev` a reply is copied, and the copy is not among the bytes in flight.
        builder.header_read_timeout(None).max_buf_size(MAX_HEADER_BYTES).writev(true);
        let ended =
            self.drive(builder.serve_connection(io, service), |it| it.graceful_shutdown()).await;
        if ended {
            // An idle client that is sent away has nothing to lose, and must not hold up the stop.
            let is_done = self.stop.is_cancelled() && !self.activity.was_lately_blocked();
            linger(stream, if is_done { Duration::ZERO } else { LINGER }).await;
        }
    }

    async fn http2(&self, mut stream: impl AsyncRead + AsyncWrite + Unpin) {
        let service = service_fn(|request| self.call(request, Scheme::HTTPS, until_sent));
        let io = TokioIo::new(Watched {
            stream: &mut stream,
            activity: &self.activity,
            bytes_begin_a_request: false,
        });
        let mut builder = http2::Builder::new(TokioExecutor::new());
        builder.max_send_buf_size(MAX_UNSENT_BYTES as usize);
        builder.max_concurrent_streams(MAX_STREAMS).max_header_list_size(MAX_HEADER_BYTES as u32);
        let ended =
            self.drive(builder.serve_connection(io, service), |it| it.graceful_shutdown()).await;
        if ended {
            // A slow client goes on acknowledging what it reads, and a closed socket would answer
            // that with a reset.
            linger(
                stream,
                if self.activity.was_lately_blocked() { WRITE_DEADLINE } else { LINGER },
            )
            .await;
        }
    }

    /// Runs a connection to its end. `false` if it stalled, and is to be dropped as it is.
    async fn drive<C: Future>(&self, connection: C, wind_down: impl FnOnce(Pin<&mut C>)) -> bool {
        let mut connection = pin!(connection);
        tokio::select! {
            biased;
            _ = connection.as_mut() => return true,
            lapse = self.activity.lapse(self.idle_timeout) => if let Lapse::Stalled = lapse { return false },
            () = self.stop.cancelled() => {}
        }
        wind_down(connection.as_mut());
        // A call may be on its way to an HTTP/2 connection that has long been idle.
        let given_up = async {
            tokio::time::sleep(LINGER).await;
            self.activity.lapse(LINGER).await
        };
        tokio::select! {
            _ = connection => true,
            _ = given_up => false,
        }
    }

    fn call<Finish: FnOnce(Response, UnderWay) -> Response + Send>(
        &self,
        request: hyper::Request<Incoming>,
        scheme: Scheme,
        finish: Finish,
    ) -> impl Future<Output = Result<Response, Infallible>> + Send + use<E, Finish> {
        let (endpoint, under_way) = (self.endpoint.clone(), self.activity.begin_call());
        let (local, peer) = (Addr::SocketAddr(self.local), Addr::SocketAddr(self.peer));
        async move {
            let request = Request::from((request, LocalAddr(local), RemoteAddr(peer), scheme));
            let response = match endpoint.call(request).await {
                Ok(output) => output.into_response().into(),
                Err(error) => error.into_response().into(),
            };
            // Lets the other waiting calls run first, so that the replies go out back to back.
            // Under load that saves about an eighth of the time; an idle server resumes at once.
            yield_now().await;
            Ok(finish(response, under_way))
        }
    }
}

fn until_sent(response: Response, call: UnderWay) -> Response {
    response.map(|body| Sending::new(body, call).boxed())
}

/// Closing with bytes unread resets the connection, and the client may lose its answer.
async fn linger(mut stream: impl AsyncRead + AsyncWrite + Unpin, limit: Duration) {
    let drain = async {
        stream.shutdown().await?;
        tokio::io::copy(&mut stream, &mut tokio::io::sink()).await
    };
    let _closed_either_way = timeout(limit, drain).await;
}

fn tune(stream: &TcpStream) -> io::Result<()> {
    #[cfg(target_os = "linux")]
    {
        // Not every kernel or sandbox has these, and that is no reason to turn a client away.
        let socket = socket2::SockRef::from(stream);
        let _optional = (
            socket.set_tcp_user_timeout(Some(WRITE_DEADLINE)),
            socket.set_tcp_notsent_lowat(MAX_UNSENT_BYTES),
        );
    }
    stream.set_nodelay(true)
}
