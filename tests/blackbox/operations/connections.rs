//! Connections, probes and signals, as load balancers and supervisors use them.

use std::time::Duration;

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::time::sleep;

use crate::support::*;

const PROBE: &[u8] = b"GET /health/ready HTTP/1.1\r\nHost: x\r\n\r\n";

/// Sends a request, and returns the response, or an empty string if the connection is closed.
async fn ask(stream: &mut TcpStream, request: &[u8]) -> String {
    let mut answer = [0; 2000];
    let _may_be_closed = stream.write_all(request).await;
    let length = stream.read(&mut answer).await.unwrap_or(0);
    String::from_utf8_lossy(&answer[..length]).into_owned()
}

#[tokio::test]
async fn an_idle_connection_outlasts_the_time_for_headers_and_not_its_own() {
    let site = Site::new().with("server.idle_timeout", "14s");
    let server = site.serve(&[]).await;
    let mut streams = [server.connect().await, server.connect().await, server.connect().await];
    for stream in &mut streams {
        assert_has(&ask(stream, PROBE).await, "200 OK");
    }
    let [patient, idle, trickling] = &mut streams;
    trickling.write_all(&PROBE[..9]).await.unwrap();

    sleep(Duration::from_secs(9)).await;
    patient.write_all(&PROBE[..9]).await.unwrap();
    sleep(Duration::from_secs(3)).await;
    assert_eq!(ask(trickling, &PROBE[9..]).await, "");
    sleep(Duration::from_secs(4)).await;

    assert_has(&ask(patient, &PROBE[9..]).await, "200 OK");
    assert_eq!(ask(idle, PROBE).await, "");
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
