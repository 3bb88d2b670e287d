//! How calls appear in the log, the metrics and the console, by HTTP and by MCP.

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};

use crate::auth::api_keys::key_for;
use crate::gateway::forwarding::{Backend, start};
use crate::protocol::mcp;
use crate::support::*;

/// Starts the binary with a JSON log and the service `orders`. Ada is an administrator.
async fn spawn(site: Site, descriptor: String) -> (Site, Process) {
    let site = site.with("log.format", "json").with("metrics.listen", "127.0.0.1:0");
    site.write("services/orders.toml", descriptor);
    site.add_administrator(ADA).await;
    let server = site.spawn("serve").await;
    (site, server)
}

/// Waits until the log has this many lines with the message, not counting logins, and returns them.
async fn lines(server: &Process, message: &str, count: usize) -> Vec<Value> {
    let read = || -> Vec<Value> {
        let log = server.log();
        let lines = log.lines().filter_map(|line| serde_json::from_str::<Value>(line).ok());
        lines
            .filter(|line| line["message"] == message && line["service"] != "loginService")
            .collect()
    };
    eventually("the lines are logged", async || read().len() >= count).await;
    let lines = read();
    assert_eq!(lines.len(), count, "{lines:?}");
    lines
}

fn summary(line: &Value) -> Value {
    json!([line["service"], line["operation"], line["status"], line["account"]])
}

pub fn tool_call(
    server: &Client,
    token: &str,
    name: &str,
    arguments: Value,
) -> reqwest::RequestBuilder {
    let params = json!({ "name": name, "arguments": arguments });
    let body = json!({ "jsonrpc": "2.0", "id": 1, "method": "tools/call", "params": params });
    mcp::message(server, token, body)
}

/// Makes a backend that sends only what the test writes to it.
async fn silent_backend(settings: &str) -> (TcpListener, String) {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let address = listener.local_addr().unwrap();
    (listener, format!("forward = 'http://{address}'\n{settings}\n[operations.doList]"))
}

/// Accepts one call of `doList`, and reads it to its end.
async fn accept_call(backend: &TcpListener) -> TcpStream {
    let (mut connection, _) = backend.accept().await.unwrap();
    let mut request = Vec::new();
    while !request.ends_with(b"]}") {
        request.push(connection.read_u8().await.unwrap());
    }
    connection
}

#[tokio::test(flavor = "multi_thread")]
async fn a_backends_error_is_reported_alike_by_http_and_by_mcp() {
    let backend = Backend::start().await;
    let (_site, mut server) = spawn(Site::new(), backend.descriptor("mcp = true")).await;
    let metrics = server.metrics().await;
    let token = server.log_in_as(ADA).await;
    let order = json!({ "status": 500, "body": r#"{"Fault":{"faultstring":"card 4111"}}"# });

    let reply = server.call(&token, "orders.doAsTold", json!([order])).await;
    let result = mcp::call(&server, &token, "orders_doAsTold", order).await["result"].take();

    assert_eq!(reply.status, 500);
    assert_eq!(result["isError"], true);
    assert_eq!(result["content"][0]["text"], "card 4111");
    let cause = "the backend answered 500 with a JSON error";
    let requests = lines(&server, "request", 2).await;
    for (request, fault) in requests.iter().zip(lines(&server, "fault", 2).await) {
        assert_eq!(summary(request), json!(["orders", "doAsTold", 500, ADA]));
        assert_eq!(fault["request_id"], request["request_id"]);
        assert_eq!(fault["cause"], cause);
    }
    assert!(!server.log().contains("card 4111"));

    let counts = metrics.get("/metrics").await.text;
    assert_has(
        &counts,
        r#"axle_calls_total{service="orders",operation="doAsTold",status="500"} 2"#,
    );
    assert!(!counts.contains("/mcp"), "{counts}");

    let services = server.call(&token, "adminService.doListServices", json!([])).await.response();
    let orders =
        services["data"].as_array().unwrap().iter().find(|entry| entry["name"] == "orders");
    let failures = orders.unwrap()["failures"].as_array().unwrap();
    assert_eq!(failures.len(), 2);
    for failure in failures {
        let shown = json!([failure["operation"], failure["status"], failure["cause"]]);
        assert_eq!(shown, json!(["doAsTold", 500, cause]));
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_forbidden_tool_is_unknown_to_the_agent_and_a_403_in_the_log() {
    let backend = Backend::start().await;
    let operations = "operations = { doEcho = { roles = ['ROLE_CLERK'] }, doAccept = {} }";
    let descriptor = format!("forward = '{}'\nmcp = true\n{operations}", backend.url);
    let (_site, server) = spawn(Site::new(), descriptor).await;
    let token = server.log_in_as(ADA).await;

    server.call(&token, "orders.doEcho", json!([])).await;
    let forbidden = mcp::call(&server, &token, "orders_doEcho", json!({})).await;
    let unknown = mcp::call(&server, &token, "orders_doInvented", json!({})).await;

    assert_eq!(forbidden, unknown);
    assert_eq!(backend.calls(), 0);
    let logged: Vec<_> = lines(&server, "request", 3).await.iter().map(summary).collect();
    let refusal = json!(["orders", "doEcho", 403, ADA]);
    assert_eq!(logged, [refusal.clone(), refusal, json!(["/mcp", "", 404, ADA])]);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_client_that_hangs_up_cancels_its_call_and_frees_the_backends_permit() {
    let (backend, descriptor) = silent_backend("mcp = true\nmax_calls = 1\ntimeout = '1h'").await;
    let (_site, server) = spawn(Site::new(), descriptor).await;
    let token = server.log_in_as(ADA).await;
    let by_mcp = || tool_call(&server, &token, "orders_doList", json!({}));
    let by_http = server.prepare(&token, "orders", "{doList:[]}");

    for (earlier_calls, request) in [by_mcp(), by_http, by_mcp()].into_iter().enumerate() {
        let mut connection = tokio::select! {
            reply = request.send() => panic!("the call was answered: {reply:?}"),
            connection = accept_call(&backend) => connection,
        };

        let logged = lines(&server, "request", earlier_calls + 1).await;
        assert_eq!(summary(&logged[earlier_calls]), json!(["orders", "doList", 499, ADA]));
        assert!(connection.read_u8().await.is_err(), "the backend's connection is still open");
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_tools_backend_gets_the_listed_headers_and_no_others() {
    let backend = Backend::start().await;
    let descriptor = backend.descriptor("mcp = true\npass_headers = ['X-Tenant']");
    let (_site, server, token) = start(descriptor).await;
    let request = tool_call(&server, &token, "orders_doEcho", json!({}));

    Reply::to(request.header("x-tenant", "acme").header("x-other", "1")).await;

    let (_, headers, _) = backend.last();
    assert_eq!(headers["x-tenant"], "acme");
    assert!(!headers.contains_key("x-other") && !headers.contains_key("authorization"));
}

#[tokio::test(flavor = "multi_thread")]
async fn every_authenticated_line_names_the_account_and_the_api_key() {
    let backend = Backend::start().await;
    let (site, server) = spawn(Site::new(), backend.descriptor("rate_limit = '2/1h'")).await;
    let token = server.log_in_as(ADA).await;
    let key = key_for(&site, ADA).await;
    let key_id = site.list("apikey list").await[0]["id"].take();

    for credential in [&token, &key, &key, "forged"] {
        server.call(credential, "orders.doEcho", json!([])).await;
    }
    server.post(&key, "invented", "").await;

    let logged = lines(&server, "request", 5).await;
    let callers: Vec<_> =
        logged.iter().map(|line| json!([line["status"], line["account"], line["key"]])).collect();
    let expected = [
        json!([200, ADA, null]),
        json!([200, ADA, key_id]),
        json!([429, ADA, key_id]),
        json!([401, null, null]),
        json!([404, ADA, key_id]),
    ];
    assert_eq!(callers, expected);
    assert!(!server.log().contains(&key));
}

#[tokio::test(flavor = "multi_thread")]
async fn only_a_trusted_proxys_request_id_is_logged() {
    let (_backend, descriptor) = silent_backend("").await;
    for (site, expected) in
        [(Site::new().behind_a_proxy(), json!("edge-17")), (Site::new(), Value::Null)]
    {
        let (_site, server) = spawn(site, descriptor.clone()).await;

        let reply =
            Reply::to(server.prepare("", "orders", "").header("x-request-id", "edge-17")).await;

        let line = &lines(&server, "request", 1).await[0];
        assert_eq!(line["proxy_request_id"], expected);
        assert_eq!(line["request_id"], reply.header("x-request-id"));
        assert_ne!(line["request_id"], "edge-17");
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_stream_is_reported_when_it_ends_with_its_real_outcome() {
    let (backend, descriptor) = silent_backend("stream = true\ntimeout = '1h'").await;
    let (_site, server) = spawn(Site::new(), descriptor).await;
    let token = server.log_in_as(ADA).await;
    let head = "HTTP/1.1 200 OK\r\nConnection: close\r\n\r\n{\"response\":[1,";
    // Where there is no ending, the client hangs up.
    let endings = [(Some("2]}"), 200), (Some("2"), 502), (Some("<html>"), 502), (None, 499)];

    for (earlier_calls, (ending, status)) in endings.into_iter().enumerate() {
        let (reply, (mut connection, accepted_at)) =
            tokio::join!(server.prepare(&token, "orders", "{doList:[]}").send(), async {
                let mut connection = accept_call(&backend).await;
                let accepted_at = tokio::time::Instant::now();
                connection.write_all(head.as_bytes()).await.unwrap();
                (connection, accepted_at)
            });
        let mut reply = reply.unwrap();
        reply.chunk().await.unwrap();
        lines(&server, "request", earlier_calls).await;
        let open_for = accepted_at.elapsed();

        if let Some(ending) = ending {
            connection.write_all(ending.as_bytes()).await.unwrap();
            connection.shutdown().await.unwrap();
            assert_eq!(reply.text().await.is_ok(), status == 200);
        } else {
            drop(reply);
        }

        let line = &lines(&server, "request", earlier_calls + 1).await[earlier_calls];
        assert_eq!(summary(line), json!(["orders", "doList", status, ADA]));
        assert!(u128::from(line["micros"].as_u64().unwrap()) >= open_for.as_micros());
    }
    for fault in lines(&server, "fault", 2).await {
        assert_has(&string(&fault["cause"]), "the backend's reply is not JSON");
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_stream_that_a_shutdown_cuts_off_is_logged() {
    let (backend, descriptor) = silent_backend("stream = true\ntimeout = '1h'").await;
    let (_site, server) = spawn(Site::new().with("server.shutdown_grace", "1s"), descriptor).await;
    let token = server.log_in_as(ADA).await;
    let (_reply, _connection) =
        tokio::join!(server.prepare(&token, "orders", "{doList:[]}").send(), async {
            let mut connection = accept_call(&backend).await;
            connection.write_all(b"HTTP/1.1 200 OK\r\n\r\n{\"response\":[1,").await.unwrap();
            connection
        });

    let log = server.stop().await;

    let line = log.lines().find(|line| line.contains("doList")).unwrap();
    assert_eq!(
        summary(&serde_json::from_str(line).unwrap()),
        json!(["orders", "doList", 499, ADA])
    );
}

#[tokio::test(flavor = "multi_thread")]
async fn bad_input_to_a_tool_is_a_400_of_its_operation_and_uses_its_rate_limit() {
    let operation = "[operations.doEcho]\nargument_schemas = [{ type = 'integer' }]";
    let descriptor =
        format!("forward = 'http://127.0.0.1:1'\nmcp = true\nrate_limit = '1/1h'\n{operation}");
    let (_site, server) = spawn(Site::new(), descriptor).await;
    let token = server.log_in_as(ADA).await;

    for arguments in [json!([1]), json!({ "invented": 1 }), json!({ "invented": 1 })] {
        mcp::call(&server, &token, "orders_doEcho", arguments).await;
    }
    mcp::ask(&server, &token, "invented/method", json!({})).await;

    let logged: Vec<_> = lines(&server, "request", 4).await.iter().map(summary).collect();
    let of_the_tool = [400, 400, 429].map(|status| json!(["orders", "doEcho", status, ADA]));
    assert_eq!(logged[..3], of_the_tool);
    assert_eq!(logged[3], json!(["/mcp", "", 400, ADA]));
}
