//! Operations as tools for AI agents.

use axle::{Axle, Call, Fault, Operation, Service};
use reqwest::RequestBuilder;

use crate::auth::api_keys::key_for;
use crate::gateway::forwarding::{self, Backend};
use crate::support::*;

async fn repeat(_: Call, text: String, times: Option<u8>) -> Result<Vec<String>, Fault> {
    match times.unwrap_or(1) {
        0 => Err(Fault::new(422, "<never>").code("NONE")),
        times => Ok(vec![text; times.into()]),
    }
}

fn words() -> Axle {
    let words = Service::new("words")
        .operation(Operation::new("doRepeat", repeat).mcp().idempotent(true))
        .operation(Operation::new("doGuarded", repeat).mcp().roles(["ROLE_ADMIN"]))
        .operation(Operation::new("doUnoffered", repeat));
    Axle::new().service(words)
}

pub fn message(server: &Client, token: &str, body: impl ToString) -> RequestBuilder {
    let request =
        server.request(reqwest::Method::POST, "/mcp").bearer_auth(token).body(body.to_string());
    request
        .header("content-type", "application/json")
        .header("accept", "application/json, text/event-stream")
        .header("mcp-protocol-version", "2025-11-25")
}

pub async fn ask(server: &Client, token: &str, method: &str, params: Value) -> Value {
    let body = json!({ "jsonrpc": "2.0", "id": 1, "method": method, "params": params });
    Reply::to(message(server, token, body)).await.json()
}

async fn names(server: &Client, token: &str) -> Vec<String> {
    let listed = ask(server, token, "tools/list", json!({})).await;
    listed["result"]["tools"].as_array().unwrap().iter().map(|it| string(&it["name"])).collect()
}

pub async fn call(server: &Client, token: &str, name: &str, arguments: Value) -> Value {
    ask(server, token, "tools/call", json!({ "name": name, "arguments": arguments })).await
}

#[tokio::test(flavor = "multi_thread")]
async fn a_caller_sees_only_what_is_offered_and_allowed() {
    let site = Site::new();
    site.add_administrator(ADA).await;
    let server = site.serve_own(words(), &[BOB]).await;
    let (ada, bob) = (server.log_in_as(ADA).await, server.log_in_as(BOB).await);
    let confined = key_for(&site, &format!("{ADA} --only accountService")).await;

    assert_eq!(names(&server, &ada).await, ["words_doGuarded", "words_doRepeat"]);
    assert_eq!(names(&server, &bob).await, ["words_doRepeat"]);
    assert!(names(&server, &confined).await.is_empty());
    let unknown = call(&server, &bob, "invented", json!({})).await;
    assert_eq!(unknown["error"]["code"], -32602);
    for name in ["words_doGuarded", "words_doUnoffered"] {
        assert_eq!(call(&server, &bob, name, json!({ "arg0": "x" })).await, unknown);
    }

    site.write("services/accountService.toml", "mcp = true");
    let views = ["doListLogins", "doListOperations", "doShowTotp", "doWhoAmI"]
        .map(|it| format!("accountService_{it}"));
    eventually("the list follows", async || names(&server, &confined).await == views).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn a_call_is_encoded_limited_and_recorded_without_its_arguments() {
    let site = Site::new().with("mcp.rate_limit", "4/1h");
    let server = site.serve_own(words(), &[ADA]).await;
    let key = key_for(&site, ADA).await;
    let repeat = async |input| call(&server, &key, "words_doRepeat", input).await["result"].take();

    let listed = ask(&server, &key, "tools/list", json!({})).await["result"]["tools"][0].take();
    assert_eq!(
        [&listed["inputSchema"]["required"], &listed["annotations"]],
        [&json!(["arg0"]), &json!({ "idempotentHint": true })]
    );
    assert_eq!(
        repeat(json!({ "arg0": "<secret>" })).await["structuredContent"],
        json!({ "result": ["&lt;secret&gt;"] })
    );
    for (input, text) in [
        (json!({ "arg0": "x", "arg1": 0 }), "&lt;never&gt;\ncode: \"NONE\""),
        (json!({ "arg1": 1 }), "arg0 is missing"),
        (json!({ "arg0": "x", "times": 1 }), "unknown member; the tool takes [arg0"),
        (json!({ "arg0": "x" }), "too many calls"),
    ] {
        let result = repeat(input).await;
        assert_eq!(result["isError"], true);
        assert_has(&string(&result["content"][0]["text"]), text);
    }

    let mut events = site.list("audit").await;
    events.retain(|event| event["event"] == "tool_called");
    let id = string(&site.list("apikey list").await[0]["id"]);
    assert_eq!((events.len(), &events[0]["email"]), (4, &json!(ADA)));
    assert_eq!(events[0]["detail"], format!("words_doRepeat; key {id} \"test\""));
}

#[tokio::test(flavor = "multi_thread")]
async fn a_descriptor_gives_a_compiled_in_tool_plain_text() {
    let site = Site::new();
    site.write(
        "services/words.toml",
        "mcp = true\nmcp_plain_text = true\n[operations.doUnoffered]\nmcp_plain_text = false",
    );
    let server = site.serve_own(words(), &[ADA]).await;
    let token = server.log_in_as(ADA).await;
    let result = async |name, input| call(&server, &token, name, input).await["result"].take();

    let plain = result("words_doRepeat", json!({ "arg0": "<&amp;" })).await;
    assert_eq!(plain["structuredContent"], json!({ "result": ["<&amp;"] }));
    let fault = result("words_doRepeat", json!({ "arg0": "x", "arg1": 0 })).await;
    assert_eq!(fault["content"][0]["text"], "<never>\ncode: \"NONE\"");
    let encoded = result("words_doUnoffered", json!({ "arg0": "<" })).await;
    assert_eq!(encoded["structuredContent"], json!({ "result": ["&lt;"] }));
    let over_http = server.call(&token, "words.doRepeat", json!(["<"])).await;
    assert_eq!(over_http.response(), json!(["&lt;"]));

    let tools = ask(&server, &token, "tools/list", json!({})).await["result"]["tools"].take();
    let says_plain = |index: usize| string(&tools[index]["description"]).contains("plain text");
    assert_eq!([says_plain(0), says_plain(1)], [true, false]);
}

#[tokio::test(flavor = "multi_thread")]
async fn plain_text_undoes_only_the_encoding_of_a_backend_that_encodes() {
    let backend = Backend::start().await;
    let sent = "Smith &amp; Sons <&amp;lt;";
    for (encode_output, as_tool, over_http) in [
        ("'once'", "Smith & Sons <&lt;", "Smith &amp; Sons &lt;&amp;lt;"),
        ("true", sent, "Smith &amp;amp; Sons &lt;&amp;amp;lt;"),
        ("false", sent, sent),
    ] {
        let settings =
            format!("mcp = true\nmcp_plain_text = true\nencode_output = {encode_output}");
        let (_site, server, token) = forwarding::start(backend.descriptor(&settings)).await;
        let reply = json!({ "body": json!({ "response": { sent: [sent] } }).to_string() });
        let fault = json!({ "status": 500, "body": json!({ "Fault": { "faultstring": sent } }).to_string() });

        let result = call(&server, &token, "orders_doAsTold", reply.clone()).await;
        assert_eq!(result["result"]["structuredContent"], json!({ as_tool: [as_tool] }));
        let result = call(&server, &token, "orders_doAsTold", fault).await;
        assert_eq!(result["result"]["content"][0]["text"], as_tool);
        let reply = server.call(&token, "orders.doAsTold", json!([reply])).await;
        assert_eq!(reply.response(), json!({ over_http: [over_http] }));
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn the_route_is_behind_the_chain() {
    let site = Site::new()
        .with("server.cors_origins", vec!["https://app.example"])
        .with("server.max_body", 200);
    let server = site.serve(&[ADA]).await;
    let (token, ping) =
        (server.log_in_as(ADA).await, r#"{"jsonrpc":"2.0","id":1,"method":"ping"}"#);

    for (origin, status) in
        [("https://app.example", 200), ("https://other.example", 403), ("null", 403)]
    {
        assert_eq!(
            Reply::to(message(&server, &token, ping).header("origin", origin)).await.status,
            status
        );
    }
    let rebound = message(&server, &token, ping)
        .header("origin", "http://a.example")
        .header("host", "a.example");
    assert_eq!(Reply::to(rebound).await.status, 403);
    assert_eq!(Reply::to(message(&server, "invented", ping)).await.status, 401);
    assert_eq!(Reply::to(message(&server, &token, format!("{ping:300}"))).await.status, 413);
    assert_eq!(server.get("/mcp").await.status, 405);
    assert_eq!(server.get("/.well-known/oauth-protected-resource").await.status, 404);
}

#[tokio::test]
async fn what_cannot_be_a_tool_is_refused_where_it_is_declared() {
    let forward = |operation: &str| {
        format!("forward = 'http://127.0.0.1:1'\nmcp = true\n[operations.{operation}]")
    };
    for (files, cause) in [
        (vec![("loginService", "mcp = true".to_owned())], "handles credentials"),
        (
            vec![("adminService", "[operations.doCreateUser]\nmcp = true".to_owned())],
            "handles credentials",
        ),
        (vec![("orders", forward(&"x".repeat(58)))], "over 64 characters"),
        (vec![("a", forward("b") + "\nmcp_name = 'a b'")], "cannot name a tool"),
        (vec![("a", forward("b_c")), ("a_b", forward("c"))], "two tools would be named a_b_c"),
    ] {
        let site = Site::new();
        for (name, text) in files {
            site.write(&format!("services/{name}.toml"), text);
        }
        site.run("service list").await.fails_with(cause);
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn lenient_clients_are_served_and_a_bad_message_gets_a_json_rpc_error() {
    let site = Site::new();
    site.write("services/accountService.toml", "mcp = true");
    let server = site.serve(&[ADA]).await;
    let token = server.log_in_as(ADA).await;
    let send = async |accept: &str, body: &[u8]| {
        let request = server.request(reqwest::Method::POST, "/mcp").bearer_auth(&token);
        let request = request.header("accept", accept).header("mcp-protocol-version", "2025-03-26");
        Reply::to(request.header("content-type", "application/json").body(body.to_vec())).await
    };

    let client = json!({ "name": "x", "version": "1" });
    let hello =
        json!({ "protocolVersion": "2025-03-26", "capabilities": {}, "clientInfo": client });
    let hello = json!({ "jsonrpc": "2.0", "id": 1, "method": "initialize", "params": hello });
    let greeted = send("*/*", hello.to_string().as_bytes()).await.json();
    assert_eq!(greeted["result"]["protocolVersion"], "2025-03-26");
    let call = br#"{"jsonrpc":"2.0","id":1,"method":"tools/call",
                    "params":{"name":"accountService_doWhoAmI","arguments":null}}"#;
    for accept in ["application/json", "*/*"] {
        assert_eq!(send(accept, call).await.json()["result"]["structuredContent"]["email"], ADA);
    }
    for (body, code) in [
        (&b"{id:1}"[..], -32700),
        (b"", -32700),
        (b"\"\xff\"", -32700),
        (b"{}", -32600),
        (b"[]", -32600),
    ] {
        let reply = send("*/*", body).await;
        assert_eq!((reply.status, &reply.json()["error"]["code"]), (400, &json!(code)));
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn code_and_descriptors_name_tools_and_the_lists_show_them() {
    let site = Site::new();
    site.add_administrator(ADA).await;
    let long = "x".repeat(60);
    let forward = "forward = 'http://127.0.0.1:1'\nmcp = true";
    site.write(
        "services/orders.toml",
        format!("{forward}\n[operations.{long}]\nmcp_name = 'short'"),
    );
    site.write("services/testws.toml", "[operations.doEcho]\nmcp = true\nmcp_plain_text = true");
    let listed = site.run("service list").await.succeeds();
    let row = |operation: &str| listed.lines().find(|line| line.contains(operation)).unwrap();
    assert!(row(&long).contains(" short ") && row(&long).ends_with("encoded for HTML"), "{listed}");
    assert!(row("doEcho").contains(" testws_doEcho ") && row("doEcho").ends_with("plain text"));
    assert!(row("doTestws").trim_end().ends_with("compiled in"));

    // A descriptor that says nothing of tools leaves the code's choices as they are.
    site.write("services/words.toml", "rate_limit = '9/1h'");
    let repeat = Operation::new("doRepeat", repeat).mcp_name("repeat");
    let words = Service::new("words").mcp().mcp_plain_text().operation(repeat);
    let server = site.serve_own(Axle::new().service(words), &[]).await;
    let token = server.log_in_as(ADA).await;

    assert_eq!(names(&server, &token).await, ["short", "testws_doEcho", "repeat"]);
    let result = call(&server, &token, "repeat", json!({ "arg0": "a&b" })).await;
    assert_eq!(result["result"]["structuredContent"], json!({ "result": ["a&b"] }));
    let services = server.call(&token, "adminService.doListServices", json!([])).await;
    assert_has(&services.text, r#""tool":"short""#);
}
