//! Streaming, and the selection of fields.

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};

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

#[tokio::test(flavor = "multi_thread")]
async fn a_stream_that_fails_at_once_still_has_a_head_so_that_no_client_repeats_the_call() {
    let backend = Backend::start().await;
    let (_site, server, token) = start(backend.descriptor("stream = true")).await;
    let call = json!({ "doAsTold": [{ "arg0": { "body": r#"{"response":["a","b""# } }] });

    for _ in 0..10 {
        let reply = server.prepare(&token, "orders", call.to_string()).send().await.unwrap();

        assert_eq!(reply.status(), 200);
        assert!(reply.text().await.is_err());
    }
}
