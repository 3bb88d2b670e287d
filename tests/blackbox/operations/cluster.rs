//! Several real processes on one database.

use std::time::Duration;

use axle::{Axle, Migrations};
use sqlx::Executor;
use tokio::time::sleep;

use crate::auth::throttling::fail;
use crate::support::*;

suite!(each database:
    nodes_that_start_together_migrate_once_and_agree_on_their_keys,
    a_token_works_on_another_node_at_once_even_after_a_rotation,
    revocations_made_at_once_reach_every_node_within_a_second,
    a_node_that_fell_behind_the_feed_misses_nothing,
    throttling_and_refresh_rotation_hold_across_nodes,
);

/// Adds an account, and starts two server processes that issue different token formats.
pub async fn start_two_nodes(site: &Site) -> (Process, Process) {
    site.add_user(ADA).await;
    tokio::join!(site.spawn("serve"), site.spawn("AXLE_TOKEN__FORMAT=jwe serve"))
}

async fn nodes_that_start_together_migrate_once_and_agree_on_their_keys(site: Site) {
    let nodes = join_all((0..4).map(|_| site.spawn("serve"))).await;

    let mut keys = Vec::new();
    for node in &nodes {
        keys.push(node.get("/.well-known/jwks.json").await.json());
    }
    assert!(keys.iter().all(|set| *set == keys[0]));
    assert_eq!([site.count("axle_keys").await, site.count("_sqlx_migrations").await], [1, 7]);
}

async fn a_token_works_on_another_node_at_once_even_after_a_rotation(site: Site) {
    let (one, other) = start_two_nodes(&site).await;
    for (issuer, checker) in [(&one, &other), (&other, &one)].repeat(3) {
        site.run("key rotate").await.succeeds();

        assert_eq!(checker.status_with(&issuer.log_in_as(ADA).await).await, 200);
    }
}

async fn revocations_made_at_once_reach_every_node_within_a_second(site: Site) {
    let nodes = <[Process; 2]>::from(start_two_nodes(&site).await);
    let emails: Vec<_> = (0..30).map(|n| format!("user{n}@example.org")).collect();
    let rows: String = emails.iter().map(|email| format!("{email},{{noop}}{PASSWORD}\n")).collect();
    site.write("users.csv", format!("email,password\n{rows}"));
    site.run("user import users.csv").await.succeeds();
    let tokens = join_all(emails.iter().map(|email| nodes[0].log_in_as(email))).await;
    let statuses =
        || join_all(nodes.iter().flat_map(|node| tokens.iter().map(|it| node.status_with(it))));
    assert_eq!(statuses().await, [200; 60]);

    join_all(tokens.iter().zip(nodes.iter().cycle()).map(|(token, node)| node.log_out(token)))
        .await;

    assert_within(REVOCATION_DELAY, [401; 60], async || statuses().await).await;
}

async fn a_node_that_fell_behind_the_feed_misses_nothing(site: Site) {
    let (one, other) = start_two_nodes(&site).await;
    let token = one.log_in_as(ADA).await;
    assert_eq!(other.status_with(&token).await, 200);

    // These statements simulate a logout whose feed entry was trimmed after many later changes.
    site.sql("DELETE FROM axle_logins").await;
    site.sql("INSERT INTO axle_changes VALUES (5000, '00000000-0000-0000-0000-000000000000')")
        .await;

    assert_within(REVOCATION_DELAY, 401, async || other.status_with(&token).await).await;
}

async fn throttling_and_refresh_rotation_hold_across_nodes(site: Site) {
    let site = site.with("token.refresh_grace", "2s");
    let (one, other) = start_two_nodes(&site).await;
    let (_, used) = one.log_in_with_refresh(ADA).await;
    let replies =
        join_all([&one, &other].repeat(3).into_iter().map(|node| node.refresh(&used))).await;
    let tokens: Vec<_> = replies.iter().map(|reply| reply.member("token")).collect();

    let past_the_grace = sleep(Duration::from_secs(3));
    tokio::join!(fail(&one, ADA, 5), fail(&other, ADA, 5), past_the_grace);

    for node in [&one, &other] {
        assert_eq!(node.log_in(ADA, PASSWORD).await.status, 429);
    }
    assert_eq!([one.status_with(&tokens[0]).await, other.refresh(&used).await.status], [200, 401]);
    assert_within(REVOCATION_DELAY, [401; 6], async || {
        join_all(tokens.iter().map(|token| one.status_with(token))).await
    })
    .await;
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs PostgreSQL"]
async fn a_revocation_that_is_slow_to_commit_is_not_overtaken_and_lost() {
    let site = Site::on(Postgres::shared().await);
    let (one, other) = start_two_nodes(&site).await;
    site.add_user(BOB).await;
    let (ada, bob) = (one.log_in_as(ADA).await, one.log_in_as(BOB).await);
    assert_eq!([other.status_with(&ada).await, other.status_with(&bob).await], [200, 200]);
    site.sql("CREATE FUNCTION delay_commit() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN PERFORM pg_sleep(1.5); RETURN NULL; END'").await;
    site.sql("CREATE TRIGGER delay_commit AFTER INSERT ON axle_changes FOR EACH ROW WHEN (NEW.revision = 1) EXECUTE FUNCTION delay_commit()").await;

    tokio::join!(one.log_out(&ada), one.log_out(&bob));

    assert_within(REVOCATION_DELAY, [401, 401], async || {
        [other.status_with(&ada).await, other.status_with(&bob).await]
    })
    .await;
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn the_database_can_be_held_to_a_certificate() {
    let site = Site::on(Postgres::shared().await);
    site.add_user(ADA).await;
    let verified = format!("{}?sslmode=verify-full&sslrootcert=", site.database_url());
    let stranger = site.write("stranger.pem", Authority::new().pem());

    site.run(&format!("DATABASE_URL={verified}{} user list", Postgres::file("ca.pem")))
        .await
        .succeeds();
    site.run(&format!("DATABASE_URL={verified}{stranger} user list"))
        .await
        .fails_with("certificate");
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs PostgreSQL"]
async fn a_migration_that_waits_for_a_dump_does_not_block_the_running_nodes() {
    let site = Site::on(Postgres::shared().await);
    let running = site.serve(&[ADA]).await;
    // pg_dump holds this lock on every table until it ends.
    let mut dump = site.connect().await;
    dump.execute("BEGIN; LOCK TABLE axle_logins IN ACCESS SHARE MODE").await.unwrap();
    let step = Migrations::new("next").step("ALTER TABLE axle_logins ADD COLUMN note TEXT");
    let upgraded = Axle::new().migrations(step);

    let log_in_and_end_the_dump = async {
        let waiting =
            "SELECT mode FROM pg_locks WHERE NOT granted AND relation = 'axle_logins'::regclass";
        eventually("the migration waits", async || !site.sql(waiting).await.is_empty()).await;
        running.log_in_as(ADA).await;
        dump.execute("COMMIT").await.unwrap();
    };
    let (upgraded, ()) = tokio::join!(site.serve_own(upgraded, &[]), log_in_and_end_the_dump);

    upgraded.log_in_as(ADA).await;
    assert_eq!(site.count("_sqlx_migrations_next").await, 1);
}
