//! The warnings about descriptors that conflict with the server's settings.

use crate::support::*;

fn write_forwarding(site: &Site, name: &str, keys: &str) {
    let descriptor = format!("forward = \"http://127.0.0.1:1/\"\n{keys}\n[operations.doPlace]");
    site.write(&format!("services/{name}.toml"), descriptor);
}

/// Asserts that `axle service list` succeeds, and prints exactly one line for each pair of texts.
async fn assert_warnings(site: &Site, expected: &[[&str; 2]]) {
    let outcome = site.run("service list").await;
    assert_eq!(outcome.stderr.lines().count(), expected.len(), "{}", outcome.stderr);
    for (line, [subject, text]) in outcome.stderr.lines().zip(expected) {
        assert_has(line, subject);
        assert_has(line, text);
    }
    outcome.succeeds();
}

#[tokio::test]
async fn a_service_whose_jwts_would_have_axles_own_audience_gets_a_warning() {
    let site = Site::new();
    write_forwarding(&site, "axle", "identity = \"jwt\"");
    write_forwarding(&site, "shop", "identity = \"jwt\"");
    write_forwarding(&site, "plain", "");

    assert_warnings(&site, &[["axle.toml", "token.audience"]]).await;
    let site = site.with("token.audience", "shop");
    assert_warnings(&site, &[["shop.toml", "token.audience"]]).await;
    assert_warnings(&site.with("token.audience", "plain"), &[]).await;
}

#[tokio::test]
async fn each_limit_that_exceeds_the_memory_budget_gets_a_warning() {
    let site = Site::new().with("server.max_in_flight", "4MiB").with("server.max_body", "5MiB");
    write_forwarding(&site, "both", "max_body = \"6MiB\"\nmax_reply = \"7MiB\"");
    write_forwarding(&site, "default", "");
    write_forwarding(&site, "disabled", "enabled = false");
    write_forwarding(&site, "equal", "max_body = \"4MiB\"\nmax_reply = \"4MiB\"");
    site.write("services/testws.toml", "max_body = \"9MiB\"");

    let expected = [
        ["server.max_body of 5MiB", "a request over 4MiB"],
        ["both.toml", "`max_body` of 6MiB exceeds server.max_in_flight"],
        ["both.toml", "`max_reply` of 7MiB exceeds server.max_in_flight"],
        ["default.toml", "the default `max_reply` of 8MiB"],
        ["testws.toml", "`max_body` of 9MiB"],
    ];
    assert_warnings(&site, &expected).await;
}

#[tokio::test]
async fn a_server_warns_once_of_each_descriptor_that_it_loads_or_reloads() {
    let site = Site::new();
    write_forwarding(&site, "axle", "identity = \"jwt\"");
    write_forwarding(&site, "orders", "");
    let server = site.spawn("serve").await;

    write_forwarding(&site, "orders", "max_reply = \"1GiB\"");
    eventually("the file is reloaded", async || server.log().contains("deployed")).await;

    let log = server.stop().await;
    assert_eq!(log.matches("name equals token.audience").count(), 1, "{log}");
    assert_eq!(log.matches("`max_reply` of 1024MiB exceeds").count(), 1, "{log}");
}

#[tokio::test]
async fn a_command_says_that_a_broken_descriptor_kept_it_from_checking_names() {
    let site = Site::new();
    site.add_user(BOB).await;
    site.write("services/orders.toml", "forward = 1");

    for command in [
        format!("user grant {BOB} ROLE_ADMNI"),
        format!("apikey create {BOB} --name x --only ordres"),
    ] {
        let outcome = site.run(&command).await;
        assert_has(&outcome.stderr, "was not checked: cannot deploy");
        assert_has(&outcome.stderr, "orders.toml");
        outcome.succeeds();
    }
}

#[tokio::test]
async fn a_missing_folder_gets_a_warning_unless_it_is_the_default() {
    let site = Site::new().with("services.dir", Value::Null);
    let warns = async |command: &str| {
        let log = site.spawn(command).await.stop().await;
        log.contains("services.dir: the folder")
    };

    assert!(!warns("serve").await);
    assert!(warns("AXLE_SERVICES__DIR=elsewhere serve").await);
    write_forwarding(&site, "orders", "");
    assert!(!warns("AXLE_SERVICES__DIR=./services serve").await);
}
