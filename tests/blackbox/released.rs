//! The two promises: what was written against a release keeps working, and what it stored opens.

#[path = "../released/9e4a1fb/program.rs"]
mod frozen;

use std::path::{Path, PathBuf};

use sqlx::{AssertSqlSafe, Executor};

use crate::support::*;

suite!(each database: a_released_database_opens_whole, a_released_program_works);

/// The tables of format 1, and their columns.
const TABLES: [(&str, &str); 9] = [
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

fn recorded(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("released/9e4a1fb").join(name)
}

fn text(name: &str) -> String {
    std::fs::read_to_string(recorded(name)).unwrap()
}

fn parsed(name: &str) -> Value {
    serde_json::from_str(&text(name)).unwrap()
}

/// Objects may gain members and lists may gain items. Prose may change.
#[track_caller]
fn assert_grown(old: &Value, new: &Value, path: &str) {
    match (old, new) {
        (Value::Object(old), Value::Object(_)) => {
            let is_prose = |(name, value): &(&String, &Value)| {
                value.is_string() && ["description", "summary", "version"].contains(&name.as_str())
            };
            for (name, old) in old.iter().filter(|member| !is_prose(member)) {
                assert_grown(old, &new[name], &format!("{path}/{name}"));
            }
        }
        (Value::Array(old), Value::Array(new)) if old.iter().all(Value::is_string) => {
            assert!(old.iter().all(|item| new.contains(item)), "{path}: {old:?} became {new:?}");
        }
        (Value::Array(old), Value::Array(_)) => {
            for (at, old) in old.iter().enumerate() {
                assert_grown(old, &new[at], &format!("{path}/{at}"));
            }
        }
        _ => assert_eq!(old, new, "{path}"),
    }
}

async fn rows(site: &Site) -> Vec<Vec<String>> {
    let mut all = Vec::new();
    for (table, columns) in TABLES {
        let cell = |column| format!("COALESCE(CAST({column} AS TEXT), '-')");
        let row = columns.split(' ').map(cell).collect::<Vec<_>>().join(" || ' ' || ");
        all.push(site.sql(&format!("SELECT {row} FROM axle_{table} ORDER BY 1")).await);
    }
    all
}

/// A site on the release's database, and what the release said was in it.
pub async fn restored(mut site: Site) -> (Site, Value) {
    for span in ["token.ttl", "token.refresh_ttl", "audit.retention", "throttle.window"] {
        site = site.with(span, "90years");
    }
    if site.postgres.is_none() {
        std::fs::copy(recorded("sqlite.db"), site.path("axle.db")).unwrap();
        return (site, parsed("sqlite.json"));
    }
    site.connect().await.execute(AssertSqlSafe(text("postgres.sql"))).await.unwrap();
    (site.with("token.key_secret_file", recorded("key-secret").to_str()), parsed("postgres.json"))
}

async fn a_released_database_opens_whole(site: Site) {
    let (site, held) = restored(site).await;
    let before = rows(&site).await;
    assert!(before.iter().all(|table| !table.is_empty()));

    let server = site.serve(&[]).await;
    server.clock.advance(MINUTE);

    assert_eq!(rows(&site).await, before);
    assert_grown(&held["users"], &site.list("user list").await.into(), "users");
    assert_grown(&held["events"], &site.list("audit").await.into(), "events");
    for (kind, status) in [("live", 200), ("ended", 401)] {
        for token in held[kind].as_array().unwrap() {
            assert_eq!(server.status_with(&string(token)).await, status);
        }
    }
    for tokens in held["refresh"].as_array().unwrap() {
        let (token, _) = server.refresh(&string(&tokens["unused"])).await.tokens();
        assert_eq!(server.status_with(&token).await, 200);
        assert_eq!(server.refresh(&string(&tokens["used"])).await.status, 401);
        assert_eq!(server.status_with(&token).await, 401, "reuse still ends the login");
    }
    assert_eq!(server.log_in(ADA, "userguide").await.member("status"), "OK");
    assert_eq!(server.log_in("zoë@example.org", "userguide").await.status, 429);
}

async fn a_released_program_works(site: Site) {
    let running = frozen::start(&site.toml()).await.unwrap();
    let server = Client::new(running.url());
    let (token, refresh) = server.log_in_to_stay(ADA).await;

    let seen = server.call(&token, "seen.doSee", json!(["<", "!"])).await;
    assert_eq!(seen.member("text"), "&lt; ada@example.org 0&#33;");
    assert_eq!(server.call(&token, "plain.doOne", json!([])).await.response(), 1);
    assert_eq!(server.get("/.well-known/jwks.json").await.json(), json!({ "keys": ["own"] }));
    let bob = json!([{ "email": BOB, "credentials": "password" }]);
    server.call(&token, "adminService.doCreateUser", bob).await.response();
    assert_eq!(server.log_in(BOB, "password").await.member("status"), "OK");
    crate::throttling::fail(&server, BOB, 10).await;
    assert_eq!(server.log_in(BOB, "password").await.status, 429);

    let (token, refresh) = server.refresh(&refresh).await.tokens();
    assert_eq!(server.change_password(&token, PASSWORD, "another horse").await.status, 200);
    assert_eq!(server.status_with(&token).await, 200);
    server.log_out(&refresh).await;
    assert_eq!(server.status_with(&token).await, 401);
}

#[tokio::test]
async fn the_description_only_grows() {
    let old = parsed("openapi.json");
    let new: Value = serde_json::from_str(&Site::new().run("openapi").await.succeeds()).unwrap();

    assert_grown(&old, &new, "");
    for (path, item) in old["paths"].as_object().unwrap() {
        let name = path.rsplit('/').next().unwrap();
        let list = &item["post"]["requestBody"]["content"]["application/json"]["schema"]["properties"]
            [name];
        if let Some(argument) = list["items"]["properties"]["arg0"]["$ref"].as_str() {
            let required = format!("{}/required", &argument[1..]);
            assert_eq!(old.pointer(&required), new.pointer(&required), "{path} asks for more");
        }
    }
}

#[tokio::test]
async fn every_released_setting_is_read_and_keeps_its_default() {
    let site = Site::new();
    let table = |text: &str| json!(text.parse::<toml::Table>().unwrap());
    let mut defaults = table(&text("defaults.toml"));
    // It follows the machine's cores.
    defaults["password"].as_object_mut().unwrap().remove("concurrency");

    for (file, expected) in
        [(String::new(), defaults), (text("settings.toml"), table(&text("settings.toml")))]
    {
        site.write("axle.toml", file);
        assert_grown(&expected, &table(&site.run("config").await.succeeds()), "");
    }
}

#[tokio::test]
async fn every_released_command_keeps_its_flags_and_arguments() {
    let site = Site::new();
    for (command, flags) in parsed("commands.json").as_object().unwrap() {
        let help = site.run(format!("{command} --help").trim()).await.succeeds();
        for flag in flags.as_array().unwrap().iter().map(string) {
            // An argument may become optional.
            assert!(
                help.contains(&flag) || help.contains(&flag.replace('<', "[").replace('>', "]")),
                "{command} {flag}"
            );
        }
    }
}
