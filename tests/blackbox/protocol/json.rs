//! Reading bodies: the two engines, encodings and limits.

use reqwest::Method;
use tokio::io::{AsyncReadExt, AsyncWriteExt};

use crate::support::*;

const HELLO: &str = r#"{"doEcho":[{"arg0":{"messagein":"héllo"}}]}"#;

async fn logged_in(site: &Site) -> (TestServer, String) {
    let server = site.serve(&[ADA]).await;
    let token = server.log_in_as(ADA).await;
    (server, token)
}

fn cases() -> Vec<Value> {
    let cases = read_case("lenient-json.jsonl");
    let cases: Vec<Value> = cases.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    assert_eq!(cases.len(), 110);
    cases
}

fn check(case: &Value, reply: &Reply) {
    let name = string(&case["name"]);
    let mention = match &*name {
        "bare two words" | "bare url" | "bare with hash" | "bare with semicolon" => "needs quotes",
        "shell quotes kept" | "shell ate the quotes" => "shell's single quotes",
        "backslashed quotes" => "backslashes",
        "curly quotes" => "typographic quotes",
        "array for string" => "arg0.messagein must be text",
        _ => "",
    };
    assert_eq!(
        reply.status,
        if case["expect"] == "refuse" { 400 } else { 200 },
        "{name}: {reply:?}"
    );
    match &*string(&case["expect"]) {
        "read" => assert_eq!(
            reply.response(),
            json!({ "messageout": case["messageout"], "status": "OK" })
        ),
        "absent" => assert_eq!(reply.response(), json!({ "status": "FAILED" }), "{name}"),
        _ => reply.assert_fault(400, mention),
    }
}

#[tokio::test]
async fn the_lenient_engine_gives_the_right_result_for_every_case() {
    let site = Site::new();
    let (server, token) = logged_in(&site).await;
    for case in cases() {
        check(&case, &server.post(&token, "testws", string(&case["body"])).await);
    }
}

#[tokio::test]
async fn the_strict_engine_agrees_on_valid_json_and_refuses_the_rest() {
    let site = Site::new().with("json.engine", "strict");
    let (server, token) = logged_in(&site).await;
    for case in cases() {
        let body = string(&case["body"]);
        let reply = server.post(&token, "testws", &*body).await;
        match serde_json::from_str::<Value>(&body) {
            Ok(_) => check(&case, &reply),
            Err(_) => reply.assert_fault(400, "line"),
        }
    }
}

#[tokio::test]
async fn a_body_is_decoded_as_it_says_and_never_by_guess() {
    let site = Site::new();
    let (server, token) = logged_in(&site).await;
    let send = async |content_type: &str, body: Vec<u8>| {
        let request = server.request(Method::POST, "/services/testws").bearer_auth(&token);
        Reply::to(request.header("content-type", content_type).body(body)).await
    };
    let utf16 = |text: &str| text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>();
    let latin1 = || HELLO.chars().map(|c| c as u8).collect();

    for (content_type, body) in [
        ("Application/JSON ; x=y", HELLO.into()),
        ("application/json", utf16(&format!("\u{feff}{HELLO}"))),
        ("application/json;charset=UTF-16LE", utf16(HELLO)),
        ("application/json; Charset=\"ISO-8859-1\"", latin1()),
    ] {
        assert_eq!(send(content_type, body).await.member("messageout"), "héllo", "{content_type}");
    }
    send("application/json", latin1()).await.assert_fault(400, "UTF-8");
    send("application/json", utf16(HELLO)).await.assert_fault(400, "UTF-16");
    send("application/json;charset=klingon", HELLO.into()).await.assert_fault(400, "charset");
    for content_type in ["text/plain", "application/jsonp", ""] {
        send(content_type, HELLO.into()).await.assert_fault(415, "application/json");
    }
}

#[tokio::test]
async fn bodies_are_limited_in_size_and_depth() {
    let site = Site::new();
    let (server, token) = logged_in(&site).await;
    let padded = |size: usize| HELLO.to_owned() + &" ".repeat(size - HELLO.len());
    let nested = |depth: usize| {
        format!("{{doEcho:[{{a:{{x:{}{}}}}}]}}", "[".repeat(depth - 4), "]".repeat(depth - 4))
    };

    assert_eq!(server.post(&token, "testws", padded(1 << 20)).await.status, 200);
    server.post(&token, "testws", padded((1 << 20) + 1)).await.assert_fault(413, "1048576 bytes");
    server.post("", "loginService", padded((16 << 10) + 1)).await.assert_fault(413, "16384 bytes");
    assert_eq!(server.post(&token, "testws", nested(64)).await.status, 200);
    server.post(&token, "testws", nested(65)).await.assert_fault(400, "64 levels");
}

#[tokio::test]
async fn chunked_bodies_work_after_a_100_continue_and_are_limited_too() {
    let site = Site::new().with("server.max_body", "100B");
    let (server, token) = logged_in(&site).await;
    for (padding, status) in [(1, "200 OK"), (100, "413")] {
        let mut stream = server.connect().await;
        let head = format!(
            "POST /axis2-json-api/services/testws HTTP/1.1\r\nHost: x\r\nConnection: close\r\n\
             Authorization: Bearer {token}\r\nContent-Type: application/json\r\n\
             Transfer-Encoding: chunked\r\nExpect: 100-continue\r\n\r\n"
        );
        stream.write_all(head.as_bytes()).await.unwrap();
        let mut go_on = [0; 25];
        stream.read_exact(&mut go_on).await.unwrap();
        assert_eq!(&go_on, b"HTTP/1.1 100 Continue\r\n\r\n");

        let chunks =
            [HELLO, &" ".repeat(padding), ""].map(|it| format!("{:x}\r\n{it}\r\n", it.len()));
        stream.write_all(chunks.concat().as_bytes()).await.unwrap();
        let mut answer = String::new();
        stream.read_to_string(&mut answer).await.unwrap();
        assert_has(&answer, status);
    }
}

#[tokio::test]
async fn a_fault_never_quotes_a_password() {
    for engine in ["lenient", "strict"] {
        let site = Site::new().with("json.engine", engine);
        let server = site.serve(&[]).await;
        for login in [
            r#"{"credentials":hunter2 hunter2}"#,
            r#"{"credentials":["hunter2"]}"#,
            r#"{"refresh":"hunter2"}"#,
            r#""hunter2""#,
        ] {
            let reply = server
                .post("", "loginService", format!(r#"{{"doLogin":[{{"arg0":{login}}}]}}"#))
                .await;
            reply.assert_fault(400, "");
            assert!(!reply.text.contains("hunter2"), "{}", reply.text);
        }
    }
}
