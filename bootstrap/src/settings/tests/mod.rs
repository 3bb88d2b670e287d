//! Generates the tables of `docs/settings.md`, and checks that the page is up to date.

use std::{env, fs};

use toml::{Table, Value, toml};

use super::*;

const REFERENCE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../docs/settings.md");

const SECTIONS: &[(&str, &[(&str, &str)])] = &[
    ("server", Server::COMMENTS),
    ("tls", Tls::COMMENTS),
    ("database", Database::COMMENTS),
    ("password", Password::COMMENTS),
    ("token", Token::COMMENTS),
    ("throttle", Throttle::COMMENTS),
    ("totp", Totp::COMMENTS),
    ("ldap", Ldap::COMMENTS),
    ("oidc", Oidc::COMMENTS),
    ("audit", Audit::COMMENTS),
    ("json", Json::COMMENTS),
    ("services", Services::COMMENTS),
    ("mcp", Mcp::COMMENTS),
    ("docs", Docs::COMMENTS),
    ("console", Console::COMMENTS),
    ("log", Log::COMMENTS),
    ("metrics", Metrics::COMMENTS),
];

#[test]
fn the_reference_shows_each_settings_comment_and_default() {
    let page = fs::read_to_string(REFERENCE).unwrap().replace("\r\n", "\n");
    let mut expected = page.clone();
    for (section, comments) in SECTIONS {
        replace_table(&mut expected, section, &table(section, comments));
    }

    if env::var_os("UPDATE_DOCS").is_some() {
        fs::write(REFERENCE, expected).unwrap();
    } else {
        assert!(
            page == expected,
            "docs/settings.md is out of date; run `UPDATE_DOCS=1 cargo test reference`"
        );
    }
}

#[test]
fn the_reference_has_every_section() {
    for section in defaults().keys() {
        assert!(SECTIONS.iter().any(|(name, _)| name == section), "add {section} to SECTIONS");
    }
}

#[test]
fn the_settings_that_the_reference_calls_required_are_required() {
    for (section, settings) in required() {
        for key in settings.as_table().unwrap().keys() {
            let mut incomplete = required();
            incomplete[&section].as_table_mut().unwrap().remove(key);

            let error = load(&incomplete).err().unwrap().to_string();

            assert!(error.contains(&format!("{section}.{key} is missing")), "{error}");
        }
    }
}

#[test]
fn the_examples_in_the_reference_load() {
    let page = fs::read_to_string(REFERENCE).unwrap();
    for block in page.split("```toml").skip(1) {
        load(&block.split("```").next().unwrap().parse().unwrap()).unwrap();
    }
}

/// Returns a value for each setting that its section cannot do without.
fn required() -> Table {
    toml! {
        [ldap]
        kind = "openldap"
        urls = ["ldap://ldap.example.org"]
        base = "dc=example,dc=org"
        bind_dn = "cn=reader,dc=example,dc=org"
        bind_password_file = "ldap-secret"
        roles.ROLE_USER = ["cn=Staff,dc=example,dc=org"]

        [oidc]
        issuer = "https://login.example.org"
        audiences = ["axle.api"]
        roles_claim = "roles"
        roles.ROLE_USER = ["reader"]
    }
}

fn load(file: &Table) -> Result<Settings> {
    Sources::text(&file.to_string(), &[]).load()
}

fn defaults() -> Table {
    Table::try_from(load(&required()).unwrap()).unwrap()
}

fn table(section: &str, comments: &[(&str, &str)]) -> String {
    let (required, defaults) = (required(), defaults());
    let mut table = "| Setting | Default | Description |\n| --- | --- | --- |\n".to_owned();
    for (key, comment) in comments {
        let is_required = required.get(section).is_some_and(|keys| keys.get(key).is_some());
        let default = match defaults[section].get(key) {
            _ if is_required => "required".to_owned(),
            None => "none".to_owned(),
            Some(Value::String(text)) => format!("`{text}`"),
            Some(value) => format!("`{value}`"),
        };
        let (description, default) =
            comment.split_once(" Default: ").unwrap_or((comment, &default));
        let description = description.trim().replace('|', "\\|");
        assert!(description.ends_with('.'), "describe {section}.{key}, and end with a full stop");
        table += &format!("| `{section}.{key}` | {default} | {description} |\n");
    }
    table
}

/// Replaces the first table below the section's heading.
fn replace_table(page: &mut String, section: &str, table: &str) {
    let find = |text: &str, from: usize| page[from..].find(text).map(|offset| from + offset + 1);
    let start = find(&format!("\n## {section}\n"), 0).and_then(|heading| find("\n|", heading));
    let start = start.unwrap_or_else(|| panic!("add `## {section}` and a table to {REFERENCE}"));
    let end = find("\n\n", start).unwrap_or(page.len());
    page.replace_range(start..end, table);
}
