//! Settings, errors and signals.

use std::os::unix::fs::PermissionsExt;
use std::process::Stdio;

use tokio::io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader};

use crate::support::*;

#[tokio::test]
async fn the_environment_overrides_the_file_and_secrets_are_hidden() {
    let site = Site::new();
    site.write("other.toml", "\u{feff}[token]\r\nttl = \"5m\"\r\nissuer = \"file\"\r\n[database]\r\nurl = \"sqlite://file.db\"");
    let variables = "AXLE_TOKEN__ISSUER=007 AXLE_SERVER__TRUSTED_PROXIES=10.0.0.0/8,::1 AXLE_DOCS__ENABLED=false \
                     DATABASE_URL=postgres://ada:hunter2@db/axle AXLE_SERVICE_HOST=x";

    let shown = site.run(&format!("{variables} config --config other.toml")).await.succeeds();

    for line in [
        "ttl = \"5m\"",
        "issuer = \"007\"",
        "audience = \"axle\"",
        "trusted_proxies = [\"10.0.0.0/8\", \"::1/128\"]",
        "[docs]\nenabled = false",
        "url = \"postgres://ada:***@db/axle\"",
    ] {
        assert_has(&shown, line);
    }
    let both = "DATABASE_URL=sqlite://a.db AXLE_DATABASE__URL=sqlite://b.db config";
    assert_has(&site.run(both).await.succeeds(), "b.db");
}

#[tokio::test]
async fn the_packaged_settings_are_the_defaults() {
    let site = Site::new();
    let show = async |toml: &str| {
        site.write("axle.toml", toml);
        site.run("AXLE_DATABASE__URL=sqlite://x AXLE_SERVICES__DIR=x config").await.succeeds()
    };
    let defaults = show("").await;
    let packaged = include_str!("../../../packaging/axle.toml");
    let examples = [
        "public_url",
        "cert",
        "key",
        "client_ca",
        "key_secret_file",
        "rate_limit",
        "concurrency",
        "listen = \"127.0.0.1:9464",
    ];
    let is_example = |line: &&str| examples.iter().any(|key| line.starts_with(&format!("#{key}")));
    let is_setting =
        |line: &&str| line.starts_with('#') && line[1..].starts_with(char::is_lowercase);
    let lines = packaged.lines().filter(|line| !is_example(line));
    let uncommented: Vec<_> = lines.map(|line| &line[usize::from(is_setting(&line))..]).collect();

    // A new installation has no earlier behaviour to keep, so it starts with these.
    let advised = "server.shutdown_delay = '5s'\npassword.min_length = 10\npassword.refuse_common = true\n\
                   token.max_login_age = '90d'";
    assert_eq!(show(&uncommented.join("\n")).await, show(advised).await);
    for (key, _) in defaults.lines().filter_map(|line| line.split_once(" = ")) {
        assert_has(packaged, &format!("{key} = "));
    }
}

#[tokio::test]
async fn a_bad_setting_stops_the_start_and_is_named() {
    let site = Site::new();
    for (variable, mention) in [
        ("AXLE_SERVER__LISTN=x", "unknown setting server.listn"),
        ("AXLE_SERVER__LISTEN=8080", "server.listen"),
        ("AXLE_SERVER__MAX_BODY=big", "server.max_body"),
        ("AXLE_SERVER__BASE_PATH=/a/../b", "server.base_path"),
        ("AXLE_SERVER__CORS_ORIGINS=*", "server.cors_origins"),
        ("AXLE_TOKEN__FORMAT=paseto", "jwt, jwe, opaque"),
        ("AXLE_TOKEN__TTL=0s", "token.ttl"),
        ("AXLE_TOKEN_TTL=1h", "AXLE_TOKEN__TTL"),
        ("AXLE_PASSWORD__MEMORY_KIB=1", "password.memory_kib"),
        ("AXLE_PASSWORD__HASHER=noop AXLE_SERVER__LISTEN=0.0.0.0:0", "loopback"),
        ("AXLE_TLS__CLIENT_CA=ca.pem", "tls.cert"),
        ("DATABASE_URL=mysql://db", "database.url"),
        ("DATABASE_URL=sqlite://absent/axle.db", "cannot write to absent/axle.db"),
        ("DATABASE_URL=sqlite://axle.toml", "not a database"),
    ] {
        site.run(&format!("{variable} serve")).await.fails_with(mention);
    }
    site.run("serve --config absent.toml").await.fails_with("absent.toml");
    for (toml, mention) in [
        ("\n[database]\nurl = \"postgres://a:hunter2@b", "line 3"),
        ("database = \"hunter2\"", "database"),
    ] {
        site.write("bad.toml", toml);
        let outcome = site.run("serve --config bad.toml").await;
        assert!(!outcome.stderr.contains("hunter2"));
        outcome.fails_with(mention);
    }
    assert!(!site.path("axle.db").exists());
}

#[tokio::test]
async fn a_taken_port_changes_nothing() {
    let taken = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let address = taken.local_addr().unwrap().to_string();
    let site = Site::new().with("server.listen", &*address);

    site.run("serve").await.fails_with(&format!("cannot listen on {address}"));

    assert!(!site.path("axle.db").exists());
}

#[tokio::test]
async fn a_refused_account_changes_nothing() {
    let site = Site::new();
    let add = "user add ADA@example.org --password-stdin";
    site.run_with_input(add, "short").await.fails_with("8 characters");
    site.run_with_input(add, "two lines\nof text").await.fails_with("several lines");
    site.run("user add ada@example.org").await.fails_with("--password-stdin");
    assert_eq!(site.run("user add").await.code, Some(2));
    assert!(!site.path("axle.db").exists());

    site.add_user(ADA).await;
    site.run_with_input(add, "another password").await.fails_with("already exists");

    site.serve(&[]).await.log_in_as(ADA).await;
}

#[tokio::test]
async fn a_new_database_is_private_in_wal_mode_and_has_no_account() {
    let site = Site::new();
    let server = site.spawn("serve").await;

    for file in ["axle.db", "axle.db-wal", "axle.db-shm"] {
        assert_eq!(
            site.path(file).metadata().unwrap().permissions().mode() & 0o777,
            0o600,
            "{file}"
        );
    }
    assert_eq!(site.sql("PRAGMA journal_mode").await, ["wal"]);
    assert_has(&server.stop().await, "`axle user add EMAIL --role ROLE_ADMIN`");
}

#[tokio::test]
async fn the_banner_shows_the_urls_at_which_the_server_listens() {
    let banner = banner(&Site::new()).await;

    let url = banner[0].trim_start_matches("Services:   ").trim_end_matches("/services");
    assert!(url.starts_with("http://127.0.0.1:"), "{banner:?}");
    assert_eq!(
        banner[1..],
        [
            format!("Swagger UI: {url}/swagger-ui"),
            format!("Console:    {url}/console"),
            format!("MCP:        {url}/mcp"),
        ]
    );
}

#[tokio::test]
async fn the_banner_shows_the_public_urls_after_the_listening_address() {
    let site = Site::new().with("server.public_url", "https://api.example.org/axle/");

    let banner = banner(&site).await;

    assert!(banner[0].starts_with("Listening:  http://127.0.0.1:"), "{banner:?}");
    assert_eq!(
        banner[1..],
        [
            "Services:   https://api.example.org/axle/services",
            "Swagger UI: https://api.example.org/axle/swagger-ui",
            "Console:    https://api.example.org/axle/console",
            "MCP:        https://api.example.org/axle/mcp",
        ]
    );
}

/// Starts a server, and returns the lines that it prints, up to the URL for MCP.
async fn banner(site: &Site) -> Vec<String> {
    let mut server = site.command("serve").stderr(Stdio::null()).spawn().unwrap();
    let mut stdout = BufReader::new(server.stdout.take().unwrap()).lines();
    let mut lines = Vec::<String>::new();
    while !lines.last().is_some_and(|line| line.starts_with("MCP:")) {
        lines.push(stdout.next_line().await.unwrap().unwrap());
    }
    lines
}

#[tokio::test]
async fn a_signal_lets_the_call_in_flight_finish() {
    let site = Site::new();
    for signal in ["TERM", "INT"] {
        let mut server = site.spawn("serve --demo").await;
        let (login, mut stream) = (read_case("guide/login.dat"), server.connect().await);
        let head = format!(
            "POST /axis2-json-api/services/loginService HTTP/1.1\r\nHost: x\r\nExpect: 100-continue\r\n\
             Content-Type: application/json\r\nContent-Length: {}\r\n\r\n",
            login.len()
        );
        stream.write_all(head.as_bytes()).await.unwrap();
        stream.read_u8().await.unwrap();

        server.signal(signal).await;
        eventually("it begins to stop", async || server.log().contains("finishing")).await;
        stream.write_all(login.as_bytes()).await.unwrap();

        let mut answer = String::new();
        stream.read_to_string(&mut answer).await.unwrap();
        assert_has(&answer, r#""status":"OK""#);
        assert!(server.child.wait().await.unwrap().success());
    }
}

#[tokio::test]
async fn commands_that_only_describe_need_no_database() {
    let site = Site::new();
    for (command, mention) in [
        ("completions bash", "--password-stdin"),
        ("openapi", "doLogin"),
        ("service list", "testws"),
    ] {
        assert_has(&site.run(command).await.succeeds(), mention);
    }
    assert!(!site.path("axle.db").exists());
}
