//! Backends with several addresses, the codes of their faults, and what operators see of them.

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpSocket};

use super::forwarding::{Backend, start};
use crate::support::*;

const OPERATIONS: &str = "operations = { doEcho = {}, doAsTold = {}, doHang = {}, doHtml = {}, doHuge = {}, doRedirect = {} }";

/// Returns a socket that holds a port and refuses connections, and its URL.
fn refusing() -> (TcpSocket, String) {
    let socket = TcpSocket::new_v4().unwrap();
    socket.bind(([127, 0, 0, 1], 0).into()).unwrap();
    let url = format!("http://{}/orders", socket.local_addr().unwrap());
    (socket, url)
}

fn descriptor(urls: &[&str], settings: &str) -> String {
    format!("forward = {urls:?}\n{OPERATIONS}\n{settings}")
}

async fn addresses(server: &Client, token: &str) -> Value {
    let mut listing = server.call(token, "adminService.doListServices", json!([])).await.response();
    let services = listing["data"].as_array_mut().unwrap();
    let orders = services.iter_mut().find(|service| service["name"] == "orders").unwrap();
    assert_eq!(orders["backend"], orders["addresses"][0]["url"]);
    orders["addresses"].take()
}

#[tokio::test]
async fn calls_are_spread_over_the_addresses_that_work_each_with_its_own_host_and_path() {
    let (first, second) = (Backend::start().await, Backend::start().await);
    let (_socket, down) = refusing();
    let second_url = format!("{}/{{operation}}?key=2", second.url);
    let urls = [&*down, &first.url, &second_url];
    let (_site, server, token) = start(descriptor(&urls, "pass_query = ['page']")).await;

    for _ in 0..10 {
        assert_eq!(server.post(&token, "orders?page=3", "{doEcho:[]}").await.status, 200);
    }

    assert_eq!(first.calls() + second.calls(), 10);
    for (backend, target) in [(first, "/orders?page=3"), (second, "/orders/doEcho?key=2&page=3")] {
        let (uri, headers, _) = backend.last();
        assert_eq!(uri, target);
        assert_eq!(format!("http://{}/orders", headers["host"].to_str().unwrap()), backend.url);
        assert!(backend.calls() >= 3);
    }
}

#[tokio::test]
async fn a_call_that_a_backend_read_goes_to_no_other_and_its_outcome_is_unknown() {
    let (listener, other) =
        (TcpListener::bind("127.0.0.1:0").await.unwrap(), Backend::start().await);
    let url = format!("http://{}", listener.local_addr().unwrap());
    let (_site, server, token) = start(descriptor(&[&url, &other.url], "")).await;
    let read_and_close = async { listener.accept().await.unwrap().0.read_u8().await.unwrap() };

    let (reply, _) = tokio::join!(server.post(&token, "orders", "{doEcho:[]}"), read_and_close);

    reply.assert_fault(502, "got the call");
    assert_eq!((reply.code(), other.calls()), (json!("OUTCOME_UNKNOWN"), 0));
}

#[tokio::test]
async fn a_reply_that_breaks_off_leaves_the_outcome_unknown_whatever_its_status() {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let url = format!("http://{}", listener.local_addr().unwrap());
    let (_site, server, token) = start(descriptor(&[&url], "")).await;

    for status in [200, 503] {
        let break_off = async {
            let (mut stream, _) = listener.accept().await.unwrap();
            stream.read_u8().await.unwrap();
            let reply =
                format!("HTTP/1.1 {status} X\r\nretry-after: 1\r\ncontent-length: 9\r\n\r\n{{");
            stream.write_all(reply.as_bytes()).await.unwrap();
            stream.shutdown().await.unwrap();
            stream
        };
        let (reply, _open) = tokio::join!(server.post(&token, "orders", "{doEcho:[]}"), break_off);

        reply.assert_fault(502, "broke off");
        assert_eq!(reply.code(), "OUTCOME_UNKNOWN");
    }
}

#[tokio::test]
async fn each_fault_that_axle_makes_after_sending_says_that_the_outcome_is_unknown() {
    let backend = Backend::start().await;
    let settings = "max_reply = '1KiB'\ntimeout = '2s'";
    let (_site, server, token) = start(descriptor(&[&backend.url], settings)).await;

    for (operation, status) in
        [("doHtml", 502), ("doHuge", 502), ("doRedirect", 502), ("doHang", 504)]
    {
        let reply = server.call(&token, &format!("orders.{operation}"), json!([])).await;

        reply.assert_fault(status, "backend");
        assert_eq!(reply.code(), "OUTCOME_UNKNOWN", "{operation}");
    }
}

#[tokio::test]
async fn a_call_that_reached_no_backend_is_not_delivered() {
    let (_socket, down) = refusing();
    let (_site, server, token) = start(descriptor(&[&down], "")).await;
    let refused = server.post(&token, "orders", "{doEcho:[]}").await;
    refused.assert_fault(502, "is down");

    // Nothing accepts from this listener, so the TLS handshake gets no answer.
    let silent = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let url = format!("https://{}", silent.local_addr().unwrap());
    let site = Site::new();
    site.write("services/ca.pem", Authority::new().pem());
    site.write(
        "services/orders.toml",
        descriptor(&[&url], "ca_file = 'ca.pem'\ntimeout = '200ms'"),
    );
    let server = site.serve(&[ADA]).await;
    let timed_out = server.post(&server.log_in_as(ADA).await, "orders", "{doEcho:[]}").await;
    timed_out.assert_fault(504, "in time");

    let backend = Backend::start().await;
    let (_site, server, token) = start(descriptor(&[&backend.url], "max_calls = 1")).await;
    let _stuck = tokio::spawn(server.prepare(&token, "orders", "{doHang:[]}").send());
    eventually("a call is stuck", async || backend.calls() == 1).await;
    let surplus = server.post(&token, "orders", "{doEcho:[]}").await;
    surplus.assert_fault(503, "too many calls");

    assert_eq!([refused.code(), timed_out.code(), surplus.code()], ["NOT_DELIVERED"; 3]);
}

#[tokio::test]
async fn a_backends_own_status_and_retry_after_pass_without_a_code() {
    let backend = Backend::start().await;
    let (_site, server, token) = start(descriptor(&[&backend.url], "")).await;

    for body in ["<html>busy</html>", r#"{"Fault":{"faultstring":"busy"}}"#] {
        let busy = json!({ "status": 503, "headers": [["retry-after", "7"]], "body": body });
        let reply = server.call(&token, "orders.doAsTold", json!([busy])).await;

        assert_eq!(
            (reply.status, reply.header("retry-after"), reply.code()),
            (503, "7", Value::Null)
        );
    }
}

#[tokio::test]
async fn a_fault_hides_every_address() {
    let backend = Backend::start().await;
    let peer = backend.url.replace("127.0.0.1", "localhost");
    let (_site, server, token) = start(descriptor(&[&backend.url, &peer], "")).await;
    let body = json!({ "why": format!("{} lost {peer}", backend.url) }).to_string();

    let reply =
        server.call(&token, "orders.doAsTold", json!([{ "status": 500, "body": body }])).await;

    assert_eq!(reply.json(), json!({ "why": "[backend] lost [backend]" }));
}

#[tokio::test]
async fn a_401_for_a_withheld_api_key_does_not_blame_the_key() {
    let backend = Backend::start().await;
    let (site, server, token) = start(descriptor(&[&backend.url], "")).await;
    let key = crate::auth::api_keys::key_for(&site, ADA).await;
    let refusal = json!([{ "status": 401, "body": r#"{"error":"no token"}"# }]);

    server.call(&key, "orders.doAsTold", refusal.clone()).await.assert_fault(502, "`identity`");
    assert_eq!(server.call(&token, "orders.doAsTold", refusal).await.status, 401);
}

#[tokio::test(flavor = "multi_thread")]
async fn operators_see_each_address_and_its_health_survives_a_reload() {
    let ((_socket, down), backend) = (refusing(), Backend::start().await);
    let urls = [&*format!("{down}?key=hunter2"), &backend.url];
    let site = Site::new().with("metrics.listen", "127.0.0.1:0");
    site.write("services/orders.toml", descriptor(&urls, ""));
    site.add_administrator(ADA).await;
    let mut server = site.spawn("serve").await;
    let (metrics, token) = (server.metrics().await, server.log_in_as(ADA).await);
    let unused = json!([{ "url": down, "up": true }, { "url": backend.url, "up": true }]);
    assert_eq!(addresses(&server, &token).await, unused);

    assert_eq!(server.post(&token, "orders", "{doEcho:[]}").await.status, 200);

    let listed = addresses(&server, &token).await;
    assert_eq!([&listed[0]["up"], &listed[1]["up"]], [false, true]);
    assert!(listed[0]["lastFailure"].is_string() && listed[1]["lastSuccess"].is_string());
    assert_has(&string(&listed[0]["lastFailureCause"]), "refused");
    let text = metrics.get("/metrics").await.text;
    for (name, url, value) in [
        ("up", &down, "0\n"),
        ("up", &backend.url, "1\n"),
        ("last_failure_timestamp_seconds", &down, ""),
        ("last_success_timestamp_seconds", &backend.url, ""),
    ] {
        let labels = format!(r#"{{service="orders",address="{url}"}}"#);
        assert_has(&text, &format!("\naxle_backend_{name}{labels} {value}"));
    }

    site.write("services/orders.toml", descriptor(&urls, "timeout = '9s'"));
    eventually("the file is reloaded", async || server.log().contains("deployed")).await;
    assert_eq!(addresses(&server, &token).await, listed);
    let log = server.stop().await;
    assert_has(&log, "cannot connect to a backend");
    assert!(!log.contains("hunter2") && !text.contains("hunter2"));
}

#[tokio::test]
async fn service_check_connects_to_every_address_and_calls_nothing() {
    let ((_socket, down), backend, site) = (refusing(), Backend::start().await, Site::new());
    assert_has(&site.run("service check").await.succeeds(), "No enabled service");
    site.write("services/fine.toml", descriptor(&[&backend.url], ""));
    assert_has(&site.run("service check").await.succeeds(), &format!("{}  up", backend.url));
    let urls = [&*backend.url, &format!("{down}?key=hunter2")];
    site.write("services/orders.toml", descriptor(&urls, ""));

    let outcome = site.run("service check").await;

    assert_eq!((outcome.code, backend.calls()), (Some(1), 0));
    assert_has(&outcome.stderr, "1 of 3");
    let line = outcome.stdout.lines().find(|line| line.contains(&down)).unwrap();
    assert!(line.starts_with("orders") && line.contains(" down ") && line.contains("refused"));
    assert!(!line.contains("hunter2"));
    assert_has(&site.run("service list").await.succeeds(), &format!("{},{down}", backend.url));
}
