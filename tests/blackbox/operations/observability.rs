//! Logs and metrics.

use std::process::Stdio;

use tokio::io::{AsyncBufReadExt, BufReader};

use crate::support::*;

#[tokio::test]
async fn each_request_is_one_line_with_its_id_and_no_secret() {
    for format in ["text", "json"] {
        let site = Site::new().with("log.format", format).with("log.level", "debug");
        site.add_user(ADA).await;
        let server = site.spawn("serve").await;
        let login = server.log_in(ADA, PASSWORD).await;
        let token = login.member("token");
        let replies = [
            server.post(&token, &format!("testws?token={token}"), "{'do\\nINFO forged':[]}").await,
            server.post("", &format!("testws;token={token}"), "").await,
            server.log_in(PASSWORD, PASSWORD).await,
            login,
        ];

        let log = server.stop().await;

        for reply in replies {
            let lines: Vec<_> =
                log.lines().filter(|line| line.contains(reply.header("x-request-id"))).collect();
            assert_eq!(lines.len(), 1, "{log}");
            match format {
                "json" => assert_eq!(
                    serde_json::from_str::<Value>(lines[0]).unwrap()["status"],
                    reply.status
                ),
                _ => assert_has(lines[0], &format!("status={}", reply.status)),
            }
        }
        assert!([&token, PASSWORD, "forged"].iter().all(|text| !log.contains(text)), "{log}");
    }
}

#[tokio::test]
async fn the_cause_of_a_server_fault_is_logged_even_without_the_access_log() {
    let site = Site::new().with("log.access", false);
    let server = site.spawn("serve").await;
    site.sql("DROP TABLE axle_failures").await;

    let (fine, failed) = (server.get("/health/live").await, server.log_in(ADA, PASSWORD).await);

    let log = server.stop().await;
    assert_has(
        log.lines().find(|line| line.contains(failed.header("x-request-id"))).unwrap(),
        "no such table",
    );
    assert!(!log.contains(fine.header("x-request-id")));
}

#[tokio::test(flavor = "multi_thread")]
async fn a_log_that_nobody_reads_does_not_stall_calls() {
    let site = Site::new();
    let mut server =
        Process::start(site.command("serve").stderr(Stdio::piped()), site.path("none")).await;
    let request = format!("{} /{} HTTP/1.1\r\nHost: x\r\n", "M".repeat(200), "p".repeat(200));
    let requests = format!("{request}\r\n").repeat(99) + &request + "Connection: close\r\n\r\n";

    // These calls log about 9 MB, which is more than the pipe and the log's buffer hold together.
    for _ in 0..160 {
        assert_eq!(server.raw(&requests).await.matches("405 Method Not Allowed").count(), 100);
    }

    let mut log = BufReader::new(server.child.stderr.take().unwrap()).lines();
    while !log.next_line().await.unwrap().unwrap().contains("dropped log lines") {}
}

#[tokio::test]
async fn metrics_count_calls_under_labels_that_clients_cannot_multiply() {
    let site = Site::new().with("metrics.listen", "127.0.0.1:0");
    site.add_user(ADA).await;
    let mut server = site.spawn("serve").await;
    let metrics = server.metrics().await;
    let token = server.log_in_as(ADA).await;
    server.log_in(ADA, "wrong").await;
    for n in 0..3 {
        server.status_with(&token).await;
        server.post(&token, &format!("invented{n}"), "").await;
        server.post(&token, "testws", format!("{{invented{n}:[]}}")).await;
        server.status_with(&format!("invented{n}")).await;
    }

    let text = metrics.get("/metrics").await.text;

    for line in [
        r#"axle_calls_total{service="testws",operation="doTestws",status="200"} 3"#,
        r#"axle_calls_total{service="testws",operation="",status="400"} 3"#,
        r#"axle_calls_total{service="",operation="",status="404"} 3"#,
        r#"axle_call_duration_seconds_count{service="loginService",operation="doLogin",status="200"} 2"#,
        r#"axle_logins_total{outcome="ok"} 1"#,
        r#"axle_logins_total{outcome="failed"} 1"#,
        r#"axle_token_cache_lookups_total{outcome="hit"} 8"#,
        "axle_token_cache_entries 1",
        "axle_hashes_waiting 0",
    ] {
        assert_has(&text, &format!("\n{line}\n"));
    }
    assert!(!text.contains("invented"));
    assert_eq!(
        [server.get("/metrics").await.status, metrics.get("/other").await.status],
        [405, 404]
    );
}
