//! Tests a program's services through the real server, and its adapters against the ports.
//!
//! These helpers panic when they fail themselves, as an assertion does.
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
    causes: Arc<FaultCauses>,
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
    causes: Arc<FaultCauses>,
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
    /// The cause that the server logged. It is also printed in the test's output.
    pub cause: Option<String>,
}

/// Any value that an operation could take.
pub trait Argument: Sync {
    #[doc(hidden)]
    fn json(&self) -> Value;
}

/// The logged cause of each fault, by request id.
#[derive(Default)]
struct FaultCauses(Mutex<HashMap<String, String>>);

impl TestServer {
    /// Starts a server on SQLite. `settings` is the text of an `axle.toml`, and may be empty.
    pub async fn start(axle: Axle, settings: &str) -> Self {
        Self::launch(axle, settings, None).await
    }

    /// Starts a server in a new schema of this PostgreSQL database. [`stop`](Self::stop) drops the
    /// schema.
    pub async fn start_on_postgres(axle: Axle, settings: &str, url: &str) -> Self {
        let schema = format!("test_{}", Uuid::new_v4().simple());
        run_sql(url, format!("CREATE SCHEMA {schema}")).await;
        Self::launch(axle, settings, Some((url.to_owned(), schema))).await
    }

    /// Creates an account with `ROLE_USER` and these roles, and logs it in.
    pub async fn caller(&self, roles: &[&str]) -> TestCaller {
        let email = format!("{}@example.org", Uuid::new_v4().simple());
        let password = Uuid::new_v4().to_string();
        let account = or_panic(self.resources().accounts().create(&email, &password, roles).await);
        let url = self.url().to_owned();
        let causes = self.causes.clone();
        let caller = TestCaller { account, token: String::new(), url, causes };
        let login = json!({ "email": email, "credentials": password });
        let reply = caller.call::<Value>("loginService.doLogin", &[&login]).await;
        let token = or_panic(reply.map_err(|fault| format!("{fault:?}")))["token"].take();
        TestCaller { token: or_panic(serde_json::from_value(token)), ..caller }
    }

    /// Returns the server's resources, with which a test can prepare and inspect data.
    pub fn resources(&self) -> &Resources {
        &self.running.resources
    }

    /// The URL of the base path.
    pub fn url(&self) -> &str {
        self.running.url()
    }

    /// The URL of `/metrics`.
    pub fn metrics_url(&self) -> &str {
        self.running.metrics_url.as_deref().unwrap_or_default()
    }

    /// Stops the server as a signal would, and waits for its background tasks.
    pub async fn stop(self) {
        self.running.stop().await;
        if let Some((url, schema)) = self.schema {
            run_sql(&url, format!("DROP SCHEMA {schema} CASCADE")).await;
        }
    }

    async fn launch(mut axle: Axle, settings: &str, schema: Option<(String, String)>) -> Self {
        let folder = or_panic(TempDir::with_prefix("axle-test-"));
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
            .with_override("server.listen", "127.0.0.1:0")
            .with_override("metrics.listen", "127.0.0.1:0")
            .with_override("password.memory_kib", "64")
            .with_override("database.url", &database);
        let causes = Arc::new(FaultCauses::default());
        axle.observers.push(causes.clone());
        let running = or_panic(server::launch(axle, or_panic(sources.load()), None).await);
        Self { running, causes, schema, _folder: folder }
    }
}

impl TestCaller {
    /// The caller's account.
    pub fn account(&self) -> &AccountSummary {
        &self.account
    }

    /// The caller's bearer token, for a client of your own.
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
        Ok(or_panic(Reply::parse_from_json(reply).map_err(|error| error.into_message())))
    }

    /// Calls an operation whose reply does not matter, or that has none.
    pub async fn send(&self, name: &str, arguments: &[&dyn Argument]) -> Result<(), TestFault> {
        self.post(name, arguments).await.map(drop)
    }

    async fn post(&self, name: &str, arguments: &[&dyn Argument]) -> Result<Value, TestFault> {
        let (service, operation) =
            or_panic(name.split_once('.').ok_or("name it as service.operation"));
        let arguments: Value =
            arguments.iter().map(|argument| json!({ "arg": argument.json() })).collect();
        let request = hyper::Request::post(format!("{}/services/{service}", self.url))
            .header("content-type", "application/json")
            .header("authorization", format!("Bearer {}", self.token))
            .body(Full::<Bytes>::from(json!({ operation: arguments }).to_string()));
        let client = Client::builder(TokioExecutor::new()).build_http();
        let (head, body) = or_panic(client.request(or_panic(request)).await).into_parts();
        let body: Value =
            serde_json::from_slice(&or_panic(body.collect().await).to_bytes()).unwrap_or_default();
        if head.status.is_success() {
            return Ok(body);
        }
        let text = |member| body["Fault"][member].as_str().map(str::to_owned);
        let cause = text("detail").and_then(|id| self.causes.0.lock().remove(&id));
        if let Some(cause) = &cause {
            eprintln!("{name} answered {}: {cause}", head.status);
        }
        Err(TestFault {
            status: head.status.as_u16(),
            text: text("faultstring").unwrap_or_default(),
            code: text("code"),
            data: body["Fault"]["data"].clone(),
            cause,
        })
    }
}

impl<T: ToJSON> Argument for T {
    fn json(&self) -> Value {
        self.to_json().unwrap_or_default()
    }
}

impl Observer for FaultCauses {
    fn observe(&self, call: &FinishedCall<'_>) {
        if let Some(cause) = call.cause {
            self.0.lock().insert(call.request_id.to_string(), cause.to_owned());
        }
    }
}

async fn run_sql(url: &str, sql: String) {
    or_panic(or_panic(PgConnection::connect(url).await).execute(AssertSqlSafe(sql)).await);
}

#[track_caller]
fn or_panic<T>(outcome: Result<T, impl Display>) -> T {
    match outcome {
        Ok(value) => value,
        Err(error) => panic!("{error}"),
    }
}
