//! Revoked access cannot be used, even by a call or a refresh that races the revocation.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::time::Duration;

use axle::Axle;
use axle::ports::{
    Key, KeyId, KeyRepository, Password, PasswordChecker, PasswordHash, StoreError, Verdict,
    async_trait,
};
use axle_sql::Database;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::sync::Barrier;
use tokio::time::timeout;

use crate::support::*;

suite!(each database:
    a_slow_body_does_not_outlive_its_callers_access,
    an_administrator_who_is_demoted_while_waiting_to_hash_changes_nothing,
    a_password_change_can_end_its_own_login,
    a_login_ends_at_its_maximum_age,
    an_expired_token_is_reuse_while_its_login_lives,
    a_sibling_is_reuse_once_another_has_been_used,
    without_a_grace_exactly_one_parallel_refresh_succeeds,
    everyone_can_be_logged_out_at_once,
);

async fn a_slow_body_does_not_outlive_its_callers_access(site: Site) {
    site.add_administrator(ADA).await;
    let server = site.serve(&[]).await;
    let token = server.log_in_as(ADA).await;
    let enable =
        json!({ "doUpdateUser": [{ "arg0": { "email": ADA, "enabled": true } }] }).to_string();
    let mut slow = Vec::new();
    for (service, body) in [("adminService", enable.as_str()), ("testws", "{doEcho:[{a:{}}]}")] {
        let head = format!(
            "POST /axis2-json-api/services/{service} HTTP/1.1\r\nHost: x\r\nConnection: close\r\n\
             Authorization: Bearer {token}\r\nExpect: 100-continue\r\n\
             Content-Type: application/json\r\nContent-Length: {}\r\n\r\n",
            body.len()
        );
        let mut stream = server.connect().await;
        stream.write_all(head.as_bytes()).await.unwrap();
        // The server asks for the body only after it has accepted the token.
        let mut interim = [0; 25];
        stream.read_exact(&mut interim).await.unwrap();
        assert_eq!(&interim, b"HTTP/1.1 100 Continue\r\n\r\n");
        slow.push((stream, body));
    }

    site.run(&format!("user disable {ADA}")).await.succeeds();
    assert_within(REVOCATION_DELAY, 401, async || server.status_with(&token).await).await;

    for (mut stream, body) in slow {
        let mut answer = String::new();
        stream.write_all(body.as_bytes()).await.unwrap();
        stream.read_to_string(&mut answer).await.unwrap();
        assert!(answer.starts_with("HTTP/1.1 401"), "{answer}");
    }
    assert_eq!(site.list("user list").await[0]["enabled"], false);
}

/// A password checker that holds each hash until the test releases it.
struct PausingChecker {
    /// The calls and the test meet here once every call is hashing.
    hashing: Barrier,
    /// The calls wait here until the test lets them continue.
    released: Barrier,
}

impl PausingChecker {
    fn for_calls(calls: usize) -> Self {
        Self { hashing: Barrier::new(calls + 1), released: Barrier::new(calls + 1) }
    }
}

#[async_trait]
impl PasswordChecker for PausingChecker {
    async fn hash(&self, _: &Password) -> Result<PasswordHash, StoreError> {
        self.hashing.wait().await;
        self.released.wait().await;
        Ok(PasswordHash::new("new".to_owned()))
    }

    async fn verify(&self, _: &Password, _: Option<&PasswordHash>) -> Result<Verdict, StoreError> {
        Ok(Verdict::Right)
    }
}

async fn an_administrator_who_is_demoted_while_waiting_to_hash_changes_nothing(site: Site) {
    let site = site.with("password.concurrency", 2);
    site.add_administrator(ADA).await;
    let checker = Arc::new(PausingChecker::for_calls(2));
    let server = site.serve_own(Axle::new().password_checker(checker.clone()), &[]).await;
    let token = server.log_in_as(ADA).await;
    let call = async |name, email| {
        server
            .call(
                &token,
                name,
                json!([{ "email": email, "credentials": PASSWORD, "roles": ["ROLE_ADMIN"] }]),
            )
            .await
            .status
    };
    let demote = async {
        checker.hashing.wait().await;
        site.run(&format!("user revoke {ADA} ROLE_ADMIN")).await.succeeds();
        checker.released.wait().await;
    };

    let create = call("adminService.doCreateUser", BOB);
    let update = call("adminService.doUpdateUser", ADA);
    let race = async { tokio::join!(create, update, demote) };
    let outcomes = timeout(MINUTE, race).await.expect("both calls reach the password checker");

    assert_eq!(outcomes, (403, 403, ()));
    assert_eq!(site.sql("SELECT roles FROM axle_accounts").await, ["ROLE_USER"]);
}

async fn a_password_change_can_end_its_own_login(site: Site) {
    let server = site.serve(&[ADA]).await;
    let (token, copied) = server.log_in_with_refresh(ADA).await;
    let change = json!([{ "credentials": PASSWORD, "newCredentials": "another horse", "endThisLogin": true }]);

    server.call(&token, "accountService.doChangePassword", change).await.response();

    assert_eq!(
        [server.status_with(&token).await, server.refresh(&copied).await.status],
        [401, 401]
    );
}

async fn a_login_ends_at_its_maximum_age(site: Site) {
    let site = site.with("token.max_login_age", "2d");
    let server = site.serve(&[ADA]).await;
    let (_, refresh) = server.log_in_with_refresh(ADA).await;
    server.clock.advance(2 * DAY - 10 * MINUTE);

    let last = server.refresh(&refresh).await;
    assert!(last.response()["expiresIn"].as_u64().unwrap() <= 600);
    server.clock.advance(10 * MINUTE);

    let (token, refresh) = last.tokens();
    assert_eq!(
        [server.status_with(&token).await, server.refresh(&refresh).await.status],
        [401, 401]
    );
}

async fn an_expired_token_is_reuse_while_its_login_lives(site: Site) {
    let server = site.serve(&[ADA]).await;
    let (_, original) = server.log_in_with_refresh(ADA).await;
    let mut copy = original.clone();
    for _ in 0..5 {
        copy = server.refresh(&copy).await.tokens().1;
        server.clock.advance(20 * DAY);
    }
    let (token, copy) = server.refresh(&copy).await.tokens();
    eventually("old tokens are purged", async || site.count("axle_refresh_tokens").await <= 2)
        .await;

    assert_eq!(server.refresh(&original).await.status, 401);

    assert_eq!([server.status_with(&token).await, server.refresh(&copy).await.status], [401, 401]);
    assert_eq!(site.events().await.last().unwrap(), "refresh_reused");
}

async fn a_sibling_is_reuse_once_another_has_been_used(site: Site) {
    let server = site.serve(&[ADA]).await;
    let (_, first) = server.log_in_with_refresh(ADA).await;
    let (mut a, b) =
        (server.refresh(&first).await.tokens().1, server.refresh(&first).await.tokens().1);
    for _ in 0..2 {
        a = server.refresh(&a).await.tokens().1;
    }
    assert_eq!(server.refresh(&first).await.status, 200, "its own grace still holds");
    server.clock.advance(Duration::from_secs(11));

    assert_eq!([server.refresh(&b).await.status, server.refresh(&a).await.status], [401, 401]);
}

async fn without_a_grace_exactly_one_parallel_refresh_succeeds(site: Site) {
    let site = site.with("token.refresh_grace", "0s");
    let (one, other) = (site.serve(&[ADA]).await, site.serve(&[]).await);
    for _ in 0..30 {
        let (_, refresh) = one.log_in_with_refresh(ADA).await;

        let replies = join_all([&one, &other, &one].map(|node| node.refresh(&refresh))).await;

        let mut statuses: Vec<_> = replies.iter().map(|reply| reply.status).collect();
        statuses.sort();
        assert_eq!(statuses, [200, 401, 401]);
    }
}

async fn everyone_can_be_logged_out_at_once(site: Site) {
    let server = site.serve(&[ADA, BOB]).await;
    for _ in 0..2 {
        let ((ada, refresh), bob) =
            (server.log_in_with_refresh(ADA).await, server.log_in_as(BOB).await);
        assert_eq!([server.status_with(&ada).await, server.status_with(&bob).await], [200, 200]);

        site.run("user logout --all").await.succeeds();

        let statuses = async || [server.status_with(&ada).await, server.status_with(&bob).await];
        assert_within(REVOCATION_DELAY, [401, 401], statuses).await;
        assert_eq!(server.refresh(&refresh).await.status, 401);
    }
    assert_eq!(site.run("user logout").await.code, Some(2));
}

/// A key repository whose `list` never answers once `is_stalled` is set.
struct StallingKeys {
    database: Database,
    is_stalled: AtomicBool,
}

#[async_trait]
impl KeyRepository for StallingKeys {
    async fn list(&self) -> Result<Vec<Key>, StoreError> {
        if self.is_stalled.load(SeqCst) {
            return std::future::pending().await;
        }
        self.database.list().await
    }

    async fn insert_first(&self, key: &Key) -> Result<bool, StoreError> {
        self.database.insert_first(key).await
    }

    async fn rotate(&self, key: &Key) -> Result<(), StoreError> {
        self.database.rotate(key).await
    }

    async fn replace_material(&self, key: &Key) -> Result<(), StoreError> {
        self.database.replace_material(key).await
    }

    async fn remove_retired(&self, id: &KeyId) -> Result<bool, StoreError> {
        self.database.remove_retired(id).await
    }
}

#[tokio::test]
async fn a_keys_tokens_have_stopped_when_its_revocation_returns_even_on_a_stalled_node() {
    let site = Site::new();
    let database = Database::at(site.database_url().parse().unwrap(), 2).unwrap();
    let keys = Arc::new(StallingKeys { database, is_stalled: AtomicBool::new(false) });
    let server = site.serve_own(Axle::new().key_repository(keys.clone()), &[ADA]).await;
    let token = server.log_in_as(ADA).await;
    assert_eq!(server.status_with(&token).await, 200);

    keys.is_stalled.store(true, SeqCst);
    site.run(&format!("key revoke {}", site.sql("SELECT id FROM axle_keys").await[0]))
        .await
        .succeeds();

    assert_eq!(server.status_with(&token).await, 503);
}
