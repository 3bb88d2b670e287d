//! Streaming, the selection of fields, and the bound on bytes in flight.

use std::time::Duration;

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use tokio::time::sleep;

use crate::gateway::forwarding::{Backend, start};
use crate::support::*;

/// A backend whose bytes the test writes by hand.
struct ByHand(TcpListener);

impl ByHand {
    async fn start(settings: &str) -> (Self, String) {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let address = listener.local_addr().unwrap();
        (Self(listener), format!("forward = 'http://{address}'\n{settings}\n[operations.doList]"))
    }

    async fn begin(&self, headers: &str, body: &str) -> TcpStream {
        let (mut stream, _) = self.0.accept().await.unwrap();
        while stream.read_u8().await.unwrap() != b'}' {}
        let reply = format!("HTTP/1.1 200 OK\r\nConnection: close\r\n{headers}\r\n{body}");
        stream.write_all(reply.as_bytes()).await.unwrap();
        stream
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_stream_passes_as_it_arrives_and_a_failure_never_looks_complete() {
    let (backend, descriptor) =
        ByHand::start("stream = true\nmax_reply = 100\ntimeout = '2s'").await;
    let (_site, server, token) = start(descriptor).await;
    let rows = r#",{"id":2,"x":0}"#.repeat(50);
    let good = format!("{rows}]}}");

    for (ending, closes) in
        [(&*good, true), (&rows, true), ("]} and more", true), (",x]}", true), ("", false)]
    {
        let call = server.prepare(&token, "orders?fields=id", "{doList:[]}").send();
        let (reply, mut source) =
            tokio::join!(call, backend.begin("", r#"{"response":[{"id":"<","x":0}"#));
        let mut reply = reply.unwrap();
        assert_eq!(reply.chunk().await.unwrap().unwrap(), r#"{"response":[{"id":"&lt;"}"#);

        source.write_all(ending.as_bytes()).await.unwrap();
        let _kept_open = (!closes).then_some(source);

        let expected = (ending == good).then(|| format!("{}]}}", r#",{"id":2}"#.repeat(50)));
        assert_eq!(reply.text().await.ok(), expected, "{ending}");
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn past_the_bytes_in_flight_large_calls_get_503_and_small_ones_go_on() {
    let (backend, descriptor) = ByHand::start("").await;
    let site = Site::new().with("server.max_in_flight", 100_000);
    site.write("services/orders.toml", descriptor);
    let server = site.serve(&[ADA]).await;
    let token = server.log_in_as(ADA).await;
    let echo = async |size| {
        server
            .call(&token, "testws.doEcho", json!([{ "messagein": "x".repeat(size) }]))
            .await
            .status
    };
    assert_eq!([echo(60_000).await, echo(60_000).await], [200, 200]);

    let hold = async {
        let mut source = backend.begin("Content-Length: 60000\r\n", "\"").await;
        // The reply must reserve its memory before an echo can. Nothing outside the server shows
        // that it has, except a large call, which would compete for the same memory.
        sleep(Duration::from_secs(1)).await;
        eventually("the memory budget is used up", async || echo(60_000).await == 503).await;
        assert_eq!(echo(1000).await, 200);
        source.write_all(format!("{}\"", "x".repeat(59_998)).as_bytes()).await.unwrap();
    };
    let (reply, ()) = tokio::join!(server.call(&token, "orders.doList", json!([])), hold);

    assert_eq!(reply.text.len(), 60_000);
    eventually("the memory is released", async || echo(60_000).await == 200).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn a_reply_is_in_flight_until_its_client_has_taken_it() {
    let (backend, descriptor) = ByHand::start("").await;
    let site = Site::new().with("server.max_in_flight", 8_500_000);
    site.write("services/orders.toml", descriptor);
    let server = site.serve(&[ADA]).await;
    let token = server.log_in_as(ADA).await;
    let large = json!([{ "messagein": "x".repeat(900_000) }]);
    let echo = async || server.call(&token, "testws.doEcho", large.clone()).await.status;
    let rows = format!("[{}0]", "1234567,".repeat(1_000_000));

    let call = server.prepare(&token, "orders", "{doList:[]}").send();
    let (unread, _) = tokio::join!(call, async { drop(backend.begin("", &rows).await) });

    assert_eq!(echo().await, 503);
    assert_eq!(unread.unwrap().text().await.unwrap().len(), rows.len());
    eventually("the memory is released", async || echo().await == 200).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn fields_are_selected_for_every_service_but_not_in_a_fault() {
    let backend = Backend::start().await;
    let (_site, server, token) = start(backend.descriptor("")).await;
    let body = r#"{"response":{"a":1,"b":2}}"#;

    let own =
        server.post(&token, "accountService?x=1&fields=status%2Cemail", "{doWhoAmI:[]}").await;
    assert_eq!(own.response(), json!({ "email": ADA, "status": "OK" }));
    for (order, expected) in [
        (json!({ "body": body }), r#"{"response":{"b":2}}"#),
        (json!({ "body": body, "gzip": true }), r#"{"response":{"b":2}}"#),
        (json!({ "body": body, "status": 409 }), body),
    ] {
        let call = json!({ "doAsTold": [{ "arg0": order }] }).to_string();
        assert_eq!(server.post(&token, "orders?fields=b", call).await.text, expected);
    }
    server.post(&token, "testws?fields=a", "{doNothing:[]}").await.assert_fault(400, "unknown");
}
