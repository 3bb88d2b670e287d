//! `axle db backup` and `axle db copy`.

use std::os::unix::fs::PermissionsExt;

use axle::Migrations;
use axle_sql::Database;

use crate::operations::released::FIRST;
use crate::support::*;

suite!(each database: a_copy_keeps_passwords_and_live_tokens, a_copy_overwrites_nothing, a_refused_copy_does_not_migrate_its_source, a_services_tables_move_too);

async fn a_copy_keeps_passwords_and_live_tokens(target: Site) {
    let (source, back) = (Site::new(), Site::new());
    let server = source.serve(&[ADA]).await;
    let (jwt, refresh) = server.log_in_with_refresh(ADA).await;
    let ended = server.log_in_as(ADA).await;
    server.log_out(&ended).await;
    let source = source.with("token.format", "opaque");
    let opaque = source.serve(&[]).await.log_in_as(ADA).await;
    let events = source.list("audit").await;

    source.run(&format!("db copy --to {}", target.database_url())).await.succeeds();
    target.run(&format!("db copy --to {}", back.database_url())).await.succeeds();

    for site in [target, back] {
        let trail = site.list("audit").await;
        assert_eq!(trail[..events.len()], events);
        assert!(trail[events.len()..].iter().all(|it| it["event"] == "database_copied"));
        let server = site.serve(&[]).await;
        assert_eq!(
            join_all([&jwt, &opaque, &ended].map(|it| server.status_with(it))).await,
            [200, 200, 401]
        );
        assert_eq!(server.refresh(&refresh).await.status, 200);
        server.log_out(&server.log_in_as(ADA).await).await;
        assert_eq!(site.count("axle_events").await, trail.len() + 2);
    }
}

async fn a_copy_overwrites_nothing(target: Site) {
    let source = Site::new();
    let copy = format!("db copy --to {}", target.database_url());
    source.run(&copy).await.fails_with("does not exist");
    source.add_user(ADA).await;
    target.add_user(BOB).await;

    source.run(&copy).await.fails_with("is not empty");
    target.run(&copy).await.fails_with("is not empty");

    assert_eq!(target.sql("SELECT email FROM axle_accounts").await, [BOB]);
}

async fn a_refused_copy_does_not_migrate_its_source(site: Site) {
    let (source, _) = FIRST.restore(site).await;
    let (occupied, empty) = (Site::new(), Site::new());
    occupied.add_user(BOB).await;
    source.sql("CREATE TABLE strange (n BIGINT)").await;

    for (target, refusal) in [
        (occupied.database_url(), "is not empty"),
        ("sqlite://no/such/folder.db", "check the folder"),
        (empty.database_url(), "the table strange"),
    ] {
        source.run(&format!("db copy --to {target}")).await.fails_with(refusal);
        assert_eq!(source.count("_sqlx_migrations").await, 1, "{refusal}");
    }
}

async fn a_services_tables_move_too(target: Site) {
    let migrations = [Migrations::new("shop")
        .step_in_dialects(
            "CREATE TABLE things (id INTEGER PRIMARY KEY, weight REAL, sold BOOLEAN, photo BLOB, name TEXT)",
            "CREATE TABLE things (id SERIAL PRIMARY KEY, weight FLOAT8, sold BOOLEAN, photo BYTEA, name VARCHAR(9))",
        )
        .step("CREATE TABLE parts (thing INTEGER REFERENCES things (id)); INSERT INTO things (name) VALUES ('seed')")];
    let (source, back) = (Site::new(), Site::new());
    let open = |site: &Site| Database::at(site.database_url().parse().unwrap(), 1).unwrap();
    open(&source).prepare(&migrations).await.unwrap();
    source.sql("INSERT INTO things VALUES (7, 0.1 + 0.2, TRUE, x'00ff', '007'); INSERT INTO parts VALUES (7)").await;
    source.run("db copy --to sqlite://other.db").await.fails_with("the table things");

    open(&source).copy_to(&open(&target), &migrations).await.unwrap();
    target.sql("INSERT INTO things (name) VALUES ('next')").await;
    open(&target).copy_to(&open(&back), &migrations).await.unwrap();

    let things = "SELECT concat_ws(' ', id, weight = 0.1 + 0.2, sold, nullif(hex(photo), ''), name) FROM things";
    assert_eq!(back.sql(things).await, ["1 seed", "7 1 1 00FF 007", "8 next"]);
    assert_eq!(back.count("parts").await, 1);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_backup_of_a_live_database_is_whole_and_private() {
    let site = Site::new();
    site.run("db backup copy.db").await.fails_with("does not exist");
    let server = site.serve(&[ADA]).await;
    let token = server.log_in_as(ADA).await;

    let (outcome, _) = tokio::join!(
        site.run("db backup copy.db"),
        join_all((0..30).map(|_| server.log_in_as(ADA)))
    );

    outcome.succeeds();
    let (path, bytes) = (site.path("copy.db"), std::fs::read(site.path("copy.db")).unwrap());
    assert_eq!(path.metadata().unwrap().permissions().mode() & 0o777, 0o600);
    site.run("db backup copy.db").await.fails_with("already exists");
    assert!(std::fs::read(&path).unwrap() == bytes);
    let restored = Site::new();
    restored.write("axle.db", bytes);
    assert_eq!(restored.sql("PRAGMA integrity_check").await, ["ok"]);
    assert_eq!(restored.serve(&[]).await.status_with(&token).await, 200);
}
