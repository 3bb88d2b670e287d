//! The memory budget, `server.max_in_flight`, through the real binary.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use futures_util::stream;
use poem::http::StatusCode;
use poem::listener::TcpAcceptor;
use rand::rngs::StdRng;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use reqwest::RequestBuilder;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpListener;
use tokio::sync::Barrier;

use crate::auth::api_keys::key_for;
use crate::gateway::call_reports::tool_call;
use crate::support::*;

const LIMIT: usize = 4 << 20;
const MB: usize = 1_000_000;
/// How much resident memory may grow beyond what the budget counts. It covers the connections'
/// buffers, the copies that a lone call makes, and what the allocator keeps.
const MARGIN: usize = 40 << 20;
const MAX_CALLS: usize = 32;

/// A server with a budget of [`LIMIT`], in front of a backend whose replies have any size.
struct Setup {
    site: Site,
    server: Process,
    metrics: Client,
    backend_calls: Arc<AtomicUsize>,
    ada: String,
    bob: String,
}

impl Setup {
    async fn start(timeout: &str) -> Self {
        let backend_calls = Arc::new(AtomicUsize::new(0));
        let url = start_backend(backend_calls.clone()).await;
        let site = Site::new()
            .with("server.max_in_flight", LIMIT)
            .with("mcp.rate_limit", "10000/1m")
            .with("metrics.listen", "127.0.0.1:0");
        let keys = format!("forward = '{url}'\nmcp = true\nmax_calls = {MAX_CALLS}");
        site.write(
            "services/orders.toml",
            format!("{keys}\ntimeout = '{timeout}'\n[operations.doList]"),
        );
        site.write("services/patient.toml", format!("{keys}\n[operations.doList]"));
        site.add_user(ADA).await;
        site.add_user(BOB).await;
        let mut server = site.spawn("serve").await;
        let metrics = server.metrics().await;
        let ada = server.log_in_as(ADA).await;
        let bob = server.log_in_as(BOB).await;
        Self { site, server, metrics, backend_calls, ada, bob }
    }

    fn direct(&self, token: &str, service: &str, order: &Value) -> RequestBuilder {
        self.server.prepare(token, service, json!({ "doList": [{ "arg0": order }] }).to_string())
    }

    async fn echo(&self, token: &str, bytes: usize) -> Reply {
        self.server.call(token, "testws.doEcho", json!([{ "messagein": "x".repeat(bytes) }])).await
    }

    async fn bytes_held(&self) -> usize {
        let text = self.metrics.get("/metrics").await.text;
        let value = text.lines().find_map(|line| line.strip_prefix("axle_in_flight_bytes "));
        value.unwrap().parse().unwrap()
    }

    async fn wait_until_free(&self) {
        eventually("the budget is free", async || self.bytes_held().await == 0).await;
    }

    /// Sends the head of a request whose body is declared as 1 MB, and `sent` bytes of the body.
    async fn unfinished_upload(&self, token: &str, sent: usize) -> tokio::net::TcpStream {
        let mut connection = self.server.connect().await;
        let request = format!(
            "POST /axis2-json-api/services/orders HTTP/1.1\r\nHost: x\r\nContent-Length: {MB}\r\n\
             Authorization: Bearer {token}\r\nContent-Type: application/json\r\n\r\n{}",
            " ".repeat(sent)
        );
        connection.write_all(request.as_bytes()).await.unwrap();
        connection
    }

    /// Reads a figure in bytes from the kernel's status of the server, where there is one.
    fn resident(&self, figure: &str) -> Option<usize> {
        let path = format!("/proc/{}/status", self.server.child.id()?);
        let status = std::fs::read_to_string(path).ok()?;
        let kibibytes = status.split_once(figure)?.1.split_whitespace().nth(1)?;
        Some(kibibytes.parse::<usize>().unwrap() << 10)
    }
}

/// Starts a backend that answers as its argument says: with `bytes` of text, as a `fault`,
/// `chunked`, or only once [`MAX_CALLS`] calls are there `together`.
async fn start_backend(calls: Arc<AtomicUsize>) -> String {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let url = format!("http://{}/", listener.local_addr().unwrap());
    let barrier = Arc::new(Barrier::new(MAX_CALLS));
    let endpoint = poem::endpoint::make(move |request: poem::Request| {
        calls.fetch_add(1, Ordering::SeqCst);
        let barrier = barrier.clone();
        async move {
            let body: Value = request.into_body().into_json().await.unwrap_or_default();
            let order = &body["doList"][0]["arg0"];
            if order["together"] == true {
                barrier.wait().await;
            }
            reply_to(order)
        }
    });
    let acceptor = TcpAcceptor::from_tokio(listener).unwrap();
    tokio::spawn(poem::Server::new_with_acceptor(acceptor).run(endpoint));
    url
}

fn reply_to(order: &Value) -> poem::Response {
    let text = "x".repeat(order["bytes"].as_u64().unwrap_or(0) as usize);
    let (status, json) = if order["fault"] == true {
        (StatusCode::CONFLICT, format!(r#"{{"Fault":{{"faultstring":"{text}"}}}}"#))
    } else {
        (StatusCode::OK, format!(r#"{{"response":"{text}"}}"#))
    };
    let response = poem::Response::builder().status(status);
    if order["chunked"] == true {
        let chunks = stream::iter([Ok::<_, std::io::Error>(json)]);
        return response.body(poem::Body::from_bytes_stream(chunks));
    }
    response.body(json)
}

#[track_caller]
fn assert_outcome_unknown(reply: &Reply) {
    assert_eq!((reply.status, &reply.json()["Fault"]["code"]), (502, &json!("OUTCOME_UNKNOWN")));
    assert!(!reply.headers.contains_key("retry-after"));
}

#[tokio::test(flavor = "multi_thread")]
async fn a_reply_waits_for_memory_and_its_fault_never_invites_a_retry() {
    let setup = Setup::start("1s").await;
    let large = json!({ "bytes": 3 * MB });
    let unread = setup.direct(&setup.ada, "patient", &large).send().await.unwrap();

    let too_late = Reply::to(setup.direct(&setup.bob, "orders", &large)).await;
    assert_outcome_unknown(&too_late);

    let (in_time, ()) =
        tokio::join!(Reply::to(setup.direct(&setup.bob, "patient", &large)), async {
            let has_acted = async || setup.backend_calls.load(Ordering::SeqCst) == 3;
            eventually("the backend has acted", has_acted).await;
            assert!(unread.text().await.unwrap().len() > 3 * MB);
        });
    assert_eq!(string(&in_time.response()).len(), 3 * MB);
    setup.wait_until_free().await;
}

#[tokio::test(flavor = "multi_thread")]
async fn a_reply_that_can_never_fit_is_a_502() {
    let setup = Setup::start("1h").await;

    for chunked in [false, true] {
        let order = json!({ "bytes": 5 * MB, "chunked": chunked });
        assert_outcome_unknown(&Reply::to(setup.direct(&setup.ada, "orders", &order)).await);
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn faults_and_tool_results_are_counted_until_they_are_read() {
    let setup = Setup::start("1h").await;
    let fault = json!({ "bytes": 4 * MB, "fault": true });
    // Each call gets a new connection, because the kernel enlarges the buffer of a busy one until a
    // whole reply fits in it.
    let new_client = || Client::new(&setup.server.url);
    let as_tool = |order| tool_call(&new_client(), &setup.ada, "orders_doList", order);

    for (request, least) in [
        (setup.direct(&setup.ada, "orders", &fault), 4 * MB),
        (as_tool(fault.clone()), 4 * MB),
        (as_tool(json!({ "bytes": 3 * MB })), 6 * MB),
    ] {
        let unread = request.send().await.unwrap();

        assert!(setup.bytes_held().await > least);
        let refusal = setup.echo(&setup.bob, MB - 100).await;
        assert_eq!(refusal.status, 503);
        assert_eq!(refusal.json()["Fault"]["code"], "NOT_DELIVERED");
        assert_eq!(setup.echo(&setup.bob, 1000).await.status, 200);

        assert!(unread.text().await.unwrap().len() > least);
        setup.wait_until_free().await;
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn replies_that_fill_the_budget_together_all_arrive() {
    let setup = Setup::start("1h").await;
    let order = json!({ "bytes": 300_000, "chunked": true, "together": true });

    let calls = (0..MAX_CALLS).map(|_| Reply::to(setup.direct(&setup.ada, "orders", &order)));

    for reply in join_all(calls).await {
        assert_eq!(string(&reply.response()).len(), 300_000);
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_caller_who_may_call_nothing_in_a_service_is_refused_before_the_body() {
    let setup = Setup::start("1h").await;
    let key = key_for(&setup.site, &format!("{ADA} --only testws")).await;

    let mut connection = setup.unfinished_upload(&key, 0).await;

    let mut status_line = [0; 12];
    connection.read_exact(&mut status_line).await.unwrap();
    assert_eq!(&status_line, b"HTTP/1.1 403");
}

#[tokio::test(flavor = "multi_thread")]
async fn one_accounts_uploads_leave_memory_for_other_accounts() {
    let setup = Setup::start("1h").await;
    let sent = MB - 1;
    let mut uploads = Vec::new();
    for count in 1..=2 {
        uploads.push(setup.unfinished_upload(&setup.ada, sent).await);
        eventually("the upload has arrived", async || setup.bytes_held().await == count * sent)
            .await;
    }

    assert_eq!(setup.echo(&setup.ada, 200_000).await.status, 503);
    assert_eq!(setup.echo(&setup.bob, 200_000).await.status, 200);
}

/// What a client does with its reply.
#[derive(Clone, Copy, PartialEq)]
enum Reader {
    Reads,
    Stalls,
    HangsUp(Duration),
}

#[tokio::test(flavor = "multi_thread")]
async fn after_a_mix_of_large_calls_all_memory_and_every_permit_is_free() {
    let setup = Setup::start("300ms").await;
    let mut random = StdRng::seed_from_u64(22);
    let idle = setup.resident("VmHWM");

    for _round in 0..4 {
        let mut calls = Vec::new();
        for _ in 0..24 {
            let order = json!({
                "bytes": random.random_range(0..2 * MB),
                "padding": " ".repeat(*[0, 0, 100_000].choose(&mut random).unwrap()),
                "fault": random.random_bool(0.25),
                "chunked": random.random_bool(0.5),
            });
            let token = *[&setup.ada, &setup.bob].choose(&mut random).unwrap();
            let request = if random.random_bool(0.4) {
                tool_call(&setup.server, token, "orders_doList", order)
            } else {
                setup.direct(token, "orders", &order)
            };
            let hangs_up = Reader::HangsUp(Duration::from_millis(random.random_range(0..100)));
            let reader = *[Reader::Reads, Reader::Stalls, hangs_up].choose(&mut random).unwrap();
            calls.push(call_with(request, reader));
        }
        let _stalled = join_all(calls).await;
        assert!(setup.bytes_held().await <= 2 * LIMIT);
    }

    setup.wait_until_free().await;
    // The backend answers these calls only once all of them have a permit.
    let together = json!({ "together": true });
    let calls = (0..MAX_CALLS).map(|_| Reply::to(setup.direct(&setup.ada, "orders", &together)));
    for reply in join_all(calls).await {
        assert_ne!(reply.status, 503, "{}", reply.text);
    }
    if let (Some(idle), Some(peak)) = (idle, setup.resident("VmHWM")) {
        assert!(peak - idle <= 2 * LIMIT + MARGIN, "grew by {} MiB", (peak - idle) >> 20);
    }
}

/// Makes a call, and returns its response if the client leaves that unread.
async fn call_with(request: RequestBuilder, reader: Reader) -> Option<reqwest::Response> {
    if let Reader::HangsUp(after) = reader {
        let _either_way = tokio::time::timeout(after, request.send()).await;
        return None;
    }
    // The server may close the connection of a request that it refuses before its end.
    let response = request.send().await.ok()?;
    if reader == Reader::Stalls {
        return Some(response);
    }
    let may_be_repeated =
        response.status() == 503 || response.headers().contains_key("retry-after");
    let reply: Value = serde_json::from_slice(&response.bytes().await.unwrap()).unwrap();
    assert!(!may_be_repeated || reply["Fault"]["code"] == "NOT_DELIVERED", "{reply}");
    None
}
