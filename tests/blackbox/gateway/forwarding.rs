//! Calls that Axle forwards, tested against a real HTTP backend.

use std::sync::{Arc, Mutex};

use poem::http::{HeaderMap, StatusCode};
use poem::listener::TcpAcceptor;
use poem::{Request, Response};
use tokio::io::AsyncReadExt;
use tokio::net::TcpListener;

use crate::support::*;

/// A backend that answers as the operation's name says, and records its requests.
pub struct Backend {
    pub url: String,
    seen: Arc<Mutex<Vec<(String, HeaderMap, String)>>>,
}

const OPERATIONS: &str = "operations = { doEcho = {}, doAccept = {}, doRefuse = {}, doLatin = {}, doHtml = {}, \
                          doAsTold = {}, doEmpty = {}, doHuge = {}, doRedirect = {}, doHang = {} }";

impl Backend {
    pub async fn start() -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let backend = Self {
            url: format!("http://{}/orders", listener.local_addr().unwrap()),
            seen: Arc::default(),
        };
        let seen = backend.seen.clone();
        let endpoint = poem::endpoint::make(move |mut request: Request| {
            let seen = seen.clone();
            async move {
                let body = request.take_body().into_string().await.unwrap();
                seen.lock().unwrap().push((
                    request.uri().to_string(),
                    request.headers().clone(),
                    body.clone(),
                ));
                answer(body).await
            }
        });
        tokio::spawn(
            poem::Server::new_with_acceptor(TcpAcceptor::from_tokio(listener).unwrap())
                .run(endpoint),
        );
        backend
    }

    pub fn descriptor(&self, settings: &str) -> String {
        format!("forward = \"{}\"\n{OPERATIONS}\n{settings}", self.url)
    }

    pub fn calls(&self) -> usize {
        self.seen.lock().unwrap().len()
    }

    pub fn last(&self) -> (String, HeaderMap, String) {
        self.seen.lock().unwrap().last().unwrap().clone()
    }
}

async fn answer(body: String) -> Response {
    let reply = Response::builder();
    match body.split('"').nth(1).unwrap() {
        "doAccept" => reply.status(StatusCode::ACCEPTED).finish(),
        "doRefuse" => {
            reply.status(StatusCode::CONFLICT).header("set-cookie", "a=b").body(r#"{"why":"<b>"}"#)
        }
        "doLatin" => reply.content_type("text/plain;charset=ISO-8859-1").body(&b"\"\xe9\""[..]),
        "doHtml" => reply.content_type("application/json").body("<html>Tomcat</html>"),
        "doEmpty" => reply.finish(),
        name if name.starts_with("doAsTold") => {
            as_told(&serde_json::from_str::<Value>(&body).unwrap()[name][0]["arg0"])
        }
        "doHuge" => reply.body(format!("\"{}\"", "x".repeat(2000))),
        "doRedirect" => {
            reply.status(StatusCode::TEMPORARY_REDIRECT).header("location", "/other").body("{}")
        }
        "doHang" => std::future::pending().await,
        _ => reply.body(body),
    }
}

/// Answers with the argument's `status`, `headers` and `body`, gzipped if it says `gzip`.
fn as_told(instructions: &Value) -> Response {
    let status =
        StatusCode::from_u16(instructions["status"].as_u64().unwrap_or(200) as u16).unwrap();
    let headers = instructions["headers"].as_array().into_iter().flatten();
    let reply = headers.fold(Response::builder().status(status), |reply, pair| {
        reply.header(string(&pair[0]), string(&pair[1]))
    });
    let body = instructions["body"].as_str().unwrap_or_default().to_owned();
    if instructions["gzip"] == true {
        reply.header("content-encoding", "gzip").body(gzip(body))
    } else {
        reply.body(body)
    }
}

pub async fn start(descriptor: String) -> (Site, TestServer, String) {
    let site = Site::new();
    site.write("services/orders.toml", descriptor);
    site.write("services/key.txt", "Basic b3duOmtleQ==\r\n");
    let server = site.serve(&[ADA]).await;
    let token = server.log_in_as(ADA).await;
    (site, server, token)
}

#[tokio::test]
async fn the_checked_envelope_goes_on_as_strict_json_and_numbers_keep_their_digits() {
    let backend = Backend::start().await;
    let (_site, server, token) = start(backend.descriptor("")).await;
    let lenient = "/* {doRefund:[]} */ {doEcho:[{it:{z:0, z:1.50, big:12345678901234567890123, pin:007, on:[TRUE, False, NULL, 'TRUE'], '<':null}}]} x";

    let reply = server.post(&token, "orders", lenient).await;

    let strict = r#"{"doEcho":[{"it":{"z":1.50,"big":12345678901234567890123,"pin":"007","on":[true,false,null,"TRUE"],"<":null}}]}"#;
    assert_eq!(backend.last().2, strict);
    assert_eq!(reply.text, strict.replace('<', "&lt;"));
    assert_eq!(reply.header("content-type"), "application/json;charset=UTF-8");
}

#[tokio::test]
async fn the_backend_learns_the_id_that_an_imported_caller_had() {
    let backend = Backend::start().await;
    let (site, server, _) = start(backend.descriptor("")).await;
    site.write("users.csv", format!("id,login,pwd\n00é7,ann,{{noop}}{PASSWORD}"));
    site.run("user import users.csv").await.succeeds();

    server.call(&server.log_in_as("ann").await, "orders.doEcho", json!([])).await;

    let (_, headers, _) = backend.last();
    assert_eq!([&headers["x-auth-imported-id"], &headers["x-auth-email"]], ["00%C3%A97", "ann"]);
}

#[tokio::test]
async fn a_backend_never_sees_an_api_key_and_is_shielded_by_its_rate_limit() {
    let backend = Backend::start().await;
    let (site, server, _) = start(backend.descriptor("rate_limit = '1/1h'")).await;
    let key = crate::auth::api_keys::key_for(&site, ADA).await;

    server.call(&key, "orders.doEcho", json!([])).await;

    let (_, headers, _) = backend.last();
    assert!(headers["x-auth-email"] == ADA && !headers.contains_key("authorization"));
    assert_eq!(server.call(&key, "orders.doEcho", json!([])).await.status, 429);
}

#[tokio::test]
async fn a_tools_backend_gets_every_digit_and_not_the_token() {
    let backend = Backend::start().await;
    let (_site, server, token) = start(backend.descriptor("mcp = true")).await;
    let params = r#"{"name":"orders_doEcho","arguments":{"price":19.90}}"#;
    let body = format!(r#"{{"jsonrpc":"2.0","id":1,"method":"tools/call","params":{params}}}"#);

    Reply::to(crate::protocol::mcp::message(&server, &token, body)).await;

    let (_, headers, body) = backend.last();
    assert!(headers["x-auth-email"] == ADA && !headers.contains_key("authorization"));
    assert_eq!(body, r#"{"doEcho":[{"arg0":{"price":19.90}}]}"#);
}

#[tokio::test]
async fn the_backend_learns_the_true_caller_and_nothing_else_from_the_client() {
    let backend = Backend::start().await;
    let (site, server, _) = start(backend.descriptor("")).await;
    site.add_user("zoë@example.org").await;
    let token = server.log_in_as("zoë@example.org").await;
    let forged = [
        "x-auth-id",
        "x-auth-email",
        "X-Auth-Roles",
        "x-auth-other",
        "x-forwarded-for",
        "x-request-id",
        "cookie",
        "host",
    ];
    let request = server.prepare(&token, "orders/doEcho?forged", "{doEcho:[]}");

    let reply =
        Reply::to(forged.iter().fold(request, |request, name| request.header(*name, "forged")))
            .await;

    let (uri, headers, _) = backend.last();
    assert!(
        uri == "/orders" && headers.values().all(|value| value != "forged"),
        "{uri} {headers:?}"
    );
    let id = server.call(&token, "accountService.doWhoAmI", json!([])).await.member("id");
    let names = [
        "x-auth-id",
        "x-auth-email",
        "x-auth-roles",
        "x-forwarded-for",
        "x-request-id",
        "authorization",
        "soapaction",
    ];
    let values = [
        &id,
        "zo%C3%AB@example.org",
        "ROLE_USER",
        "127.0.0.1",
        reply.header("x-request-id"),
        &format!("Bearer {token}"),
        "doEcho",
    ];
    assert_eq!(names.map(|name| &headers[name]), values);
}

#[tokio::test]
async fn a_backend_may_have_its_own_credential_and_its_own_encoding() {
    let backend = Backend::start().await;
    let settings = "authorization_file = \"key.txt\"\nencode_output = false";
    let (_site, server, token) = start(backend.descriptor(settings)).await;

    assert_eq!(server.post(&token, "orders", "{doRefuse:[]}").await.text, r#"{"why":"<b>"}"#);
    assert_eq!(backend.last().1["authorization"], "Basic b3duOmtleQ==");
}

#[tokio::test]
async fn only_listed_operations_and_admitted_callers_reach_the_backend() {
    let backend = Backend::start().await;
    let descriptor = "roles = [\"ROLE_A\", \"ROLE_B\"]\n[operations.doPlace]\n[operations.doLook]\nroles = [\"ROLE_USER\"]";
    let (_site, server, token) =
        start(format!("forward = \"{}\"\n{descriptor}", backend.url)).await;

    server.post("", "orders", "{doLook:[]}").await.assert_fault(401, "Bearer");
    server.post(&token, "orders", "{doPlace:[]}").await.assert_fault(403, "ROLE_A or ROLE_B");
    server.post(&token, "orders", "{doEcho:[]}").await.assert_fault(400, "unknown operation");
    server.post(&token, "orders", "{doLook:[],doPlace:[]}").await.assert_fault(400, "one member");
    assert_eq!(backend.calls(), 0);
    assert_eq!(server.post(&token, "orders", "{doLook:[]}").await.status, 200);
}

#[tokio::test]
async fn a_reply_is_judged_by_its_body() {
    let backend = Backend::start().await;
    let (_site, server, token) =
        start(backend.descriptor("max_reply = \"1KiB\"\ntimeout = \"2s\"")).await;
    let call =
        async |operation: &str| server.post(&token, "orders", format!("{{{operation}:[]}}")).await;

    for (operation, status, text) in [
        ("doAccept", 202, ""),
        ("doEmpty", 200, ""),
        ("doRefuse", 409, r#"{"why":"&lt;b&gt;"}"#),
        ("doLatin", 200, "\"é\""),
    ] {
        let reply = call(operation).await;
        assert_eq!((reply.status, &*reply.text, reply.header("set-cookie")), (status, text, ""));
    }
    call("doHtml").await.assert_fault(502, "without JSON");
    call("doHuge").await.assert_fault(502, "more than 1024 bytes");
    call("doRedirect").await.assert_fault(502, "redirect");
    call("doHang").await.assert_fault(504, "in time");
    assert_eq!(backend.calls(), 8);
}

#[tokio::test]
async fn a_backend_that_hangs_up_or_is_down_gives_502_and_is_not_tried_twice() {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let address = listener.local_addr().unwrap();
    let (_site, server, token) =
        start(format!("forward = \"http://{address}\"\n{OPERATIONS}")).await;
    let hang_up = async { listener.accept().await.unwrap().0.read_u8().await.unwrap() };

    let (reply, _) = tokio::join!(server.post(&token, "orders", "{doEcho:[]}"), hang_up);

    reply.assert_fault(502, "backend");
    assert!(futures_util::FutureExt::now_or_never(listener.accept()).is_none());
    drop(listener);
    let down = server.post(&token, "orders", "{doEcho:[]}").await;
    down.assert_fault(502, "is down");
    assert!(!down.text.contains("127.0.0.1"));
}

#[tokio::test]
async fn a_stuck_backend_does_not_starve_other_services() {
    let backend = Backend::start().await;
    let site = Site::new();
    site.write("services/stuck.toml", backend.descriptor("max_calls = 4"));
    site.write("services/fine.toml", backend.descriptor(""));
    let server = site.serve(&[ADA]).await;
    let token = server.log_in_as(ADA).await;
    let _stuck =
        [(); 4].map(|()| tokio::spawn(server.prepare(&token, "stuck", "{doHang:[]}").send()));
    eventually("four calls are stuck", async || backend.calls() == 4).await;

    server.post(&token, "stuck", "{doEcho:[]}").await.assert_fault(503, "too many calls");
    assert_eq!(server.post(&token, "fine", "{doEcho:[]}").await.status, 200);
    assert_eq!(server.status_with(&token).await, 200);
}

#[tokio::test]
async fn an_https_backend_must_have_a_trusted_certificate() {
    let authority = Authority::new();
    let inner = authority.certify(Site::new());
    let backend = inner.serve(&[BOB]).await;
    let bob = Client::built(&backend.url, authority.trusted()).log_in_as(BOB).await;
    let credential = inner.write("credential", format!("Bearer {bob}"));

    for (trusted, status) in [(authority, 200), (Authority::new(), 502)] {
        let (url, ca) = (&backend.url, inner.write("ca.pem", trusted.pem()));
        let files = format!("ca_file = {ca:?}\nauthorization_file = {credential:?}");
        let (_site, server, token) =
            start(format!("forward = \"{url}/services/testws\"\n{OPERATIONS}\n{files}")).await;

        assert_eq!(server.call(&token, "orders.doEcho", json!([{}])).await.status, status);
    }
}
