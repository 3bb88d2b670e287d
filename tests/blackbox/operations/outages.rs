//! A database that fails, a process that is killed, and a database of a newer version.

use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::time::Duration;

use sqlx::Executor;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::{RwLock, watch};
use tokio::time::sleep;

use crate::support::*;

/// How long a server trusts its token cache without an answer from the database.
const MAX_SILENCE: Duration = Duration::from_secs(5);

suite!(each token format: a_failing_database_gives_503_and_never_login_failed, an_unconfirmed_cache_gives_503);

mod storage {
    use super::*;

    suite!(each database: what_was_acknowledged_survives_kill_9, a_newer_database_is_refused_untouched);
}

async fn a_failing_database_gives_503_and_never_login_failed(site: Site) {
    let server = site.serve(&[ADA]).await;
    let unused = server.log_in_as(ADA).await;

    for (table, password) in [
        ("accounts", PASSWORD),
        ("logins", PASSWORD),
        ("failures", "wrong"),
        ("events", "wrong"),
        ("events", PASSWORD),
    ] {
        site.sql(&format!("ALTER TABLE axle_{table} RENAME TO away")).await;
        let reply = server.log_in(ADA, password).await;
        reply.assert_fault(503, "database");
        assert!(!reply.text.contains("axle_"));
        if table == "logins" {
            assert_eq!(server.status_with(&unused).await, 503);
        }
        site.sql(&format!("ALTER TABLE away RENAME TO axle_{table}")).await;
    }
    assert_eq!(server.status_with(&unused).await, 200);
}

async fn an_unconfirmed_cache_gives_503(site: Site) {
    let server = site.serve(&[ADA]).await;
    let token = server.log_in_as(ADA).await;
    assert_eq!(server.status_with(&token).await, 200);

    site.sql("ALTER TABLE axle_changes RENAME TO away").await;
    server.clock.advance_uptime(MAX_SILENCE);

    assert_eq!(server.status_with(&token).await, 503);
    assert_eq!(
        [server.get("/health/ready").await.status, server.get("/health/live").await.status],
        [503, 200]
    );
    site.sql("ALTER TABLE away RENAME TO axle_changes").await;
    eventually("it serves again", async || server.status_with(&token).await == 200).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn a_locked_sqlite_gives_503_to_logins_while_calls_go_on() {
    let site = Site::new();
    let server = site.serve(&[ADA]).await;
    let token = server.log_in_as(ADA).await;
    let mut other = site.connect().await;
    other.execute("BEGIN IMMEDIATE").await.unwrap();

    for reply in join_all([PASSWORD, "wrong"].map(|password| server.log_in(ADA, password))).await {
        reply.assert_fault(503, "database");
    }

    assert_eq!(server.status_with(&token).await, 200);
    other.execute("ROLLBACK").await.unwrap();
    server.log_in_as(ADA).await;
}

async fn what_was_acknowledged_survives_kill_9(site: Site) {
    site.add_administrator(ADA).await;
    let (killed, survivor) = (site.spawn("serve").await, site.spawn("serve").await);
    let token = killed.log_in_as(ADA).await;
    let acknowledged = Mutex::new(Vec::new());
    let write = async |writer: usize| {
        for email in (0..).map(|n| format!("{writer}-{n}@example.org")) {
            let create =
                format!("{{doCreateUser:[{{arg0:{{email:{email},credentials:12345678}}}}]}}");
            let Ok(reply) = killed.prepare(&token, "adminService", create).send().await else {
                return;
            };
            assert_eq!(reply.status(), 200);
            acknowledged.lock().unwrap().push(email);
        }
    };
    let kill = async {
        eventually("it has written some", async || acknowledged.lock().unwrap().len() >= 40).await;
        killed.signal("KILL").await;
    };

    tokio::join!(join_all((0..4).map(write)), kill);

    let stored = site.sql("SELECT email FROM axle_accounts").await;
    assert!(acknowledged.into_inner().unwrap().iter().all(|email| stored.contains(email)));
    for node in [survivor, site.spawn("serve").await] {
        assert_eq!(node.status_with(&token).await, 200);
        node.log_in_as(ADA).await;
    }
}

async fn a_newer_database_is_refused_untouched(site: Site) {
    site.add_user(ADA).await;
    site.sql("UPDATE _sqlx_migrations SET version = 9999 WHERE version = 7").await;
    let before = std::fs::read(site.path("axle.db")).ok();

    for command in ["serve", "user remove ada@example.org", "key rotate"] {
        site.run(command).await.fails_with("newer version");
    }

    assert!(std::fs::read(site.path("axle.db")).ok() == before);
    assert_eq!([site.count("axle_accounts").await, site.count("axle_keys").await], [1, 0]);
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs PostgreSQL"]
async fn nodes_survive_a_database_crash_under_traffic() {
    let site = Site::on(Postgres::exclusive().await);
    let postgres = site.postgres.as_ref().unwrap();
    let nodes = <[Process; 2]>::from(crate::operations::cluster::start_two_nodes(&site).await);
    site.add_user(BOB).await;
    let (kept, revoked) = (nodes[0].log_in_as(ADA).await, nodes[0].log_in_as(BOB).await);
    let is_done = AtomicBool::new(false);
    let awake = [RwLock::new(()), RwLock::new(())];
    let traffic = async |(node, awake): (&Process, &RwLock<()>)| {
        let mut acknowledged = Vec::new();
        while !is_done.load(SeqCst) {
            let _awake = awake.read().await;
            assert!(matches!(node.status_with(&kept).await, 200 | 503));
            match node.log_in(ADA, PASSWORD).await {
                reply if reply.status == 503 => sleep(Duration::from_millis(20)).await,
                reply => acknowledged.push(reply.member("token")),
            }
        }
        acknowledged
    };
    let outage = async {
        assert_eq!(nodes[1].status_with(&revoked).await, 200);
        sleep(Duration::from_secs(1)).await;
        postgres.control("crash").await;
        nodes[0].get("/health/ready").await.assert_fault(503, "database");
        sleep(MAX_SILENCE).await;
        for node in &nodes {
            assert_eq!(
                [node.status_with(&kept).await, node.get("/health/live").await.status],
                [503, 200]
            );
        }

        // This node is paused while the database restarts, so it is cut off during the revocation.
        // Its calls wait meanwhile, since a slow recovery can outlast the deadline for headers.
        let asleep = awake[1].write().await;
        nodes[1].signal("STOP").await;
        postgres.control("start").await;
        site.run("user disable bob@example.org").await.succeeds();
        nodes[1].signal("CONT").await;
        drop(asleep);
        for node in &nodes {
            eventually("it is ready", async || {
                assert_ne!(node.status_with(&revoked).await, 200);
                node.get("/health/ready").await.status == 200
            })
            .await;
            assert_eq!(
                [node.status_with(&kept).await, node.status_with(&revoked).await],
                [200, 401]
            );
        }
        is_done.store(true, SeqCst);
    };

    let (acknowledged, ()) = tokio::join!(join_all(nodes.iter().zip(&awake).map(traffic)), outage);

    for token in acknowledged.concat() {
        assert_eq!(nodes[0].status_with(&token).await, 200);
    }
}

/// This simulates a failover, after which the old connections neither close nor answer.
#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs PostgreSQL"]
async fn connections_that_stop_answering_are_dropped() {
    recovers_from_silence(false).await;
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs PostgreSQL"]
async fn connections_that_fall_silent_just_after_an_answer_are_dropped() {
    recovers_from_silence(true).await;
}

/// Silences a node's connections while a query waits. With `answers_first`, each connection still
/// delivers the database's next message.
async fn recovers_from_silence(answers_first: bool) {
    let site = Site::on(Postgres::shared().await);
    let (listener, (silence, _)) =
        (TcpListener::bind("127.0.0.1:0").await.unwrap(), watch::channel(()));
    let mut url = url::Url::parse(site.database_url()).unwrap();
    let (port, silences) = (url.port().unwrap(), silence.clone());
    url.set_port(Some(listener.local_addr().unwrap().port())).unwrap();
    tokio::spawn(async move {
        loop {
            let mut near = listener.accept().await.unwrap().0;
            let mut far = TcpStream::connect(("127.0.0.1", port)).await.unwrap();
            let mut silenced = silences.subscribe();
            tokio::spawn(async move {
                tokio::select! {
                    biased;
                    _ = silenced.changed() => {}
                    _ = tokio::io::copy_bidirectional(&mut near, &mut far) => return,
                }
                if answers_first {
                    let mut message = vec![0; 1 << 16];
                    let length = far.read(&mut message).await.unwrap_or(0);
                    let _may_be_closed = near.write_all(&message[..length]).await;
                }
                std::future::pending::<()>().await;
            });
        }
    });
    site.add_user(ADA).await;
    let node = site.spawn(&format!("DATABASE_URL={url} AXLE_DATABASE__CONNECTIONS=1 serve")).await;
    node.log_in_as(ADA).await;

    // The lock keeps a query waiting, so that its connection falls silent while in use.
    let mut other = site.connect().await;
    other.execute("BEGIN; LOCK TABLE axle_accounts").await.unwrap();
    let fail_over = async {
        sleep(Duration::from_secs(1)).await;
        silence.send(()).unwrap();
        other.execute("ROLLBACK").await.unwrap();
    };
    let (reply, ()) = tokio::join!(node.log_in(ADA, PASSWORD), fail_over);

    reply.assert_fault(503, "database");
    eventually("it serves again", async || node.log_in(ADA, PASSWORD).await.status == 200).await;
}
