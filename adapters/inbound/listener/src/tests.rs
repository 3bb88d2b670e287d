//! Tests the deadlines of HTTP/2 streams, over connections in memory and with paused time.

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use http_body_util::{BodyExt, Empty};
use hyper::body::Incoming;
use hyper::client::conn::http2::{Builder, SendRequest};
use hyper_util::rt::{TokioExecutor, TokioIo};
use parking_lot::Mutex;
use poem::{Body, Request};
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt, DuplexStream, duplex};
use tokio::time::sleep;
use tokio_util::sync::CancellationToken;

use crate::activity::Activity;
use crate::connection::Connection;

const SECOND: Duration = Duration::from_secs(1);
const WINDOW: u32 = 65_535;

/// A reply's bytes, which the test and the server share.
struct SharedReply(Arc<[u8]>);

/// A client that makes a small call every second, besides the call under test.
struct BusyClient(SendRequest<Empty<Bytes>>);

impl SharedReply {
    fn of_length(length: usize) -> Self {
        Self((0..length).map(|index| (index % 251) as u8).collect())
    }

    fn body(&self) -> Body {
        Body::from_bytes(Bytes::from_owner(self.0.clone()))
    }

    fn is_held_by_the_server(&self) -> bool {
        Arc::strong_count(&self.0) > 1
    }
}

/// Serves `body` once at `/reply`, and `ok` at any other path. Returns the client's end.
fn serve(body: Body) -> DuplexStream {
    let body = Mutex::new(body);
    let endpoint = poem::endpoint::make_sync(move |request: Request| match request.uri().path() {
        "/reply" => std::mem::take(&mut *body.lock()),
        _ => Body::from("ok"),
    });
    let address = SocketAddr::from(([127, 0, 0, 1], 0));
    let connection = Connection {
        endpoint: Arc::new(endpoint),
        local: address,
        peer: address,
        activity: Arc::new(Activity::new()),
        idle_timeout: 75 * SECOND,
        stop: CancellationToken::new(),
    };
    let (client, server) = duplex(16 << 10);
    tokio::spawn(async move { connection.http2(server).await });
    client
}

fn get(path: &str) -> hyper::Request<Empty<Bytes>> {
    hyper::Request::get(format!("https://localhost{path}")).body(Empty::new()).unwrap()
}

impl BusyClient {
    async fn connect(
        io: impl AsyncRead + AsyncWrite + Send + Unpin + 'static,
        window: u32,
    ) -> Self {
        let mut builder = Builder::new(TokioExecutor::new());
        builder.initial_stream_window_size(window);
        let (sender, connection) = builder.handshake(TokioIo::new(io)).await.unwrap();
        tokio::spawn(connection);
        let mut other_calls = sender.clone();
        tokio::spawn(async move {
            loop {
                sleep(SECOND).await;
                let call = other_calls.send_request(get("/other"));
                tokio::spawn(async { call.await?.into_body().collect().await });
            }
        });
        Self(sender)
    }

    async fn call(&mut self, path: &str) -> Incoming {
        self.0.send_request(get(path)).await.unwrap().into_body()
    }

    async fn read(&mut self, path: &str) -> Bytes {
        self.call(path).await.collect().await.unwrap().to_bytes()
    }
}

#[tokio::test(start_paused = true)]
async fn an_unread_reply_is_reset_and_freed_while_other_calls_go_on() {
    for (length, window) in [(3_000_000, WINDOW), (WINDOW as usize + 1, WINDOW), (100, 0)] {
        let reply = SharedReply::of_length(length);
        let mut client = BusyClient::connect(serve(reply.body()), window).await;
        let unread = client.call("/reply").await;

        sleep(29 * SECOND).await;
        assert!(reply.is_held_by_the_server(), "{length}");
        sleep(2 * SECOND).await;

        assert!(!reply.is_held_by_the_server(), "{length}");
        assert!(unread.collect().await.is_err(), "{length}");
        assert!(client.0.send_request(get("/other")).await.unwrap().status().is_success());
    }
}

#[tokio::test(start_paused = true)]
async fn an_unread_stream_is_reset_and_its_source_is_dropped() {
    let (mut backend, source) = duplex(4096);
    let mut client = BusyClient::connect(serve(Body::from_async_read(source)), WINDOW).await;
    let unread = client.call("/reply").await;
    let writer = tokio::spawn(async move { backend.write_all(&vec![0; 1 << 20]).await });

    sleep(29 * SECOND).await;
    assert!(!writer.is_finished());
    sleep(2 * SECOND).await;

    assert!(writer.is_finished() && writer.await.unwrap().is_err());
    assert!(unread.collect().await.is_err());
    assert_eq!(client.read("/other").await, "ok");
}

#[tokio::test(start_paused = true)]
async fn a_slow_reader_gets_the_whole_reply() {
    let reply = SharedReply::of_length(20_000);
    let mut client = BusyClient::connect(serve(reply.body()), 1000).await;
    let mut body = client.call("/reply").await;

    let mut received = Vec::new();
    while let Some(frame) = body.frame().await {
        received.extend(frame.unwrap().into_data().unwrap());
        sleep(25 * SECOND).await;
    }

    assert_eq!(received, *reply.0);
    assert!(!reply.is_held_by_the_server());
}

#[tokio::test(start_paused = true)]
async fn a_pause_in_a_streams_source_does_not_count_against_the_client() {
    let (mut backend, source) = duplex(4096);
    let mut client = BusyClient::connect(serve(Body::from_async_read(source)), WINDOW).await;
    tokio::spawn(async move {
        backend.write_all(b"first").await.unwrap();
        sleep(60 * SECOND).await;
        backend.write_all(b", last").await.unwrap();
    });

    assert_eq!(client.read("/reply").await, "first, last");
}

#[tokio::test(start_paused = true)]
async fn a_client_that_makes_calls_but_leaves_its_socket_unread_is_disconnected() {
    let reply = SharedReply::of_length(3_000_000);
    let (from_server, to_server) = tokio::io::split(serve(reply.body()));
    // The client reads the first bytes, and then nothing more, although its window is open.
    let (_silent, silence) = duplex(1);
    let io = tokio::io::join(from_server.take(50_000).chain(silence), to_server);
    let mut client = BusyClient::connect(io, 4 << 20).await;
    let _unread = client.call("/reply").await;

    sleep(29 * SECOND).await;
    assert!(reply.is_held_by_the_server());
    sleep(2 * SECOND).await;

    assert!(!reply.is_held_by_the_server());
}
