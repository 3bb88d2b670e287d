//! The Axis2 guide's two services, over every pairing of password checker and token format.

use crate::support::*;

suite!(each pairing:
    the_guides_calls_work_unchanged,
    a_refused_login_does_not_say_why,
    a_malformed_login_fails_without_a_uuid,
    emails_ignore_case_and_blanks_but_passwords_are_opaque,
    a_token_survives_a_restart_and_dies_at_its_time,
    a_stored_value_is_not_a_password,
);

pub async fn follow_the_guide(client: &Client) -> String {
    let login = client.post("", "loginService", read_case("guide/login.dat")).await;
    assert_eq!(login.member("status"), "OK");
    assert_eq!(login.member("uuid"), login.header("x-request-id"));
    assert_eq!(login.response().as_object().unwrap().len(), 3);

    let token = login.member("token");
    let reply = client.post(&token, "testws", read_case("guide/test.dat")).await;
    assert_eq!(reply.text, read_case("guide/test.response").trim_end());
    assert_eq!(reply.header("content-type"), "application/json;charset=UTF-8");
    token
}

async fn the_guides_calls_work_unchanged(site: Site) {
    let add = "user add java-dev@axis.apache.org --password-stdin";
    site.run_with_input(add, "userguide\n").await.succeeds();

    follow_the_guide(&*site.spawn("serve").await).await;
}

async fn a_refused_login_does_not_say_why(site: Site) {
    let server = site.serve(&[ADA, BOB]).await;
    site.run("user disable bob@example.org").await.succeeds();

    for (email, password) in [(ADA, "wrong"), (BOB, PASSWORD), ("nobody@example.org", PASSWORD)] {
        let reply = server.log_in(email, password).await;
        let refusal = json!({ "status": "LOGIN FAILED", "uuid": reply.header("x-request-id") });
        assert_eq!(reply.response(), refusal);
    }
}

async fn a_malformed_login_fails_without_a_uuid(site: Site) {
    let server = site.serve(&[]).await;
    let logins = [
        json!({ "email": ADA }),
        json!({ "credentials": PASSWORD }),
        json!({ "email": "ada", "credentials": PASSWORD }),
        json!({ "email": ADA, "credentials": "x".repeat(1025) }),
    ];
    for login in logins {
        let reply = server.call("", "loginService.doLogin", json!([login])).await;
        assert_eq!(reply.text, r#"{"response":{"status":"FAILED"}}"#);
    }
}

async fn emails_ignore_case_and_blanks_but_passwords_are_opaque(site: Site) {
    let password = " <script>alert u0041 ";
    site.run_with_input("user add Ada@Example.org --password-stdin", password).await.succeeds();
    site.run_with_input("user add bob@example.org --password-stdin", "0001.500\r\n")
        .await
        .succeeds();
    let server = site.serve(&[]).await;
    let bare = "{doLogin:[{arg0:{email:bob@example.org,credentials:0001.500}}]}";

    assert_eq!(server.log_in(" ADA@example.ORG ", password).await.member("status"), "OK");
    assert_eq!(server.log_in(ADA, password.trim()).await.member("status"), "LOGIN FAILED");
    assert_eq!(server.post("", "loginService", bare).await.member("status"), "OK");
}

async fn a_token_survives_a_restart_and_dies_at_its_time(site: Site) {
    let first = site.serve(&[ADA]).await;
    let token = first.log_in_as(ADA).await;
    first.stop().await;
    let server = site.serve(&[]).await;

    server.clock.advance(59 * MINUTE);
    assert_eq!(server.status_with(&token).await, 200);
    server.clock.advance(MINUTE);
    assert_eq!(server.status_with(&token).await, 401);
}

async fn a_stored_value_is_not_a_password(site: Site) {
    site.add_user(ADA).await;
    let stored = site.sql("SELECT password_hash FROM axle_accounts").await.remove(0);

    let mut site = site;
    for hasher in ["noop", "argon2"] {
        site = site.with("password.hasher", hasher);
        let server = site.serve(&[]).await;
        assert_eq!(server.log_in(ADA, &stored).await.member("status"), "LOGIN FAILED");
    }
}

#[tokio::test]
async fn the_demo_is_the_guide_as_written_and_leaves_nothing_behind() {
    let site = Site::new();
    let demo = site.spawn("serve --demo").await;

    let token = follow_the_guide(&demo).await;

    assert!(token.len() == 20 && token.bytes().all(|byte| byte.is_ascii_alphanumeric()));
    assert_has(&demo.stop().await, "DEMO MODE");
    assert_eq!(site.folder.path().read_dir().unwrap().count(), 2, "only the settings and the log");
}

#[tokio::test]
async fn other_settings_apply_to_the_demo_but_it_stays_on_loopback() {
    let site = Site::new();

    let token = follow_the_guide(&*site.spawn("AXLE_TOKEN__FORMAT=jwt serve --demo").await).await;

    assert_eq!(token.split('.').count(), 3);
    let exposed = "AXLE_SERVER__LISTEN=0.0.0.0:0 AXLE_PASSWORD__HASHER=argon2 serve --demo";
    site.run(exposed).await.fails_with("loopback");
}

#[tokio::test]
async fn passwords_are_normalised_and_hashed_at_the_documented_costs() {
    let site = Site::new().with("password.memory_kib", ());
    site.run_with_input("user add ada@example.org --password-stdin", "caf\u{e9} \u{fb01}ne day")
        .await
        .succeeds();
    let server = site.serve(&[]).await;

    assert_eq!(server.log_in(ADA, "cafe\u{301} fine day").await.member("status"), "OK");
    let stored = site.sql("SELECT password_hash FROM axle_accounts").await.remove(0);
    assert!(stored.starts_with("$argon2id$v=19$m=19456,t=2,p=1$"));
}

#[tokio::test]
async fn testws_takes_plain_text_of_any_script() {
    let site = Site::new();
    let server = site.serve(&[ADA]).await;
    let token = server.log_in_as(ADA).await;
    let (longest, too_long) = ("é".repeat(100), "a".repeat(101));
    let cases = [
        ("नमस्ते ٣, a_b-c.\n", "OK"),
        (&longest, "OK"),
        (&too_long, "FAILED"),
        ("", "FAILED"),
        ("<b>", "FAILED"),
        ("½", "FAILED"),
    ];

    for (message, status) in cases {
        let reply = server.call(&token, "testws.doTestws", json!([{ "messagein": message }])).await;
        assert_eq!(reply.member("status"), status, "{message}");
    }
}
