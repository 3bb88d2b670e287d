//! Compatibility with releases: programs written against one keep working, and its databases open.

#[path = "../../compat/9e4a1fb/program.rs"]
mod first_program;
#[path = "../../compat/28d48bd/program.rs"]
mod second_program;

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

use axle_sql::Database;
use sqlx::{AssertSqlSafe, Executor};

use crate::support::*;

suite!(each database:
    the_first_releases_database_opens_whole,
    the_second_releases_database_opens_whole,
    a_migration_is_logged_once,
    released_api_keys_keep_their_limits,
    released_second_factors_still_guard_logins,
    released_imported_ids_reach_a_program,
    the_first_releases_program_works,
    the_second_releases_program_works,
    the_second_releases_adapters_work,
);

/// A folder of `tests/compat`.
pub struct Release {
    commit: &'static str,
    /// What each format up to the release's own added to the database.
    formats: &'static [&'static [Table]],
}

/// A table's name, and some of its columns.
type Table = (&'static str, &'static str);

pub const FIRST: Release = Release { commit: "9e4a1fb", formats: &[FORMAT_1] };
const SECOND: Release = Release { commit: "28d48bd", formats: &[FORMAT_1, FORMAT_2] };
const RELEASES: [Release; 2] = [FIRST, SECOND];

/// The password of the accounts that `record.py` makes.
const RECORDED_PASSWORD: &str = "userguide";

/// The settings that `record.py` sets to 90 years, so that nothing expires or is purged.
const SPANS: [&str; 6] = [
    "token.ttl",
    "token.refresh_ttl",
    "audit.retention",
    "throttle.window",
    "throttle.familiar_for",
    "totp.window",
];

const FORMAT_1: &[Table] = &[
    ("accounts", "id email password_hash roles enabled created_at generation spared_login version"),
    ("logins", "id account_id generation expires_at"),
    ("refresh_tokens", "digest login_id expires_at used_at"),
    ("opaque_tokens", "digest login_id expires_at"),
    ("changes", "revision account_id"),
    ("keys", "id material created_at retired_at"),
    ("failures", "id email network familiar at"),
    ("familiar_networks", "email network"),
    ("events", "id at kind noise actor address request_id email detail"),
];

const FORMAT_2: &[Table] = &[
    ("login_details", "login_id account_id began_at first_seen_at refreshed_at address expires_at"),
    ("login_details", "login_id family adopted adopted_step next_step first_uses version"),
    ("familiar_networks", "email network succeeded_at aged_from"),
    ("write_probe", "id writes"),
    ("imported_ids", "account_id imported_id"),
    ("api_keys", "id account_id name digest roles targets created_at expires_at last_used_at"),
    ("second_factors", "account_id secret sealed confirmed used_steps recovery_codes"),
    ("second_factors", "account_id failures version"),
];

impl Release {
    fn path(&self, name: &str) -> PathBuf {
        Path::new(env!("CARGO_MANIFEST_DIR")).join("compat").join(self.commit).join(name)
    }

    fn text(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    fn json(&self, name: &str) -> Value {
        serde_json::from_str(&self.text(name)).unwrap()
    }

    /// Returns a site on the release's database, and the recorded description of its contents.
    pub async fn restore(&self, mut site: Site) -> (Site, Value) {
        for span in SPANS {
            site = site.with(span, "90years");
        }
        if site.postgres.is_none() {
            std::fs::copy(self.path("sqlite.db"), site.path("axle.db")).unwrap();
            return (site, self.json("sqlite.json"));
        }
        site.connect().await.execute(AssertSqlSafe(self.text("postgres.sql"))).await.unwrap();
        let site = site.with("token.key_secret_file", self.path("key-secret").to_str());
        (site, self.json("postgres.json"))
    }

    async fn rows(&self, site: &Site) -> Vec<Vec<String>> {
        let mut all = Vec::new();
        for (table, columns) in self.formats.concat() {
            let cell = |column| format!("COALESCE(CAST({column} AS TEXT), '-')");
            let row = columns.split(' ').map(cell).collect::<Vec<_>>().join(" || ' ' || ");
            let rows = site.sql(&format!("SELECT {row} FROM axle_{table} ORDER BY 1")).await;
            assert!(!rows.is_empty(), "{table} of {} has no rows", self.commit);
            all.push(rows);
        }
        all
    }
}

/// Starts a server whose clock is years ahead, to show that the recordings do not expire.
async fn serve_years_later(site: &Site) -> TestServer {
    let server = site.serve(&[]).await;
    site.advance_and_purge(&server, 10 * 365 * DAY).await;
    server
}

/// Asserts that `new` only adds to `old`. Objects may gain members, lists may gain items, and prose
/// may change.
#[track_caller]
fn assert_superset(old: &Value, new: &Value, path: &str) {
    match (old, new) {
        (Value::Object(old), Value::Object(_)) => {
            let is_prose = |(name, value): &(&String, &Value)| {
                value.is_string() && ["description", "summary", "version"].contains(&name.as_str())
            };
            // This schema is only ever an argument, and so may come to require less.
            let may_shrink = |name: &str| name == "required" && path.ends_with("/Axle.NewUser");
            for (name, old) in
                old.iter().filter(|member| !is_prose(member) && !may_shrink(member.0))
            {
                assert_superset(old, &new[name], &format!("{path}/{name}"));
            }
        }
        (Value::Array(old), Value::Array(new)) if old.iter().all(Value::is_string) => {
            assert!(old.iter().all(|item| new.contains(item)), "{path}: {old:?} became {new:?}");
        }
        (Value::Array(old), Value::Array(_)) => {
            for (at, old) in old.iter().enumerate() {
                assert_superset(old, &new[at], &format!("{path}/{at}"));
            }
        }
        _ => assert_eq!(old, new, "{path}"),
    }
}

async fn the_first_releases_database_opens_whole(site: Site) {
    assert_opens_whole(&FIRST, site).await;
}

async fn the_second_releases_database_opens_whole(site: Site) {
    assert_opens_whole(&SECOND, site).await;
}

async fn assert_opens_whole(release: &Release, site: Site) {
    let (site, recorded) = release.restore(site).await;
    let before = release.rows(&site).await;

    let server = serve_years_later(&site).await;

    assert_eq!(release.rows(&site).await, before);
    assert_superset(&recorded["users"], &site.list("user list").await.into(), "users");
    assert_superset(&recorded["events"], &site.list("audit").await.into(), "events");
    for (kind, status) in [("live", 200), ("ended", 401)] {
        for token in recorded[kind].as_array().unwrap() {
            assert_eq!(server.status_with(&string(token)).await, status);
        }
    }
    for tokens in recorded["refresh"].as_array().unwrap() {
        let (token, _) = server.refresh(&string(&tokens["unused"])).await.tokens();
        assert_eq!(server.status_with(&token).await, 200);
        assert_eq!(server.refresh(&string(&tokens["used"])).await.status, 401);
        assert_eq!(server.status_with(&token).await, 401, "reuse still ends the login");
    }
    assert_eq!(server.log_in(ADA, RECORDED_PASSWORD).await.member("status"), "OK");
    assert_eq!(server.log_in("zoë@example.org", RECORDED_PASSWORD).await.status, 429);
}

async fn a_migration_is_logged_once(site: Site) {
    let (site, _) = FIRST.restore(site).await;

    assert_has(&site.run("user list").await.stderr, "migrated the database");

    assert!(!site.run("user list").await.stderr.contains("migrated"));
}

async fn released_api_keys_keep_their_limits(site: Site) {
    let (site, recorded) = SECOND.restore(site).await;
    let server = serve_years_later(&site).await;
    let statuses = async |name: &str| {
        let key = string(&recorded["api_keys"][name]);
        [
            server.call(&key, "accountService.doWhoAmI", json!([])).await.status,
            server.call(&key, "adminService.doShowUser", json!([{ "email": ADA }])).await.status,
            server.status_with(&key).await,
        ]
    };

    assert_superset(&recorded["listed_api_keys"], &site.list("apikey list").await.into(), "keys");
    assert_eq!(statuses("live").await, [200, 200, 200]);
    assert_eq!(statuses("without_roles").await, [200, 403, 200]);
    assert_eq!(statuses("confined").await, [200, 200, 403]);
    for name in ["revoked", "expired", "of_disabled"] {
        assert_eq!(statuses(name).await, [401; 3], "{name}");
    }
}

async fn released_second_factors_still_guard_logins(site: Site) {
    let (site, recorded) = SECOND.restore(site).await;
    let server = serve_years_later(&site).await;
    let log_in = async |factor: &Value, code: &str| {
        server.log_in_with(&string(&factor["email"]), RECORDED_PASSWORD, code).await
    };
    let status = async |factor: &Value, code: &str| log_in(factor, code).await.member("status");

    let confirmed = &recorded["second_factors"]["confirmed"];
    let app = Authenticator::with_secret(string(&confirmed["secret"]));
    assert_eq!(status(confirmed, "").await, "CODE REQUIRED");
    assert_eq!(status(confirmed, &app.code(&server, 0)).await, "OK");
    assert_eq!(status(confirmed, &string(&confirmed["used"])).await, "LOGIN FAILED");
    for code in confirmed["unused"].as_array().unwrap() {
        assert_eq!(status(confirmed, &string(code)).await, "OK");
    }
    assert_eq!(status(confirmed, &string(&confirmed["unused"][0])).await, "LOGIN FAILED");

    let throttled = &recorded["second_factors"]["throttled"];
    assert_eq!(log_in(throttled, &string(&throttled["unused"][0])).await.status, 429);
    assert_eq!(status(&recorded["second_factors"]["unconfirmed"], "").await, "OK");
}

async fn released_imported_ids_reach_a_program(site: Site) {
    let (site, recorded) = SECOND.restore(site).await;
    let server = site.serve_own(second_program::program(Arc::default()), &[]).await;
    let identify = async |token: &str| server.call(token, "desk.doIdentify", json!([])).await;

    for (name, id) in recorded["imported_ids"].as_object().unwrap() {
        let token = server.log_in(name, RECORDED_PASSWORD).await.member("token");
        assert_eq!(identify(&token).await.response(), json!({ "importedId": id }));
    }
    let keys = recorded["listed_api_keys"].as_array().unwrap();
    let key = keys.iter().find(|key| key["name"] == "of_imported").unwrap();
    assert_eq!(
        identify(&string(&recorded["api_keys"]["of_imported"])).await.response(),
        json!({ "importedId": recorded["imported_ids"][string(&key["email"])], "apiKeyId": key["id"] })
    );
}

async fn the_first_releases_program_works(site: Site) {
    let running = first_program::start(&site.toml()).await.unwrap();
    let server = Client::new(running.url());
    let (token, refresh) = server.log_in_with_refresh(ADA).await;

    let seen = server.call(&token, "seen.doSee", json!(["<", "!"])).await;
    assert_eq!(seen.member("text"), "&lt; ada@example.org 0&#33;");
    assert_eq!(server.call(&token, "plain.doOne", json!([])).await.response(), 1);
    assert_eq!(server.get("/.well-known/jwks.json").await.json(), json!({ "keys": ["own"] }));
    let bob = json!([{ "email": BOB, "credentials": "password" }]);
    server.call(&token, "adminService.doCreateUser", bob).await.response();
    assert_eq!(server.log_in(BOB, "password").await.member("status"), "OK");
    crate::auth::throttling::fail(&server, BOB, 10).await;
    assert_eq!(server.log_in(BOB, "password").await.status, 429);

    let (token, refresh) = server.refresh(&refresh).await.tokens();
    assert_eq!(server.change_password(&token, PASSWORD, "another horse").await.status, 200);
    assert_eq!(server.status_with(&token).await, 200);
    server.log_out(&refresh).await;
    assert_eq!(server.status_with(&token).await, 401);
}

async fn the_second_releases_program_works(site: Site) {
    let has_stopped = Arc::new(AtomicBool::new(false));
    let postgres = site.postgres.as_ref().map(|postgres| postgres.url.as_str());
    let server =
        second_program::start(second_program::program(has_stopped.clone()), postgres).await;

    second_program::check_services(&server).await;
    second_program::check_accounts(&server).await;

    let (url, metrics_url, token) = second_program::addresses_and_token(&server).await;
    let client = Client::new(url);
    assert_has(&Client::new(metrics_url).get("").await.text, "till_sales_total 1");
    let info = client.get("/openapi.json").await.json()["info"].take();
    assert_eq!([&info["title"], &info["version"]], ["till", "1.2.3"]);
    let hints = json!({ "readOnlyHint": true, "destructiveHint": false, "idempotentHint": true });
    let offered =
        json!([{ "name": "limited_doOnce" }, { "name": "till_doCount", "annotations": hints }]);
    assert_tools(&client, &token, &offered).await;

    assert!(!has_stopped.load(SeqCst));
    second_program::stop(server).await;
    assert!(has_stopped.load(SeqCst));
}

async fn the_second_releases_adapters_work(site: Site) {
    let database = Database::at(site.database_url().parse().unwrap(), 2).unwrap();
    database.prepare(&[]).await.unwrap();
    let issuer = axle_token::OpaqueIssuer(Arc::new(database.clone()));

    second_program::check_adapters(&database, &issuer).await;
    second_program::check_values();
}

/// Asserts that the caller is offered these tools, and no others.
async fn assert_tools(client: &Client, token: &str, expected: &Value) {
    let list = json!({ "jsonrpc": "2.0", "id": 1, "method": "tools/list" });
    let listed = Reply::to(crate::protocol::mcp::message(client, token, list)).await.json();
    let tools = &listed["result"]["tools"];
    let outlines: Value = expected.as_array().unwrap().iter().map(tool_outline).collect();
    assert_superset(&outlines, tools, "tools");
    assert_eq!(tools.as_array().map(Vec::len), expected.as_array().map(Vec::len), "{tools}");
}

/// Returns a tool with only the names of the members in its schemas. How a schema spells a member's
/// type may change, as long as the members stay where they are.
fn tool_outline(tool: &Value) -> Value {
    let mut outline = tool.clone();
    for name in ["inputSchema", "outputSchema"] {
        if let Some(members) = tool[name]["properties"].as_object() {
            let members: Value = members.keys().map(|member| (member, json!({}))).collect();
            outline[name] = json!({ "type": "object", "properties": members });
        }
    }
    if let Some(required) = tool["inputSchema"].get("required") {
        outline["inputSchema"]["required"] = required.clone();
    }
    outline
}

async fn description(site: &Site) -> Value {
    serde_json::from_str(&site.run("openapi").await.succeeds()).unwrap()
}

#[tokio::test(flavor = "multi_thread")]
async fn released_descriptors_load_and_mean_the_same() {
    let site = Site::new().with("services.dir", SECOND.path("services").to_str());
    let recorded = SECOND.json("services.json");
    site.add_administrator(ADA).await;

    let described = description(&site).await;
    assert_superset(&recorded["openapi"], &described, "");
    let paths = described["paths"].as_object().unwrap();
    assert!(!paths.contains_key("/services/retired/doRun"), "a disabled service is described");
    for path in recorded["removed_paths"].as_array().unwrap().iter().map(string) {
        assert!(!paths.contains_key(&path), "{path} is no longer excluded");
    }

    let server = site.serve(&[BOB]).await;
    let ada = server.log_in_as(ADA).await;
    assert_tools(&server, &ada, &recorded["tools"]).await;
    assert_eq!(server.status_with(&server.log_in_as(BOB).await).await, 403);
    assert_eq!([server.status_with(&ada).await, server.status_with(&ada).await], [200, 429]);
}

#[tokio::test]
async fn the_description_only_grows() {
    let new = description(&Site::new()).await;
    for release in RELEASES {
        let old = release.json("openapi.json");

        assert_superset(&old, &new, release.commit);
        for (path, item) in old["paths"].as_object().unwrap() {
            let name = path.rsplit('/').next().unwrap();
            let body = &item["post"]["requestBody"]["content"]["application/json"]["schema"];
            let list = &body["properties"][name];
            if let Some(argument) = list["items"]["properties"]["arg0"]["$ref"].as_str() {
                let required = format!("{}/required", &argument[1..]);
                let names = |description: &Value| {
                    description.pointer(&required).cloned().unwrap_or(json!([]))
                };
                assert_superset(&names(&new), &names(&old), &format!("{path} asks for more"));
            }
        }
    }
}

#[tokio::test]
async fn every_released_setting_is_read_and_keeps_its_default() {
    let site = Site::new();
    let table = |text: &str| json!(text.parse::<toml::Table>().unwrap());
    for release in RELEASES {
        let mut defaults = table(&release.text("defaults.toml"));
        // This default depends on the number of cores.
        defaults["password"].as_object_mut().unwrap().remove("concurrency");
        let settings = release.text("settings.toml");

        for (file, expected) in [("", defaults), (&settings, table(&settings))] {
            site.write("axle.toml", file);
            assert_superset(
                &expected,
                &table(&site.run("config").await.succeeds()),
                release.commit,
            );
        }
    }
}

#[tokio::test]
async fn every_released_command_keeps_its_flags_and_arguments() {
    let site = Site::new();
    for release in RELEASES {
        for (command, flags) in release.json("commands.json").as_object().unwrap() {
            let help = site.run(format!("{command} --help").trim()).await.succeeds();
            for flag in flags.as_array().unwrap().iter().map(string) {
                // An argument may become optional.
                let optional = flag.replace('<', "[").replace('>', "]");
                assert!(
                    help.contains(&flag) || help.contains(&optional),
                    "{}: {command} {flag}",
                    release.commit
                );
            }
        }
    }
}
