//! Tests of the balancer, its pools and its connections, against servers on loopback.

use std::io;
use std::net::SocketAddr;
use std::time::Duration;

use axle_domain::Timestamp;
use axle_domain::ports::Clock;
use futures_util::future::BoxFuture;
use http_body_util::BodyExt;
use parking_lot::Mutex;
use tokio::io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader};
use tokio::net::{TcpListener, TcpSocket, TcpStream};
use tokio::sync::mpsc::{UnboundedReceiver, unbounded_channel};
use tokio::time::{Instant, timeout};

use super::*;
use crate::connection::{MAX_AGE, MAX_IDLE};
use crate::connector::Resolver;

const CONNECT_TIMEOUT: Duration = Duration::from_millis(500);
const OK: &str = "HTTP/1.1 200 OK\r\ncontent-length: 2\r\n\r\n{}";

struct FixedClock;

impl Clock for FixedClock {
    fn now(&self) -> Timestamp {
        Timestamp::from_seconds(7)
    }

    fn uptime(&self) -> Duration {
        Duration::ZERO
    }
}

/// Gives every name the same addresses. Without any, it never answers.
#[derive(Clone)]
struct FakeDns(Arc<Mutex<Vec<SocketAddr>>>);

impl Resolver for FakeDns {
    fn resolve<'a>(&'a self, _: &'a Origin) -> BoxFuture<'a, io::Result<Vec<SocketAddr>>> {
        let found = self.0.lock().clone();
        if found.is_empty() {
            return Box::pin(std::future::pending());
        }
        Box::pin(std::future::ready(Ok(found)))
    }
}

/// A server that gives one reply to every request. It counts connections and requests.
struct Server {
    address: SocketAddr,
    counts: Arc<Mutex<(usize, usize)>>,
    /// Gets a message when the client closes a connection.
    closed: UnboundedReceiver<()>,
}

impl Server {
    fn on(socket: TcpSocket, reply: &'static str) -> Self {
        let address = socket.local_addr().unwrap();
        let listener = socket.listen(16).unwrap();
        let counts = Arc::<Mutex<(usize, usize)>>::default();
        let (on_close, closed) = unbounded_channel();
        let shared = counts.clone();
        tokio::spawn(async move {
            while let Ok((mut stream, _)) = listener.accept().await {
                shared.lock().0 += 1;
                let (counts, on_close) = (shared.clone(), on_close.clone());
                tokio::spawn(async move {
                    while read_head(&mut stream).await {
                        counts.lock().1 += 1;
                        stream.write_all(reply.as_bytes()).await.unwrap();
                    }
                    let _test_may_be_over = on_close.send(());
                });
            }
        });
        Self { address, counts, closed }
    }

    fn connections_and_requests(&self) -> (usize, usize) {
        *self.counts.lock()
    }
}

/// Reads a request's head. Returns false at the end of the stream.
async fn read_head(stream: &mut TcpStream) -> bool {
    let mut lines = BufReader::new(stream).lines();
    while let Ok(Some(line)) = lines.next_line().await {
        if line.is_empty() {
            return true;
        }
    }
    false
}

/// Returns a socket that holds a port, and refuses connections until it listens.
fn bound() -> TcpSocket {
    let socket = TcpSocket::new_v4().unwrap();
    socket.bind(([127, 0, 0, 1], 0).into()).unwrap();
    socket
}

/// Fills a socket's backlog, so that it drops further connection attempts while the result lives.
async fn dropping_packets(socket: TcpSocket) -> (TcpListener, Vec<TcpStream>) {
    let listener = socket.listen(1).unwrap();
    let address = listener.local_addr().unwrap();
    let mut backlog = Vec::new();
    while let Ok(stream) = timeout(CONNECT_TIMEOUT, TcpStream::connect(address)).await {
        backlog.push(stream.unwrap());
    }
    (listener, backlog)
}

fn balancer_with(urls: &[String], connector: Connector) -> Balancer {
    let registry = HealthRegistry::new(Arc::new(FixedClock));
    Balancer::new("orders", &Addresses::parse(urls).unwrap(), connector, &registry)
}

fn balancer(addresses: &[SocketAddr]) -> Balancer {
    let urls: Vec<_> = addresses.iter().map(|address| format!("http://{address}")).collect();
    balancer_with(&urls, Connector::new(CONNECT_TIMEOUT, None).unwrap())
}

fn balancer_for_a_name(addresses: &[SocketAddr]) -> (Balancer, FakeDns) {
    let dns = FakeDns(Arc::new(Mutex::new(addresses.to_vec())));
    let mut connector = Connector::new(CONNECT_TIMEOUT, None).unwrap();
    connector.resolver = Box::new(dns.clone());
    (balancer_with(&["http://orders.test".to_owned()], connector), dns)
}

async fn send(
    balancer: &Balancer,
    body: Bytes,
    progress: &mut Progress,
) -> Result<ReplyBody, Fault> {
    loop {
        let request = Request::post("/").body(Full::new(body.clone())).unwrap();
        if let Some(reply) = balancer.try_send(request, |_| Ok(Uri::default()), progress).await? {
            return Ok(reply.into_body());
        }
    }
}

async fn call(balancer: &Balancer, times: usize) {
    for _ in 0..times {
        let body = send(balancer, Bytes::new(), &mut Progress::default()).await.unwrap();
        assert_eq!(body.collect().await.unwrap().to_bytes(), "{}");
    }
}

/// Lets time pass. The clock runs at other times, because a paused one would skip to the next
/// timeout while a socket is busy.
async fn skip(span: Duration) {
    tokio::time::pause();
    tokio::time::advance(span).await;
    tokio::time::resume();
}

fn states(balancer: &Balancer) -> Vec<bool> {
    balancer.status().iter().map(|status| status.is_up).collect()
}

#[tokio::test]
async fn calls_are_spread_evenly_over_the_urls_that_are_up_and_reuse_their_connections() {
    let (first, refusing, second) = (Server::on(bound(), OK), bound(), Server::on(bound(), OK));
    let balancer = balancer(&[first.address, refusing.local_addr().unwrap(), second.address]);

    call(&balancer, 20).await;

    for server in [first, second] {
        assert!(matches!(server.connections_and_requests(), (1, 9..=11)));
    }
    assert_eq!(states(&balancer), [true, false, true]);
}

#[tokio::test]
async fn a_url_that_is_down_is_skipped_and_tried_again_later() {
    let (refusing, working) = (bound(), Server::on(bound(), OK));
    let balancer = balancer(&[refusing.local_addr().unwrap(), working.address]);
    call(&balancer, 1).await;
    let recovered = Server::on(refusing, OK);

    call(&balancer, 4).await;
    assert_eq!(recovered.connections_and_requests(), (0, 0));
    skip(Duration::from_secs(1)).await;
    call(&balancer, 1).await;

    assert_eq!(recovered.connections_and_requests(), (1, 1));
    assert_eq!(states(&balancer), [true, true]);
}

#[tokio::test]
async fn calls_still_try_the_urls_when_all_are_down() {
    let (first, second) = (bound(), bound());
    let balancer = balancer(&[first.local_addr().unwrap(), second.local_addr().unwrap()]);
    let mut progress = Progress::default();
    assert!(send(&balancer, Bytes::new(), &mut progress).await.is_err());
    assert_eq!((progress.is_sent, states(&balancer)), (false, vec![false, false]));

    let _recovered = Server::on(second, OK);
    call(&balancer, 1).await;

    assert_eq!(states(&balancer), [false, true]);
}

#[tokio::test]
async fn an_ip_address_that_drops_packets_delays_only_the_first_call() {
    let mut sockets = [bound(), bound()];
    sockets.sort_by_key(|socket| socket.local_addr().unwrap());
    let (balancer, _) = balancer_for_a_name(&sockets.each_ref().map(|it| it.local_addr().unwrap()));
    let [first, second] = sockets;
    let _dropping = dropping_packets(first).await;
    let closes = "HTTP/1.1 200 OK\r\nconnection: close\r\ncontent-length: 2\r\n\r\n{}";
    let second = Server::on(second, closes);

    let began = Instant::now();
    call(&balancer, 20).await;

    assert!((CONNECT_TIMEOUT..CONNECT_TIMEOUT * 10).contains(&began.elapsed()));
    assert_eq!(second.connections_and_requests(), (20, 20));
}

#[tokio::test]
async fn steady_calls_follow_a_name_to_its_new_address() {
    let (old, new) = (Server::on(bound(), OK), Server::on(bound(), OK));
    let (balancer, dns) = balancer_for_a_name(&[old.address]);
    call(&balancer, 1).await;

    *dns.0.lock() = vec![new.address];
    for _ in 0..MAX_AGE.as_secs() {
        skip(Duration::from_secs(1)).await;
        call(&balancer, 1).await;
    }

    assert_eq!([old.connections_and_requests().0, new.connections_and_requests().0], [1, 1]);
}

#[tokio::test]
async fn the_last_answer_of_dns_stands_in_for_a_late_one() {
    let server = Server::on(bound(), OK);
    let (balancer, dns) = balancer_for_a_name(&[server.address]);
    call(&balancer, 1).await;

    dns.0.lock().clear();
    skip(MAX_IDLE).await;
    call(&balancer, 1).await;

    assert_eq!(server.connections_and_requests(), (2, 2));
}

#[tokio::test]
async fn a_connection_is_not_used_near_the_servers_keep_alive_timeout() {
    let reply = "HTTP/1.1 200 OK\r\nkeep-alive: timeout=1\r\ncontent-length: 2\r\n\r\n{}";
    let server = Server::on(bound(), reply);
    let balancer = balancer(&[server.address]);

    call(&balancer, 1).await;
    skip(Duration::from_millis(900)).await;
    call(&balancer, 1).await;

    assert_eq!(server.connections_and_requests(), (2, 2));
}

#[tokio::test]
async fn an_idle_connection_is_closed_without_a_further_call() {
    let mut server = Server::on(bound(), OK);
    let balancer = balancer(&[server.address]);

    for _ in 0..2 {
        call(&balancer, 1).await;
        skip(MAX_IDLE).await;

        assert_eq!(timeout(MAX_AGE, server.closed.recv()).await, Ok(Some(())));
    }
}

#[tokio::test]
async fn a_call_moves_on_from_an_idle_connection_that_the_server_has_closed() {
    for last_words in ["", "HTTP/1.1 408 Request Timeout\r\ncontent-length: 0\r\n\r\n"] {
        let listener = bound().listen(16).unwrap();
        let balancer = balancer(&[listener.local_addr().unwrap()]);
        let answer_one = async || {
            let (mut stream, _) = listener.accept().await.unwrap();
            assert!(read_head(&mut stream).await);
            stream.write_all(OK.as_bytes()).await.unwrap();
            stream
        };
        let ((), mut stream) = tokio::join!(call(&balancer, 1), answer_one());

        stream.write_all(last_words.as_bytes()).await.unwrap();
        drop(stream);
        // The runtime learns of the close when it next polls its sockets, as it does for a timer.
        tokio::time::sleep(Duration::from_millis(1)).await;
        tokio::join!(call(&balancer, 1), answer_one());

        assert!(balancer.status()[0].last_failure.is_none());
    }
}

#[tokio::test]
async fn a_dropped_call_counts_as_sent_and_closes_its_connection() {
    let listener = bound().listen(16).unwrap();
    let balancer = balancer(&[listener.local_addr().unwrap()]);
    let mut progress = Progress::default();
    let receive = async {
        let (mut stream, _) = listener.accept().await.unwrap();
        assert!(read_head(&mut stream).await);
        stream
    };

    let mut stream = tokio::select! {
        stream = receive => stream,
        _ = send(&balancer, Bytes::new(), &mut progress) => panic!("nothing was answered"),
    };

    assert!(progress.is_sent);
    assert_eq!(stream.read(&mut [0]).await.unwrap(), 0);
}

#[tokio::test]
async fn a_reply_that_is_dropped_unfinished_closes_its_connection() {
    let mut server = Server::on(bound(), "HTTP/1.1 200 OK\r\ncontent-length: 9\r\n\r\n{");
    let balancer = balancer(&[server.address]);

    drop(send(&balancer, Bytes::new(), &mut Progress::default()).await.unwrap());

    assert!(balancer.endpoints[0].pool.take().is_none());
    assert_eq!(server.closed.recv().await, Some(()));
}

#[tokio::test]
async fn a_connection_whose_request_was_answered_before_its_end_is_not_reused() {
    let listener = bound().listen(16).unwrap();
    let balancer = balancer(&[listener.local_addr().unwrap()]);
    let mut progress = Progress::default();
    let answer_early = async {
        let (mut stream, _) = listener.accept().await.unwrap();
        assert!(read_head(&mut stream).await);
        stream.write_all(OK.as_bytes()).await.unwrap();
        stream
    };

    let large = vec![b'x'; 32 << 20].into();
    let (body, _open) = tokio::join!(send(&balancer, large, &mut progress), answer_early);

    assert_eq!(body.unwrap().collect().await.unwrap().to_bytes(), "{}");
    assert!(balancer.endpoints[0].pool.take().is_none());
}

#[tokio::test]
async fn an_early_reply_is_read_although_the_server_has_closed_during_the_request() {
    let listener = bound().listen(16).unwrap();
    let balancer = balancer(&[listener.local_addr().unwrap()]);
    let large = Bytes::from(vec![b'x'; 32 << 20]);

    for _ in 0..5 {
        let mut progress = Progress::default();
        let answer_and_close = async {
            let (mut stream, _) = listener.accept().await.unwrap();
            assert!(read_head(&mut stream).await);
            stream.write_all(OK.as_bytes()).await.unwrap();
        };
        let (body, ()) =
            tokio::join!(send(&balancer, large.clone(), &mut progress), answer_and_close);

        assert_eq!(body.unwrap().collect().await.unwrap().to_bytes(), "{}");
    }
}

#[tokio::test]
async fn a_url_that_was_down_is_up_only_once_it_has_answered() {
    let socket = bound();
    let balancer = balancer(&[socket.local_addr().unwrap()]);
    assert!(send(&balancer, Bytes::new(), &mut Progress::default()).await.is_err());
    let listener = socket.listen(16).unwrap();

    let mut progress = Progress::default();
    let close = async { drop(listener.accept().await) };
    let (outcome, ()) = tokio::join!(send(&balancer, Bytes::new(), &mut progress), close);

    assert!(outcome.is_err());
    assert_eq!(states(&balancer), [false]);
}

#[tokio::test]
async fn a_call_that_failed_to_connect_moves_to_a_url_that_has_answered() {
    let (working, refusing, untried) = (Server::on(bound(), OK), bound(), Server::on(bound(), OK));
    let balancer = balancer(&[working.address, refusing.local_addr().unwrap(), untried.address]);
    call(&balancer, 1).await;

    assert_eq!([0, 1].map(|_| balancer.choose(1 << 1)), [Some(0), Some(0)]);
}
