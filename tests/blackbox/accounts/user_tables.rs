//! `axle user import`, of tables in the shapes that Spring projects have.

use crate::support::*;

suite!(each database: old_ids_are_shown_and_go_with_their_accounts);

pub(super) const PASSWORD: &str = "our-own-pass1";
pub(super) const HASH: &str = "$2a$04$EVUPS4VcPc0IJn4vOXZ/1.tq5FXX5FjLW8n4mWd7mMAMtV80QWcSa";

/// Creates a site with `table` as its `users.csv`. Each `#` in it is replaced by a password hash.
pub(super) fn site_with(table: &str) -> Site {
    let site = Site::new();
    site.write("users.csv", table.replace('#', HASH));
    site
}

/// Runs the import, and returns each account's name, state and roles other than `ROLE_USER`.
pub(super) async fn imported(site: &Site, flags: &str) -> Vec<String> {
    site.run(&format!("user import users.csv {flags}")).await.succeeds();
    let describe = |user: &Value| {
        let roles =
            user["roles"].as_array().unwrap().iter().map(string).filter(|it| it != "ROLE_USER");
        let state = if user["enabled"] == true { "on" } else { "off" }.to_owned();
        Vec::from_iter([string(&user["email"]), state].into_iter().chain(roles)).join(" ")
    };
    site.list("user list").await.iter().map(describe).collect()
}

pub(super) async fn refused(table: &str, flags: &str, mentions: &[&str]) {
    let site = site_with(table);
    let outcome = site.run(&format!("user import users.csv {flags}")).await;
    for mention in mentions {
        assert_has(&outcome.stderr, mention);
    }
    assert!(outcome.code == Some(1) && !site.path("axle.db").exists());
}

#[tokio::test(flavor = "multi_thread")]
async fn every_case_gives_its_accounts_and_their_logins() {
    let cases = read_case("user-tables/expected.jsonl");
    assert_eq!(cases.lines().count(), 12);
    for line in cases.lines() {
        let expected: Value = serde_json::from_str(line).unwrap();
        let site = site_with(&read_case(&format!("user-tables/{}", string(&expected["file"]))));
        let flags: Vec<_> = expected["flags"].as_array().unwrap().iter().map(string).collect();
        if !flags.is_empty() {
            assert_has(&site.run("user import users.csv").await.stderr, &flags[0]);
        }

        site.run(&format!("user import users.csv {}", flags.join(" "))).await.succeeds();

        let (users, server) = (site.list("user list").await, site.serve(&[]).await);
        assert_eq!(users.len(), expected["accounts"].as_object().unwrap().len(), "{line}");
        for user in users {
            let name = string(&user["email"]);
            let right = &expected["accounts"][&name];
            assert_eq!(
                [&user["roles"], &user["enabled"]],
                [&right["roles"], &right["enabled"]],
                "{line}"
            );
            let may_log_in = right["enabled"] == true && right["password"] != false;
            for (password, is_let_in) in
                [("!", false), (PASSWORD, may_log_in), (PASSWORD, may_log_in)]
            {
                assert_eq!(
                    server.log_in(&name, password).await.member("status") == "OK",
                    is_let_in,
                    "{name} in {line}"
                );
            }
        }
    }
}

#[tokio::test]
async fn every_status_column_is_honoured_in_its_polarity() {
    for (header, on, off) in [
        ("isEnabled", "b'1'", "b'0'"),
        ("ACTIVE", "\u{1}", "\0"),
        ("is_account_non_locked", "t", "f"),
        ("Credentials Expired", "N", "Y"),
        ("not_deleted", "1", "0"),
        ("is_deleted", "\\0", "\u{1}"),
        ("disabled", "false", "true"),
        ("deleted_at", "NULL", "2024-05-01 10:00:00"),
    ] {
        let site =
            site_with(&format!("login,pwd,{header},activation_key\na,#,{on},\nb,#,{off},\n"));
        assert_eq!(imported(&site, "").await, ["a on", "b off"], "{header}");
    }
    let site = site_with("login,pwd,locked\na,#,0\nb,#,1");
    assert_eq!(imported(&site, "--column enabled=locked").await, ["a on", "b off"]);
}

#[tokio::test]
async fn what_is_not_certain_stops_the_import_until_a_flag_settles_it() {
    let table = "login,pwd,status,locked_until\na,#,ACTIVE,\nb,#,SUSPENDED,";
    refused(table, "", &["`status` may say", "--ignore-column locked_until"]).await;
    let flags = "--column enabled=status --ignore-column locked_until";
    assert_eq!(imported(&site_with(table), flags).await, ["a on", "b off"]);

    refused("login,username,pwd\na,b,#", "", &["`login` and `username`", "--column name="]).await;
    refused(
        "login,pwd,enabled,active\na,#,1,0",
        "",
        &["`enabled` and `active`", "--column enabled="],
    )
    .await;
    refused("login,pwd,locked\na,#,", "", &["`locked` must be"]).await;
    refused("login,pwd\na,#", "--ignore-column state", &["no column has the header `state`"]).await;
    refused("id,login,pwd\n1,a,#\n1,b,#", "", &["two users have one id"]).await;
    refused("login,pwd,enabled,role\na,#,1,ROLE_A\na,#,0,ROLE_B", "", &["on line 2 too"]).await;
    refused("login,pwd,role\na,#,admin\nb,#,ROLE_ADMIN", "--prefix-roles", &["into ROLE_ADMIN"])
        .await;
    refused("login,pwd\na,{sha512}00", "--scheme noop", &["looks like a hash"]).await;
    refused("login,pwd\na,00", "--scheme rot13", &["--scheme takes"]).await;
    refused("login,pwd,note\na,#,\"x\nb,#,y", "", &["quote is not closed"]).await;
}

#[tokio::test]
async fn roles_come_from_a_join_or_from_a_table_of_their_own() {
    let site = site_with("login,pwd,role_id,role\na,#,1,Super Admin\na,#,2,user:read");
    assert_eq!(imported(&site, "--prefix-roles").await, ["a on ROLE_SUPER_ADMIN ROLE_USER_READ"]);

    for roles in [
        "user_id;authority_name\n2;ROLE_ADMIN\n2;ROLE_A",
        "username,authority\nBoss,ROLE_ADMIN\nboss,ROLE_A",
    ] {
        let site = site_with("id,login,email,pwd\n1,none,n@x,#\n2,boss,b@x,#");
        site.write(
            "roles.csv",
            format!("{roles}\n").replace("boss,", "nobody,").replace("2;ROLE_A\n", "3;ROLE_A\n"),
        );
        assert_has(
            &site.run("user import users.csv --roles roles.csv").await.stderr,
            "line 3 of the roles",
        );
        site.write("roles.csv", roles);
        assert_eq!(
            imported(&site, "--roles roles.csv").await,
            ["b@x on ROLE_A ROLE_ADMIN", "n@x off"]
        );
    }
}

#[tokio::test]
async fn a_dry_run_can_be_checked_by_a_person() {
    let md5 = "f6a1d7656ae84890c3371884cef05ba4";
    let site = site_with(&format!(
        "email,username,pwd,locked,role\na@x,a,#,0,ROLE_A\nb@x,b,{md5},0,b\nc@x,c,{md5},1,c"
    ));

    let faults = site.run("user import users.csv --dry-run").await.stderr;
    let summary =
        site.run("user import users.csv --dry-run --scheme MD5 --prefix-roles").await.stderr;

    for part in [
        "2 rows (lines 3, 4): the password's scheme is unknown; it looks like a digest, so use --known-login",
        "2 rows (lines 3, 4): `roles` must",
    ] {
        assert_has(&faults, part);
    }
    for part in [
        "name     <- email, which wins over username",
        "enabled  <- locked (must be false)",
        "2 enabled, 1 disabled",
        "ROLE_A 1, ROLE_B 1, ROLE_C 1, ROLE_USER 3",
        "MD5 2, bcrypt 1",
        "With a weak hash: 2",
    ] {
        assert_has(&summary, part);
    }
    imported(&site, "--scheme MD5 --prefix-roles").await;
    assert_eq!(site.list("user list --weak").await.len(), 2);
    site.serve(&[]).await.log_in("b@x", PASSWORD).await.member("token");
    assert_eq!(
        Vec::from_iter(site.list("user list --weak").await.iter().map(|it| string(&it["email"]))),
        ["c@x"]
    );
}

async fn old_ids_are_shown_and_go_with_their_accounts(site: Site) {
    site.write("users.csv", format!("id,login,pwd,role\n007,ann,{HASH},ROLE_ADMIN\n8,bob,{HASH},"));
    site.run("user import users.csv").await.succeeds();
    let server = site.serve(&[]).await;
    let token = server.log_in("Ann", PASSWORD).await.member("token");

    assert_eq!(
        server.call(&token, "accountService.doWhoAmI", json!([])).await.member("importedId"),
        "007"
    );
    let listed = server.call(&token, "adminService.doListUsers", json!([])).await.response();
    assert_eq!(listed["data"][1]["importedId"], "8");
    assert_eq!(site.list("user list").await[0]["importedId"], "007");
    site.run("user remove bob").await.succeeds();
    assert_eq!(site.count("axle_imported_ids").await, 1);
}
