//! Routes, headers, and the order of the security chain.

use reqwest::Method;

use crate::support::*;

const LOGIN: &str = r#"{"doLogin":[{"arg0":{}}]}"#;

async fn status_of(client: &Client, path: &str) -> u16 {
    let request = format!(
        "POST {path} HTTP/1.1\r\nHost: x\r\nConnection: close\r\nContent-Type: application/json\r\n\
         Content-Length: {}\r\n\r\n{LOGIN}",
        LOGIN.len()
    );
    client.raw(&request).await[9..12].parse().unwrap()
}

#[tokio::test]
async fn only_the_exact_login_service_is_anonymous() {
    let site = Site::new();
    let server = site.serve(&[]).await;
    let anonymous = ["loginService", "loginService/", "loginService/doLogin", "loginService?wsdl"];
    let alike = [
        "loginServiceX",
        "LoginService",
        "login%53ervice",
        "loginService%20",
        "loginService/doLogin/x",
        "testws?/services/loginService",
        "testws/services/loginService",
        "testws/loginService",
        "",
    ];
    let tricky = [
        "loginService/../testws",
        "loginService/.",
        "/loginService",
        "loginService;x",
        "loginService\\x",
        "loginService%2Ftestws",
        "loginService/%2e%2e/testws",
        "loginService%5c",
        "a%3Bb",
        "a%252f",
    ];
    for (paths, status) in [(&anonymous[..], 200), (&alike, 401), (&tricky, 400)] {
        for path in paths {
            let found = status_of(&server, &format!("/axis2-json-api/services/{path}")).await;
            assert_eq!(found, status, "{path}");
        }
    }
    for path in [
        "/services/loginService",
        "/axis2-json-apiX/services/loginService",
        "/",
        "/axis2-json-api/openapi.json",
    ] {
        assert_eq!(status_of(&server, path).await, 401, "{path}");
    }
}

#[tokio::test]
async fn the_token_is_checked_before_anything_else_is_revealed_or_read() {
    let site = Site::new();
    let server = site.serve(&[ADA]).await;
    let token = server.log_in_as(ADA).await;
    let unsent =
        "POST /axis2-json-api/services/testws HTTP/1.1\r\nHost: x\r\nContent-Length: 99\r\n\r\n";

    assert_has(&server.raw(unsent).await, "401 Unauthorized");
    server.post("", "nothing", LOGIN).await.assert_fault(401, "Bearer");
    server.post(&token, "nothing", LOGIN).await.assert_fault(404, "no service");
    assert_eq!(server.post("ignored", "loginService", LOGIN).await.status, 200);
}

#[tokio::test]
async fn the_bearer_scheme_follows_rfc_6750() {
    let site = Site::new();
    let server = site.serve(&[ADA]).await;
    let token = server.log_in_as(ADA).await;
    let with = async |values: &[String]| {
        let request = server.prepare("", "accountService", "{doWhoAmI:[]}");
        Reply::to(values.iter().fold(request, |it, value| it.header("authorization", value))).await
    };

    assert_eq!(with(&[format!("bEARER  {token}")]).await.status, 200);
    assert_eq!(with(&[]).await.header("www-authenticate"), r#"Bearer realm="axle""#);
    assert_has(
        with(&["Bearer x".into()]).await.header("www-authenticate"),
        r#"error="invalid_token""#,
    );
    for values in
        [vec![token.clone()], vec![format!("Basic {token}")], vec![format!("Bearer {token}"); 2]]
    {
        assert_eq!(with(&values).await.status, 401);
    }
}

#[tokio::test]
async fn the_body_picks_the_operation_and_the_url_may_only_agree() {
    let site = Site::new();
    let server = site.serve(&[ADA]).await;
    let token = server.log_in_as(ADA).await;
    let echo = "{doEcho:[{arg0:{messagein:hi}}]}";

    for path in ["testws/", "testws/doEcho", "testws/doEcho/"] {
        assert_eq!(server.post(&token, path, echo).await.member("messageout"), "hi");
    }
    server.post(&token, "testws/doTestws", echo).await.assert_fault(400, "different operations");
    server.post("", "loginService", echo).await.assert_fault(400, "unknown operation");
}

#[tokio::test]
async fn every_answer_has_the_standard_headers_and_an_id_of_its_own() {
    let site = Site::new();
    let server = site.serve(&[]).await;
    let replies = [
        Reply::to(server.prepare("", "loginService", LOGIN).header("x-request-id", "mine")).await,
        server.post("", "testws", "").await,
        server.get("/services/loginService").await,
        server.get("/health/ready").await,
        server.get("").await,
    ];

    assert_eq!(replies.each_ref().map(|reply| reply.status), [200, 401, 405, 200, 302]);
    assert_eq!(replies[2].header("allow"), "POST");
    assert_eq!(replies[4].header("location"), "/axis2-json-api/swagger-ui");
    let mut ids = std::collections::HashSet::new();
    for reply in replies {
        assert!(ids.insert(uuid::Uuid::parse_str(reply.header("x-request-id")).unwrap()));
        let names =
            ["cache-control", "pragma", "expires", "x-frame-options", "x-content-type-options"];
        let values = [
            "no-cache, no-store, max-age=0, must-revalidate",
            "no-cache",
            "0",
            "SAMEORIGIN",
            "nosniff",
        ];
        assert_eq!(names.map(|name| reply.header(name)), values);
    }
}

#[tokio::test]
async fn the_docs_can_be_turned_off() {
    let site = Site::new().with("docs.enabled", false);
    let server = site.serve(&[]).await;

    for path in ["/swagger-ui", "/openapi.json", "/openapi.yaml", "/"] {
        assert_eq!(server.get(path).await.status, 405, "{path}");
    }
    assert_eq!(server.get("/health/live").await.status, 200);
}

#[tokio::test]
async fn the_base_path_and_the_public_url_can_be_moved() {
    let public = "https://api.example.org/outer";
    for base_path in ["/api/v1/", "/"] {
        let site =
            Site::new().with("server.base_path", base_path).with("server.public_url", public);
        let server = site.serve(&[ADA]).await;

        assert!(format!("{}/", server.url).ends_with(base_path));
        assert_eq!(server.status_with(&server.log_in_as(ADA).await).await, 200);
        assert_eq!(server.get("/openapi.json").await.json()["servers"][0]["url"], public);
        assert_eq!(server.get("/").await.header("location"), format!("{public}/swagger-ui"));
    }
}

#[tokio::test]
async fn listed_origins_alone_may_call_from_a_browser() {
    let listed = "https://app.example.org";
    let site = Site::new()
        .with("server.cors_origins", "https://other.example.org, https://App.example.org/");
    let server = site.serve(&[]).await;
    let from = async |method, origin| {
        let request = server.request(method, "/services/testws").header("origin", origin);
        Reply::to(request.header("access-control-request-method", "POST")).await
    };

    let preflight = from(Method::OPTIONS, listed).await;
    assert_eq!((preflight.status, preflight.header("access-control-allow-origin")), (204, listed));
    assert_has(preflight.header("access-control-allow-headers"), "authorization");
    let fault = from(Method::POST, listed).await;
    assert_eq!((fault.status, fault.header("access-control-allow-origin")), (401, listed));
    let stranger = from(Method::OPTIONS, "https://app.example.org.example.net").await;
    assert_eq!((stranger.status, stranger.header("access-control-allow-origin")), (405, ""));
    assert_eq!(stranger.header("vary"), "Origin");
}

#[tokio::test]
async fn an_apps_own_scheme_may_be_an_origin_and_may_send_credentials() {
    let site = Site::new()
        .with("server.cors_origins", vec!["capacitor://localhost", "HTTPS://A.example:443/"]);
    let server = site.serve(&[]).await;

    for (origin, allowed) in [
        ("capacitor://localhost", "true"),
        ("https://a.example", "true"),
        ("null", ""),
        ("ionic://localhost", ""),
    ] {
        let reply = Reply::to(server.prepare("", "testws", "").header("origin", origin)).await;
        assert_eq!(reply.header("access-control-allow-credentials"), allowed, "{origin}");
    }
}

#[tokio::test]
async fn the_address_in_a_wsdl_works_and_opens_nothing() {
    let site = Site::new();
    let server = site.serve(&[ADA]).await;
    let login =
        json!({ "doLogin": [{ "arg0": { "email": ADA, "credentials": PASSWORD } }] }).to_string();

    for scheme in ["Http", "Https"] {
        let path = format!("loginService.loginService{scheme}Endpoint/doLogin");
        let token = server.post("", &path, login.clone()).await.member("token");
        let path = format!("testws.testws{scheme}Endpoint/");
        assert_eq!(server.post(&token, &path, "{doEcho:[{a:{}}]}").await.status, 200);
    }
    for path in [
        "testws.testwsHttpEndpoint",
        "testws.loginServiceHttpEndpoint",
        "loginService.testwsHttpEndpoint",
        "loginService.",
        "loginService.loginServiceHttpEndpoint.x",
        "loginService.loginServiceHttpSoap11Endpoint",
    ] {
        server.post("", path, login.clone()).await.assert_fault(401, "Bearer");
    }
}

#[tokio::test]
async fn a_gzipped_body_is_inflated_within_the_limit() {
    let site = Site::new().with("server.max_body", "2KiB");
    let server = site.serve(&[ADA]).await;
    let token = server.log_in_as(ADA).await;
    let send = async |coding, body| {
        Reply::to(server.prepare(&token, "testws", body).header("content-encoding", coding)).await
    };
    let echo = |text: &str| gzip(format!("{{doEcho:[{{a:{{messagein:{text}}}}}]}}"));

    assert_eq!(send("GZIP", echo("hi")).await.member("messageout"), "hi");
    send("gzip", echo(&"x".repeat(3000))).await.assert_fault(413, "2048");
    send("gzip", echo("hi")[..20].to_vec()).await.assert_fault(400, "gzip");
    send("gzip, br", echo("hi")).await.assert_fault(415, "gzip");
}
