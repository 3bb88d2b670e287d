//! Access that has been withdrawn is not used later.

use std::time::Duration;

use tokio::io::{AsyncReadExt, AsyncWriteExt};

use crate::support::*;

suite!(each database:
    a_slow_body_does_not_outlive_its_callers_access,
    an_administrator_who_is_demoted_while_waiting_to_hash_changes_nothing,
    a_password_change_can_end_its_own_login,
    a_login_ends_at_its_greatest_age,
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
             Authorization: Bearer {token}\r\nContent-Type: application/json\r\nContent-Length: {}\r\n\r\n",
            body.len()
        );
        let mut stream = server.connect().await;
        stream.write_all(head.as_bytes()).await.unwrap();
        slow.push((stream, body));
    }
    seconds_pass(1).await;

    site.run(&format!("user disable {ADA}")).await.succeeds();
    seconds_pass(1).await;

    for (mut stream, body) in slow {
        let mut answer = String::new();
        stream.write_all(body.as_bytes()).await.unwrap();
        stream.read_to_string(&mut answer).await.unwrap();
        assert!(answer.starts_with("HTTP/1.1 401"), "{answer}");
    }
    assert_eq!(site.list("user list").await[0]["enabled"], false);
}

async fn an_administrator_who_is_demoted_while_waiting_to_hash_changes_nothing(site: Site) {
    use axle::ports::{Password, PasswordChecker, PasswordHash, StoreError, Verdict, async_trait};
    struct Slow(tokio::sync::Semaphore);
    #[async_trait]
    impl PasswordChecker for Slow {
        async fn hash(&self, _: &Password) -> Result<PasswordHash, StoreError> {
            drop(self.0.acquire().await);
            Ok(PasswordHash::new("new".to_owned()))
        }

        async fn verify(
            &self,
            _: &Password,
            _: Option<&PasswordHash>,
        ) -> Result<Verdict, StoreError> {
            Ok(Verdict::Right)
        }
    }
    site.add_administrator(ADA).await;
    let checker = std::sync::Arc::new(Slow(tokio::sync::Semaphore::new(0)));
    let server = site.serve_own(axle::Axle::new().password_checker(checker.clone()), &[]).await;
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
        seconds_pass(1).await;
        site.run(&format!("user revoke {ADA} ROLE_ADMIN")).await.succeeds();
        checker.0.add_permits(1);
    };

    let outcomes = tokio::join!(
        call("adminService.doCreateUser", BOB),
        call("adminService.doUpdateUser", ADA),
        demote
    );

    assert_eq!(outcomes, (403, 403, ()));
    assert_eq!(site.sql("SELECT roles FROM axle_accounts").await, ["ROLE_USER"]);
}

async fn a_password_change_can_end_its_own_login(site: Site) {
    let server = site.serve(&[ADA]).await;
    let (token, copied) = server.log_in_to_stay(ADA).await;
    let change = json!([{ "credentials": PASSWORD, "newCredentials": "another horse", "endThisLogin": true }]);

    server.call(&token, "accountService.doChangePassword", change).await.response();

    assert_eq!(
        [server.status_with(&token).await, server.refresh(&copied).await.status],
        [401, 401]
    );
}

async fn a_login_ends_at_its_greatest_age(site: Site) {
    let site = site.with("token.max_login_age", "2d");
    let server = site.serve(&[ADA]).await;
    let (_, refresh) = server.log_in_to_stay(ADA).await;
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
    let (_, original) = server.log_in_to_stay(ADA).await;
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
    let (_, first) = server.log_in_to_stay(ADA).await;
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
        let (_, refresh) = one.log_in_to_stay(ADA).await;

        let replies = join_all([&one, &other, &one].map(|node| node.refresh(&refresh))).await;

        let mut statuses: Vec<_> = replies.iter().map(|reply| reply.status).collect();
        statuses.sort();
        assert_eq!(statuses, [200, 401, 401]);
    }
}

async fn everyone_can_be_logged_out_at_once(site: Site) {
    let server = site.serve(&[ADA, BOB]).await;
    for _ in 0..2 {
        let ((ada, refresh), bob) = (server.log_in_to_stay(ADA).await, server.log_in_as(BOB).await);
        assert_eq!([server.status_with(&ada).await, server.status_with(&bob).await], [200, 200]);

        site.run("user logout --all").await.succeeds();
        seconds_pass(1).await;

        let statuses = [server.status_with(&ada).await, server.status_with(&bob).await];
        assert_eq!((statuses, server.refresh(&refresh).await.status), ([401, 401], 401));
    }
    assert_eq!(site.run("user logout").await.code, Some(2));
}

#[tokio::test]
async fn a_keys_tokens_have_stopped_when_its_revocation_returns_even_on_a_stalled_node() {
    use axle::ports::{Key, KeyId, KeyRepository, StoreError, async_trait};
    use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
    struct Stalling(axle_sql::Database, AtomicBool);
    #[async_trait]
    impl KeyRepository for Stalling {
        async fn list(&self) -> Result<Vec<Key>, StoreError> {
            if self.1.load(SeqCst) { std::future::pending().await } else { self.0.list().await }
        }

        async fn insert_first(&self, key: &Key) -> Result<bool, StoreError> {
            self.0.insert_first(key).await
        }

        async fn rotate(&self, key: &Key) -> Result<(), StoreError> {
            self.0.rotate(key).await
        }

        async fn replace_material(&self, key: &Key) -> Result<(), StoreError> {
            self.0.replace_material(key).await
        }

        async fn remove_retired(&self, id: &KeyId) -> Result<bool, StoreError> {
            self.0.remove_retired(id).await
        }
    }
    let site = Site::new();
    let database = axle_sql::Database::at(site.database_url().parse().unwrap(), 2).unwrap();
    let keys = std::sync::Arc::new(Stalling(database, false.into()));
    let server = site.serve_own(axle::Axle::new().key_repository(keys.clone()), &[ADA]).await;
    let token = server.log_in_as(ADA).await;
    assert_eq!(server.status_with(&token).await, 200);

    keys.1.store(true, SeqCst);
    site.run(&format!("key revoke {}", site.sql("SELECT id FROM axle_keys").await[0]))
        .await
        .succeeds();

    assert_eq!(server.status_with(&token).await, 503);
}
