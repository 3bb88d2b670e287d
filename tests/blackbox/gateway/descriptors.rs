//! Narrowing compiled-in services, and deploying while the server runs.

use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

use tokio::time::sleep;

use crate::gateway::forwarding::Backend;
use crate::support::*;

async fn described(client: &Client) -> String {
    crate::protocol::openapi::examples(client)
        .await
        .into_iter()
        .map(|(path, _)| path + " ")
        .collect()
}

#[tokio::test]
async fn a_descriptor_narrows_a_compiled_in_service_and_cannot_widen_it() {
    let site = Site::new();
    let utf16 =
        "\u{feff}exclude_operations = [\"doEcho\"]\r\n".encode_utf16().flat_map(u16::to_le_bytes);
    site.write("services/testws.TOML", utf16.collect::<Vec<_>>());
    site.write("services/accountService.toml", "enabled = false");
    site.write(
        "services/adminService.toml",
        "roles = [\"ROLE_OPS\"]\n[operations.doListUsers]\nroles = [\"ROLE_USER\"]",
    );
    site.write("services/.#draft.toml", "broken");
    site.add_administrator(ADA).await;
    let server = site.serve(&[BOB]).await;
    let (ada, bob) = (server.log_in_as(ADA).await, server.log_in_as(BOB).await);
    let status = async |token, name| server.call(token, name, json!([{}])).await.status;

    for operation in ["testws.doEcho", "testws.doNothing"] {
        let reply = server.call(&bob, operation, json!([{}])).await;
        reply.assert_fault(400, "unknown operation: testws has none of that name");
    }
    assert_eq!(status(&bob, "accountService.doWhoAmI").await, 404);
    assert_eq!(status(&bob, "adminService.doListUsers").await, 403);
    assert_eq!(status(&ada, "adminService.doListUsers").await, 200);
    assert_eq!(status(&ada, "adminService.doDeleteUser").await, 403);
    let paths = described(&server).await;
    assert!(
        paths.contains("doTestws")
            && !paths.contains("doEcho")
            && !paths.contains("accountService")
    );
}

#[tokio::test]
async fn a_broken_descriptor_stops_the_start() {
    let forward = "forward = \"http://127.0.0.1:1\"\n";
    let whole = format!("{forward}[operations.doIt]");
    for (name, text, cause) in [
        ("loginService", &*whole, "already exists"),
        ("TESTWS", &whole, "already exists"),
        ("my orders", &whole, "cannot name"),
        ("orders", forward, "no operation is listed"),
        ("orders", &format!("anonymous = true\n{whole}"), "line 1: unknown field `anonymous`"),
        ("orders", &format!("{whole}\nroles = []"), "line 3: the list of roles is empty"),
        ("orders", &format!("authorization_file = \"absent\"\n{whole}"), "cannot read"),
        ("orders", "\nforward = \"ftp://127.0.0.1\"", "line 2: `forward` must be"),
        ("orders", "forward = \"http://a:b@127.0.0.1\"", "cannot hold a password"),
        ("orders", "forward = \"http://127.0.0.1:99999\"", "bad host or port"),
        ("orders", "forward = \"http://{operation}.example\"", "in its host"),
        ("orders", "forward = []", "must list 1 to 64 URLs"),
        ("orders", "forward = 1", "a URL or a list of URLs"),
        ("orders", "forward = ['http://a', 'b']", "line 1: `forward` must be"),
        ("orders", "forward = ['http://a?k=1', 'http://a?k=2']", "lists http://a twice"),
        ("orders", &format!("connect_timeout = '30s'\n{whole}"), "shorter than `timeout`"),
        ("orders", &format!("cert_file = 'orders.toml'\n{whole}"), "needs `key_file`"),
        ("orders", &format!("encode_output = \"twice\"\n{whole}"), "line 1: `encode_output` must"),
        ("orders", &format!("pass_headers = [\"X_Auth_Roles\"]\n{whole}"), "Axle sets that header"),
        ("orders", &format!("pass_query = [\"SOAPAction\"]\n{whole}"), "Axle sets that header"),
        (
            "orders",
            "forward = \"http://a?k=1\"\npass_query = [\"k\"]\n[operations.a]",
            "that `forward` sets",
        ),
        (
            "orders",
            &format!("identity = \"jwt\"\nauthorization_file = \"orders.toml\"\n{whole}"),
            "keep one",
        ),
        (
            "orders",
            &format!("{whole}\nreply_schema = {{ \"$ref\" = \"#/$defs/A\" }}"),
            "refers to \"A\"",
        ),
        (
            "orders",
            &format!("{whole}\nreply_schema = {{ \"$ref\" = \"http://a\" }}"),
            "must have the form",
        ),
        ("_orders", &whole, "cannot name"),
        ("orders", "enabled = false", "no compiled-in service"),
        ("testws", "exclude_operations = [\"doEco\"]", "no operation \"doEco\""),
        ("testws", "[operations.doEcho]", "needs `roles`"),
        ("testws", "encode_output = false", "needs `forward`"),
        ("loginService", "roles = [\"ROLE_USER\"]", "cannot require roles"),
    ] {
        let site = Site::new();
        site.write(&format!("services/{name}.toml"), text);
        let outcome = site.run("serve").await;

        assert_has(&outcome.stderr, &format!("{name}.toml"));
        outcome.fails_with(cause);
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn files_take_effect_within_two_seconds_and_drop_no_call() {
    let (site, backend) = (Site::new(), Backend::start().await);
    site.add_user(ADA).await;
    let server = site.spawn("serve").await;
    let token = server.log_in_as(ADA).await;
    let echo = async || server.call(&token, "orders.doEcho", json!(["<"])).await;

    site.write("services/orders.toml", backend.descriptor(""));
    assert_within(DEPLOY_DELAY, 200, async || echo().await.status).await;
    assert_has(&echo().await.text, "&lt;");
    assert_has(&described(&server).await, "orders/doEcho");

    let is_done = AtomicBool::new(false);
    let traffic = async || {
        while !is_done.load(SeqCst) {
            assert_eq!(echo().await.status, 200);
        }
    };
    let edit = async {
        let is_unencoded = async || echo().await.text.contains("\"<\"");
        site.write("services/orders.toml", backend.descriptor("encode_output = false"));
        assert_within(DEPLOY_DELAY, true, is_unencoded).await;

        // A broken file must change nothing and be logged only once, so the test waits in full.
        site.write("services/orders.toml", backend.descriptor("timeout = soon"));
        sleep(DEPLOY_DELAY).await;
        assert!(is_unencoded().await);
        is_done.store(true, SeqCst);
    };
    tokio::join!(traffic(), traffic(), edit);
    let complaints: Vec<_> =
        server.log().lines().filter(|line| line.contains("ERROR")).map(str::to_owned).collect();
    assert!(
        complaints.len() == 1 && complaints[0].contains("orders.toml\" cause=\"line 3: "),
        "{complaints:?}"
    );

    std::fs::remove_file(site.path("services/orders.toml")).unwrap();
    assert_within(DEPLOY_DELAY, 404, async || echo().await.status).await;
    assert!(!described(&server).await.contains("orders"));
}

#[tokio::test]
async fn the_list_shows_who_may_call_what_and_where_it_runs() {
    let site = Site::new();
    let descriptor = "forward = \"http://127.0.0.1:1/x?key=hunter2\"\n[operations.doRefund]\nroles = [\"ROLE_A\"]";
    site.write("services/orders.toml", descriptor);

    let listed = site.run("service list").await.succeeds();

    let listed = listed.split(' ').filter(|word| !word.is_empty()).collect::<Vec<_>>().join(" ");
    assert_has(&listed, "\norders doRefund ROLE_A http://127.0.0.1:1/x\n");
    assert_has(&listed, "\nloginService doLogin anonymous compiled in\n");
    assert_has(&listed, "\ntestws doEcho any account compiled in\n");
}

#[tokio::test]
async fn a_descriptor_with_a_second_extension_gets_a_warning_unless_it_is_a_backup() {
    let site = Site::new();
    let misnamed = ["testws.toml.txt", "orders.TOML.rtf"];
    let quiet =
        ["testws.toml", "a.toml~", "a.toml.bak", "a.toml.swp", "a.toml.txt~", "#a.toml#", "a.txt"];
    for name in misnamed.iter().chain(&quiet) {
        site.write(&format!("services/{name}"), "roles = [\"ROLE_A\"]");
    }

    let outcome = site.run("service list").await;

    for name in misnamed {
        assert_has(&outcome.stderr, name);
    }
    assert_eq!(outcome.stderr.matches("does not end in .toml").count(), misnamed.len());
    outcome.succeeds();
}
