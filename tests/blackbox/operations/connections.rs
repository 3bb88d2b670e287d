//! Connections, probes and signals, as load balancers and supervisors use them.

use std::time::Duration;

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::time::{Instant, timeout, timeout_at};

use crate::support::*;

const PROBE: &[u8] = b"GET /health/ready HTTP/1.1\r\nHost: x\r\n\r\n";

/// Sends a request, and returns the response, or an empty string if the connection is closed.
async fn ask(stream: &mut TcpStream, request: &[u8]) -> String {
    let mut answer = [0; 2000];
    let _may_be_closed = stream.write_all(request).await;
    let length = stream.read(&mut answer).await.unwrap_or(0);
    String::from_utf8_lossy(&answer[..length]).into_owned()
}

/// Waits until the server closes the connection, and asserts that it sent nothing more.
async fn closed(stream: &mut TcpStream) {
    assert_eq!(stream.read(&mut [0]).await.unwrap_or(0), 0);
}

#[tokio::test]
async fn an_idle_connection_outlasts_the_time_for_headers_and_not_its_own() {
    let header_timeout = Duration::from_secs(10);
    let idle_timeout = Duration::from_secs(12);
    let tolerance = Duration::from_secs(2);
    let site = Site::new().with("server.idle_timeout", "12s");
    let server = site.serve(&[]).await;
    let mut streams = [server.connect().await, server.connect().await, server.connect().await];
    let began = Instant::now();
    // This request needs no database, so the three connections become idle almost together.
    let request = b"GET /health/live HTTP/1.1\r\nHost: x\r\n\r\n";
    let (first_part, rest) = request.split_at(9);
    for stream in &mut streams {
        assert_has(&ask(stream, request).await, "200 OK");
    }
    let [patient, idle, trickling] = &mut streams;
    trickling.write_all(first_part).await.unwrap();
    let idle_deadline = Instant::now() + idle_timeout + tolerance;

    timeout(idle_timeout, closed(trickling)).await.expect("the header timeout comes first");
    assert!(began.elapsed() >= header_timeout);
    patient.write_all(first_part).await.unwrap();
    timeout_at(idle_deadline, closed(idle)).await.expect("the idle timeout comes");
    assert!(began.elapsed() >= idle_timeout);

    // The patient connection was idle for longer, but its request has begun and has its own time.
    let answer = ask(patient, rest).await;
    assert_has(&answer, "200 OK");
    assert!(!answer.contains("connection: close"), "{answer}");
}

#[tokio::test]
async fn the_longest_idle_connection_is_evicted() {
    let site = Site::new().with("server.max_connections", 2);
    let server = site.serve(&[]).await;
    let mut streams = Vec::new();
    for _ in 0..3 {
        streams.push(server.connect().await);
        assert_has(&ask(streams.last_mut().unwrap(), PROBE).await, "200 OK");
    }

    assert_eq!(ask(&mut streams[0], PROBE).await, "");
    assert_has(&ask(&mut streams[1], PROBE).await, "200 OK");
}

#[tokio::test]
async fn sighup_is_harmless_and_a_stop_fails_readiness_first() {
    let site = Site::new().with("server.shutdown_delay", "3s");
    site.add_user(ADA).await;
    let mut server = site.spawn("serve").await;
    server.signal("HUP").await;
    let token = server.log_in_as(ADA).await;

    server.signal("TERM").await;
    eventually("readiness fails", async || server.get("/health/ready").await.status == 503).await;

    let reply = server.call(&token, "accountService.doWhoAmI", json!([])).await;
    assert_eq!((reply.status, reply.header("connection")), (200, "close"));
    assert_eq!(server.get("/health/live").await.status, 200);
    assert!(server.child.wait().await.unwrap().success());
}
