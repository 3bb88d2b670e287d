//! Tests a program's services through the real server, and its adapters against the ports.
//!
//! Whatever goes wrong in the kit itself panics, as a failed assertion does.
#![expect(clippy::panic, reason = "this is for tests")]

use std::collections::HashMap;
use std::fmt::Display;
use std::sync::Arc;

use axle_domain::ports::{FinishedCall, Observer};
pub use axle_port_contracts as contracts;
use bytes::Bytes;
use http_body_util::{BodyExt, Full};
use hyper_util::client::legacy::Client;
use hyper_util::rt::TokioExecutor;
use parking_lot::Mutex;
use poem_openapi::types::{ParseFromJSON, ToJSON};
use serde_json::{Value, json};
use sqlx::{AssertSqlSafe, Connection, Executor, PgConnection};
use tempfile::TempDir;
use uuid::Uuid;

use crate::settings::Sources;
use crate::{AccountSummary, Axle, Resources, RunningServer, server};

/// A server on a free port, with a database of its own.
pub struct TestServer {
    running: RunningServer,
    causes: Arc<Causes>,
    /// A PostgreSQL database's URL, and the schema to drop there.
    schema: Option<(String, String)>,
    _folder: TempDir,
}

/// An account that has logged in.
#[derive(Clone)]
pub struct TestCaller {
    account: AccountSummary,
    token: String,
    url: String,
    causes: Arc<Causes>,
}

/// A fault, as the client got it.
#[derive(Debug)]
#[non_exhaustive]
pub struct TestFault {
    /// The HTTP status.
    pub status: u16,
    /// The `faultstring`.
    pub text: String,
    /// The `code`, if it has one.
    pub code: Option<String>,
    /// The `data`, or null.
    pub data: Value,
    /// What the log says of it. It is also printed in the test's output.
    pub cause: Option<String>,
}

/// Any value that an operation could take.
pub trait Argument: Sync {
    #[doc(hidden)]
    fn json(&self) -> Value;
}

/// By request id.
#[derive(Default)]
struct Causes(Mutex<HashMap<String, String>>);

impl TestServer {
    /// Starts it on SQLite. `settings` is the text of an `axle.toml`, and may be empty.
    pub async fn start(axle: Axle, settings: &str) -> Self {
        Self::launch(axle, settings, None).await
    }

    /// Starts it in a new schema of this PostgreSQL database, which [`stop`](Self::stop) drops.
    pub async fn start_on_postgres(axle: Axle, settings: &str, url: &str) -> Self {
        let schema = format!("test_{}", Uuid::new_v4().simple());
        run_sql(url, format!("CREATE SCHEMA {schema}")).await;
        Self::launch(axle, settings, Some((url.to_owned(), schema))).await
    }

    /// Makes an account with `ROLE_USER` and these roles, and logs it in.
    pub async fn caller(&self, roles: &[&str]) -> TestCaller {
        let (email, password) =
            (format!("{}@example.org", Uuid::new_v4().simple()), Uuid::new_v4().to_string());
        let account = must(self.resources().accounts().create(&email, &password, roles).await);
        let (url, causes) = (self.url().to_owned(), self.causes.clone());
        let caller = TestCaller { account, token: String::new(), url, causes };
        let login = json!({ "email": email, "credentials": password });
        let reply = caller.call::<Value>("loginService.doLogin", &[&login]).await;
        let token = must(reply.map_err(|fault| format!("{fault:?}")))["token"].take();
        TestCaller { token: must(serde_json::from_value(token)), ..caller }
    }

    /// The database, the accounts and the rest, to arrange and inspect.
    pub fn resources(&self) -> &Resources {
        &self.running.resources
    }

    /// The address of the base path.
    pub fn url(&self) -> &str {
        self.running.url()
    }

    /// The address of `/metrics`.
    pub fn metrics_url(&self) -> &str {
        self.running.metrics_url.as_deref().unwrap_or_default()
    }

    /// Stops it as a signal would, and waits for its background tasks.
    pub async fn stop(self) {
        self.running.stop().await;
        if let Some((url, schema)) = self.schema {
            run_sql(&url, format!("DROP SCHEMA {schema} CASCADE")).await;
        }
    }

    async fn launch(mut axle: Axle, settings: &str, schema: Option<(String, String)>) -> Self {
        let folder = must(TempDir::with_prefix("axle-test-"));
        let database = match &schema {
            Some((url, schema)) => {
                format!(
                    "{url}{}options[search_path]={schema}",
                    if url.contains('?') { '&' } else { '?' }
                )
            }
            None => format!("sqlite://{}", folder.path().join("axle.db").display()),
        };
        let sources = Sources::text(settings, &axle.sections)
            .overriding("server.listen", "127.0.0.1:0")
            .overriding("metrics.listen", "127.0.0.1:0")
            .overriding("password.memory_kib", "64")
            .overriding("database.url", &database);
        let causes = Arc::new(Causes::default());
        axle.observers.push(causes.clone());
        let running = must(server::launch(axle, must(sources.load()), None).await);
        Self { running, causes, schema, _folder: folder }
    }
}

impl TestCaller {
    /// Its account.
    pub fn account(&self) -> &AccountSummary {
        &self.account
    }

    /// Its bearer token, for a client of your own.
    pub fn token(&self) -> &str {
        &self.token
    }

    /// Calls `service.operation`. The reply's text is encoded, as every client sees it.
    pub async fn call<Reply: ParseFromJSON>(
        &self,
        name: &str,
        arguments: &[&dyn Argument],
    ) -> Result<Reply, TestFault> {
        let reply = self.post(name, arguments).await?.get_mut("response").map(Value::take);
        Ok(must(Reply::parse_from_json(reply).map_err(|error| error.into_message())))
    }

    /// Calls an operation whose reply does not matter, or that has none.
    pub async fn send(&self, name: &str, arguments: &[&dyn Argument]) -> Result<(), TestFault> {
        self.post(name, arguments).await.map(drop)
    }

    async fn post(&self, name: &str, arguments: &[&dyn Argument]) -> Result<Value, TestFault> {
        let (service, operation) = must(name.split_once('.').ok_or("name it as service.operation"));
        let arguments: Value = arguments.iter().map(|it| json!({ "arg": it.json() })).collect();
        let request = hyper::Request::post(format!("{}/services/{service}", self.url))
            .header("content-type", "application/json")
            .header("authorization", format!("Bearer {}", self.token))
            .body(Full::<Bytes>::from(json!({ operation: arguments }).to_string()));
        let client = Client::builder(TokioExecutor::new()).build_http();
        let (head, body) = must(client.request(must(request)).await).into_parts();
        let body: Value =
            serde_json::from_slice(&must(body.collect().await).to_bytes()).unwrap_or_default();
        if head.status.is_success() {
            return Ok(body);
        }
        let text = |member| body["Fault"][member].as_str().map(str::to_owned);
        let cause = text("detail").and_then(|id| self.causes.0.lock().remove(&id));
        cause.iter().for_each(|cause| eprintln!("{name} answered {}: {cause}", head.status));
        let (status, data) = (head.status.as_u16(), body["Fault"]["data"].clone());
        Err(TestFault {
            status,
            text: text("faultstring").unwrap_or_default(),
            code: text("code"),
            data,
            cause,
        })
    }
}

impl<T: ToJSON> Argument for T {
    fn json(&self) -> Value {
        self.to_json().unwrap_or_default()
    }
}

impl Observer for Causes {
    fn observe(&self, call: &FinishedCall<'_>) {
        self.0
            .lock()
            .extend(call.cause.map(|cause| (call.request_id.to_string(), cause.to_owned())));
    }
}

async fn run_sql(url: &str, sql: String) {
    must(must(PgConnection::connect(url).await).execute(AssertSqlSafe(sql)).await);
}

#[track_caller]
fn must<T>(outcome: Result<T, impl Display>) -> T {
    match outcome {
        Ok(value) => value,
        Err(error) => panic!("{error}"),
    }
}
