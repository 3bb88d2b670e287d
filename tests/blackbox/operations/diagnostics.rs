//! Commands, warnings and audit events report what really happened.

use crate::support::*;

suite!(@on sqlite [] only_three_commands_create_a_database);

async fn only_three_commands_create_a_database(site: Site) {
    site.write("users.csv", "email,password\nbob@example.org,{noop}a long password\n");
    for line in ["key rotate", "user list", "audit", "user logout --all", "db backup b.db"] {
        site.run(line).await.fails_with("axle.db does not exist");
    }
    site.run("user import users.csv --dry-run").await.succeeds();
    assert!(!site.path("axle.db").exists());

    assert_has(&site.run("user import users.csv").await.stderr, "Created the database");
    let added =
        Site::new().run_with_input(&format!("user add {ADA} --password-stdin"), PASSWORD).await;
    assert_has(&added.stderr, "Created the database");
    let other = Site::new();
    assert_has(&other.spawn("serve").await.stop().await, "created the database");
}

#[tokio::test]
async fn a_change_that_changes_nothing_is_not_called_one() {
    let site = Site::new();
    site.add_administrator(ADA).await;
    let server = site.serve(&[]).await;
    let misspelt = json!([{ "email": ADA, "password": "another horse" }]);

    let reply =
        server.call(&server.log_in_as(ADA).await, "adminService.doUpdateUser", misspelt).await;

    reply.assert_fault(422, "no change is named");
    assert_has(
        &site.run(&format!("user revoke {ADA} ROLE_ADMN")).await.succeeds(),
        "Nothing changed",
    );
    assert!(!site.events().await.contains(&"account_updated".to_owned()));
}

#[tokio::test]
async fn a_descriptor_in_a_subfolder_gets_one_warning() {
    let site = Site::new();
    site.write("services/old/orders.toml", "");
    site.write("services/..data/orders.toml", "");
    assert_has(&site.run("service list").await.stderr, "old/orders.toml");

    let server = site.spawn("serve").await;
    site.write("services/new/testws.toml", "");
    let warnings = async || server.log().matches("in a subfolder is ignored").count();
    assert_within(DEPLOY_DELAY, 2, warnings).await;

    // A broken descriptor is reported after two more scans, which must repeat no warning.
    site.write("services/broken.toml", "broken");
    eventually("the folder is scanned again", async || server.log().contains("broken.toml")).await;
    assert_eq!(warnings().await, 2);
}

#[tokio::test]
async fn a_refresh_from_elsewhere_an_imported_administrator_and_an_export_are_events() {
    let site = Site::new().behind_a_proxy();
    site.write("users.csv", format!("email,password,roles\n{ADA},{{noop}}{PASSWORD},ROLE_ADMIN\n"));
    site.run("user import users.csv").await.succeeds();
    let server = site.serve(&[]).await;
    let (_, mut refresh) = server.log_in_with_refresh(ADA).await;
    for _ in 0..2 {
        refresh = server.from("192.0.2.1").refresh(&refresh).await.tokens().1;
    }
    site.run("db backup backup.db").await.succeeds();
    site.run("db copy --to sqlite://copy.db").await.succeeds();

    let events = "accounts_imported account_created key_created login refreshed_elsewhere database_backed_up database_copied";
    assert_eq!(site.events().await.join(" "), events);
}

#[tokio::test]
async fn a_403_names_the_account_in_the_log_and_the_cause_in_its_header() {
    let site = Site::new();
    site.add_user(ADA).await;
    let server = site.spawn("serve").await;

    let reply =
        server.call(&server.log_in_as(ADA).await, "adminService.doListUsers", json!([])).await;

    assert_has(reply.header("www-authenticate"), r#"error="insufficient_scope""#);
    assert_has(&server.stop().await, &format!("status=403 account=\"{ADA}\""));
}

#[tokio::test]
async fn kubernetes_variables_are_ignored_and_misspelt_settings_are_not() {
    let site = Site::new();
    let neighbours = "AXLE_DATABASE_RW_SERVICE_HOST=10.0.0.1 AXLE_SERVER_METRICS_PORT=tcp://10.0.0.2:9 \
                      AXLE_DATABASE_RW_PORT_5432_TCP_ADDR=10.0.0.1";

    site.run(&format!("{neighbours} config")).await.succeeds();
    site.run("AXLE_SERVER_LISTEN=127.0.0.1:1 config").await.fails_with("two underscores");
}

#[tokio::test]
async fn a_database_url_is_honoured_whole_or_refused_without_its_values() {
    let site = Site::new();
    for (parameter, cause) in [
        ("sslpassword=hunter2", "sslpassword is not supported"),
        ("currentSchema=hunter2", "search_path"),
        ("target_session_attrs=hunter2", "needs the primary"),
        ("keepalives=hunter2", "keepalives is not supported"),
        ("statement-cache-capacity=0", "pool_mode = session"),
    ] {
        let outcome = site
            .run(&format!("DATABASE_URL=postgres://a@127.0.0.1:1/b?{parameter} user list"))
            .await;
        assert!(!outcome.stderr.contains("hunter2"));
        outcome.fails_with(cause);
    }
    site.run("DATABASE_URL=postgres://a@127.0.0.1:1/b?target_session_attrs=read-write config")
        .await
        .succeeds();
}

#[tokio::test]
async fn another_applications_migrations_are_not_taken_for_a_newer_axles() {
    for version in [1, 20_240_101_000_000_i64] {
        let site = Site::new();
        site.write("axle.db", "");
        site.sql(&format!(
            "CREATE TABLE _sqlx_migrations AS SELECT {version} AS version, x'00' AS checksum, TRUE AS success"
        ))
        .await;

        site.run("serve").await.fails_with("another application's _sqlx_migrations");
    }
}
