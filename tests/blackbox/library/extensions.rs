//! Programs that add their own tables and replace adapters.

use std::sync::{Arc, Mutex};

use axle::ports::{
    PassThrough, Password, PasswordChecker, PasswordHash, StoreError, Verdict, async_trait,
};
use axle::{Axle, Migrations};
use axle_sql::Database;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::sync::Semaphore;

use crate::library::notes;
use crate::support::*;

suite!(each database: notes_belong_to_whoever_wrote_them, a_services_migrations_have_their_own_history_table);

pub fn with_notes() -> Axle {
    Axle::new().migrations(notes::migrations()).service_with(notes::service)
}

async fn notes_belong_to_whoever_wrote_them(site: Site) {
    site.add_administrator(ADA).await;
    let server = site.serve_own(with_notes(), &[BOB]).await;
    let (ada, bob) = (server.log_in_as(ADA).await, server.log_in_as(BOB).await);
    let list = async |token| server.call(token, "notes.doList", json!([{}])).await.response();

    let note = server.call(&bob, "notes.doAdd", json!([{ "text": "'; <b>" }])).await.response();

    assert_eq!(note["text"], "'; &lt;b&gt;");
    assert_eq!([list(&bob).await, list(&ada).await], [json!([note]), json!([])]);
    server
        .call(&bob, "notes.doAdd", json!([{ "text": " " }]))
        .await
        .assert_fault(422, "characters");
    server.call(&bob, "notes.doCount", json!([])).await.assert_fault(403, "ROLE_ADMIN");
    assert_eq!(server.call(&ada, "notes.doCount", json!([])).await.response(), 1);
    server
        .call(&ada, "notes.doDelete", json!([note["id"]]))
        .await
        .assert_fault(404, "no such note");
    assert_eq!(server.call(&bob, "notes.doDelete", json!([note["id"]])).await.status, 202);
    assert_eq!(list(&bob).await, json!([]));
}

async fn a_services_migrations_have_their_own_history_table(site: Site) {
    let start = async |migrations: Migrations| {
        let started = with_notes().migrations(migrations).start(&site.toml()).await;
        started.err().map(|error| error.to_string()).unwrap_or_default()
    };
    let first = || Migrations::new("shop").step("CREATE TABLE a (n BIGINT)");

    assert_eq!(start(first()).await, "");
    assert_has(
        &start(first().step("CREATE TABLE b (n BIGINT)").step("NONSENSE")).await,
        "syntax error",
    );
    assert_eq!(start(first().step("CREATE TABLE b (n TEXT)")).await, "");

    assert_has(&start(first()).await, "newer version");
    assert_has(
        &start(Migrations::new("shop").step("SELECT 1")).await,
        "migration 1 of shop differs",
    );
    assert_has(&start(Migrations::new("notes")).await, "once each");
    assert_eq!(
        site.count("_sqlx_migrations").await,
        std::fs::read_dir(case("../../migrations/postgres")).unwrap().count()
    );
    site.add_user(ADA).await;
}

#[tokio::test]
async fn the_encoder_can_be_replaced() {
    let site = Site::new();
    let server = site.serve_own(Axle::new().output_encoder(Arc::new(PassThrough)), &[ADA]).await;

    let reply = server
        .call(&server.log_in_as(ADA).await, "testws.doEcho", json!([{ "messagein": "<" }]))
        .await;

    assert_eq!(reply.member("messageout"), "<");
}

#[tokio::test(flavor = "multi_thread")]
async fn revocation_reaches_other_servers_when_the_accounts_are_kept_elsewhere() {
    let (site, directory) = (Site::new(), Site::new());
    directory.add_user(ADA).await;
    let accounts = Arc::new(Database::at(directory.database_url().parse().unwrap(), 2).unwrap());
    let start = || site.serve_own(Axle::new().credential_repository(accounts.clone()), &[]);
    let (one, other) = (start().await, start().await);
    let token = one.log_in_as(ADA).await;
    assert_eq!(other.status_with(&token).await, 200);

    one.call(&token, "accountService.doLogoutEverywhere", json!([])).await.response();

    assert_within(REVOCATION_DELAY, 401, async || other.status_with(&token).await).await;
    assert_eq!(site.count("axle_accounts").await, 0);
}

#[tokio::test]
async fn keys_and_second_factors_work_beside_accounts_kept_elsewhere() {
    let (site, directory) = (Site::new(), Site::new());
    directory.add_user(ADA).await;
    let accounts = Arc::new(Database::at(directory.database_url().parse().unwrap(), 2).unwrap());
    let start = || site.serve_own(Axle::new().credential_repository(accounts.clone()), &[]);
    let (one, other) = (start().await, start().await);
    let token = one.log_in_as(ADA).await;
    let request = json!([{ "name": "x", "credentials": PASSWORD }]);
    let key = one.call(&token, "accountService.doCreateApiKey", request).await.member("key");
    assert_eq!(other.status_with(&key).await, 200);

    let app = Authenticator::enrol(&one, &token, PASSWORD).await;
    one.change_password(&token, PASSWORD, PASSWORD).await.response();

    assert_within(REVOCATION_DELAY, 401, async || other.status_with(&key).await).await;
    for (code, status) in [("", "CODE REQUIRED"), (&app.code(&other, 1), "OK")] {
        assert_eq!(other.log_in_with(ADA, PASSWORD, code).await.member("status"), status);
    }
}

/// A password checker that finishes a check only when the test adds a permit.
struct GatedChecker {
    permits: Semaphore,
    /// The passwords whose checks have begun.
    begun: Mutex<Vec<String>>,
}

#[async_trait]
impl PasswordChecker for GatedChecker {
    async fn hash(&self, _: &Password) -> Result<PasswordHash, StoreError> {
        Err(StoreError::new("this test sets no password"))
    }

    async fn verify(
        &self,
        password: &Password,
        _: Option<&PasswordHash>,
    ) -> Result<Verdict, StoreError> {
        self.begun.lock().unwrap().push(password.expose().to_owned());
        self.permits.acquire().await.unwrap().forget();
        Ok(Verdict::Wrong)
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn the_hash_queue_is_short_and_skips_clients_that_have_hung_up() {
    let checker = Arc::new(GatedChecker { permits: Semaphore::new(10), begun: Mutex::default() });
    let axle = Axle::new().password_checker(checker.clone());
    // The test kit's server is used because it tells the address of its metrics.
    let settings = "password.concurrency = 1\npassword.queue = 1";
    let running = axle::testing::TestServer::start(axle, settings).await;
    let server = Client::new(running.url());
    let metrics = Client::new(running.metrics_url());
    crate::auth::throttling::fail(&server, BOB, 10).await;
    checker.begun.lock().unwrap().clear();
    let send = async |password: &str| {
        let body = format!("{{doLogin:[{{arg0:{{email:a@b,credentials:{password}}}}}]}}");
        let request = format!(
            "POST /axis2-json-api/services/loginService HTTP/1.1\r\nHost: x\r\n\
             Content-Type: application/json\r\nContent-Length: {}\r\n\r\n{body}",
            body.len()
        );
        let mut stream = server.connect().await;
        stream.write_all(request.as_bytes()).await.unwrap();
        stream
    };
    let queue_holds = async |count: usize| {
        metrics.get("").await.text.contains(&format!("\naxle_hashes_waiting {count}\n"))
    };

    let hashing = send("first").await;
    eventually("the first is checked", async || !checker.begun.lock().unwrap().is_empty()).await;
    let waiting = send("second").await;
    eventually("the second is queued", async || queue_holds(1).await).await;
    server.log_in(ADA, "third").await.assert_fault(503, "too many passwords");
    assert_eq!(server.log_in(BOB, "guess").await.status, 429, "the throttled do not queue");

    for mut stream in [hashing, waiting] {
        stream.shutdown().await.unwrap();
        // The server closes its side when it has noticed that the client hung up.
        stream.read_to_end(&mut Vec::new()).await.unwrap();
    }
    eventually("the second leaves the queue", async || queue_holds(0).await).await;
    checker.permits.add_permits(9);

    assert_eq!(server.log_in(ADA, "fourth").await.member("status"), "LOGIN FAILED");
    assert_eq!(*checker.begun.lock().unwrap(), ["first", "fourth"]);
    let count = sqlx::query_scalar("SELECT COUNT(*) FROM axle_failures");
    let failures: i64 = count.fetch_one(&running.resources().database()).await.unwrap();
    assert_eq!(failures, 12, "hanging up does not escape the count");
}
