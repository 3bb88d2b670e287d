//! How Axle relays each kind of reply from a backend.

use crate::gateway::forwarding::{Backend, start};
use crate::support::*;

struct Setup {
    backend: Backend,
    server: TestServer,
    token: String,
    _site: Site,
}

impl Setup {
    async fn with(settings: &str) -> Self {
        let backend = Backend::start().await;
        let (_site, server, token) = start(backend.descriptor(settings)).await;
        Self { backend, server, token, _site }
    }

    async fn answering(&self, instructions: Value) -> Reply {
        self.server.call(&self.token, "orders.doAsTold", json!([instructions])).await
    }
}

#[tokio::test]
async fn once_leaves_what_is_encoded_and_encodes_the_rest() {
    let setup = Setup::with("encode_output = \"once\"").await;
    let body =
        json!({ "<k>": ["&lt;b&gt; &amp;amp; &#39;&#x27;&quot;", "<i>&lt; a&b; &#; &lt\u{0}"] });

    let reply = setup.answering(json!({ "body": body.to_string() })).await;

    let encoded =
        ["&lt;b&gt; &amp;amp; &#39;&#x27;&quot;", "&lt;i&gt;&lt; a&amp;b; &amp;#; &amp;lt "];
    assert_eq!(reply.json(), json!({ "&lt;k&gt;": encoded }));
}

#[tokio::test]
async fn a_fault_never_shows_the_backends_address() {
    let setup = Setup::with("").await;
    let text = format!("no operation at {} here", setup.backend.url);
    let fault = json!({ "Fault": { "faultstring": text } }).to_string();

    for status in [200, 500] {
        let reply = setup.answering(json!({ "status": status, "body": fault })).await;
        assert_eq!(reply.json()["Fault"]["faultstring"], "no operation at [backend] here");
    }
    let data = json!({ "response": text }).to_string();
    assert_eq!(setup.answering(json!({ "body": data })).await.text, data);
}

#[tokio::test]
async fn half_of_a_surrogate_pair_is_replaced_in_a_reply_and_in_a_fault() {
    let setup = Setup::with("").await;
    let fault = r#"{"Fault":{"faultstring":"cut \ud83d"}}"#;

    for (status, body) in [(200, r#"{"response":"cut \ud83d"}"#), (200, fault), (500, fault)] {
        let reply = setup.answering(json!({ "status": status, "body": body })).await;
        assert_eq!((reply.status, reply.text), (status, body.replace(r"\ud83d", "\u{fffd}")));
    }
}

#[tokio::test]
async fn a_page_on_a_listed_origin_may_read_the_passed_headers() {
    let (backend, origin) = (Backend::start().await, "https://app.example.org");
    let site = Site::new().with("server.cors_origins", origin);
    let passed = r#"pass_headers = ["X-Total", "X-Absent", "Set-Cookie"]"#;
    site.write("services/orders.toml", backend.descriptor(passed));
    let server = site.serve(&[ADA]).await;
    let token = server.log_in_as(ADA).await;
    let headers = [["x-total", "1"], ["x-total", "2"], ["x-unlisted", "3"], ["set-cookie", "a=b"]];

    for status in [200, 409] {
        let instructions = json!({ "status": status, "headers": headers, "body": "{}" });
        let call = json!({ "doAsTold": [{ "arg0": instructions }] }).to_string();
        let reply =
            Reply::to(server.prepare(&token, "orders", call).header("origin", origin)).await;

        assert_eq!(
            (reply.status, reply.header("access-control-expose-headers")),
            (status, "X-Request-Id, Retry-After, WWW-Authenticate, x-total")
        );
    }
}

#[tokio::test]
async fn a_success_keeps_its_status_and_its_json() {
    let setup = Setup::with("").await;
    for (status, body, expected) in [
        (201, "", ""),
        (204, "", ""),
        (202, r#"{"job":"<1>"}"#, r#"{"job":"&lt;1&gt;"}"#),
        (202, "<ok/>", ""),
        (200, r#"{"a":NaN,"b":[-Infinity]}"#, r#"{"a":"NaN","b":["-Infinity"]}"#),
    ] {
        let reply = setup.answering(json!({ "status": status, "body": body })).await;
        assert_eq!((reply.status, &*reply.text), (status, expected));
    }
}

#[tokio::test]
async fn an_error_page_keeps_its_status_and_retry_after_in_axles_own_fault() {
    let setup = Setup::with("").await;
    let date = "Fri, 31 Dec 2027 23:59:59 GMT";

    for (status, body) in [(404, ""), (403, "<html>secret</html>"), (500, "secret")] {
        let reply = setup.answering(json!({ "status": status, "body": body })).await;
        reply.assert_fault(status, &format!("answered {status} without JSON"));
        assert!(!reply.text.contains("secret"));
    }
    for (status, wait) in [(429, "120"), (503, date)] {
        let instructions =
            json!({ "status": status, "headers": [["retry-after", wait]], "body": "busy" });
        let reply = setup.answering(instructions).await;
        reply.assert_fault(status, "without JSON");
        assert_eq!(Vec::from_iter(reply.headers.get_all("retry-after")), [wait]);
    }
}

#[tokio::test]
async fn a_401_that_a_new_login_cannot_fix_is_a_502() {
    let (page, json) =
        (json!({ "status": 401, "body": "<html>" }), json!({ "status": 401, "body": "{}" }));
    let setup = Setup::with("").await;

    assert_eq!(setup.answering(json.clone()).await.status, 401);
    setup.answering(page).await.assert_fault(502, "`identity` or `authorization_file`");
    for (settings, advice) in [
        ("authorization_file = \"key.txt\"", "in `authorization_file`"),
        ("identity = \"jwt\"", "JWKS"),
    ] {
        Setup::with(settings).await.answering(json.clone()).await.assert_fault(502, advice);
    }
}

#[tokio::test]
async fn a_gzipped_reply_is_inflated_within_the_limit() {
    let setup = Setup::with("max_reply = \"1KiB\"").await;
    let gzipped = |length| json!({ "gzip": true, "body": json!("x".repeat(length)).to_string() });

    assert_eq!(setup.answering(gzipped(1022)).await.json(), "x".repeat(1022));
    setup.answering(gzipped(1023)).await.assert_fault(502, "more than 1024 bytes");
    let false_label = json!({ "headers": [["content-encoding", "gzip"]], "body": "{}" });
    setup.answering(false_label).await.assert_fault(502, "without JSON");
}

#[tokio::test]
async fn a_backends_503_gets_no_retry_after_that_it_did_not_send() {
    let backend = Backend::start().await;
    let (_site, server, token) = start(backend.descriptor("")).await;

    let reply =
        server.call(&token, "orders.doAsTold", json!([{ "status": 503, "body": "x" }])).await;

    assert_eq!((reply.status, reply.headers.get("retry-after")), (503, None));
}
