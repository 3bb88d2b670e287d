//! `axle user import`, of tables that it could get wrong without noticing.

use super::user_tables::{HASH, PASSWORD, imported, refused, site_with};
use crate::support::*;

suite!(each database: replacing_redoes_an_import_for_unused_accounts, second_factors_come_along);

const MD5: &str = "f6a1d7656ae84890c3371884cef05ba4";
const SECRET: &str = "JBSWY3DPEHPK3PXP";

/// Imports a case with these flags. If that succeeds, it checks every account with a real login.
async fn is_imported_rightly(folder: &str, case: &Value, flags: &Value) -> bool {
    let path = format!("{}/cases/{folder}/{}", env!("CARGO_MANIFEST_DIR"), string(&case["file"]));
    let site = Site::new();
    site.write("users.csv", std::fs::read(path).unwrap());
    let flags = Vec::from_iter(flags.as_array().unwrap().iter().map(string)).join(" ");

    let outcome = site.run_with_input(&format!("user import users.csv {flags}"), PASSWORD).await;

    if outcome.code != Some(0) {
        assert!(outcome.code == Some(1) && !site.path("axle.db").exists(), "{}", outcome.stderr);
        return false;
    }
    let (users, server) = (site.list("user list").await, site.serve(&[]).await);
    let mut found = json!({});
    for user in users {
        let name = string(&user["email"]);
        assert_ne!(server.log_in(&name, "wrong").await.member("status"), "OK");
        let may_log_in = server.log_in(&name, PASSWORD).await.member("status") == "OK";
        assert_eq!(user["enabled"], may_log_in, "{name} in {case}");
        found[name] = json!({ "roles": user["roles"], "enabled": may_log_in });
    }
    assert_eq!(found, case["accounts"], "{case}");
    for weak in site.list("user list --weak").await {
        assert_eq!(weak["enabled"], false, "a login did not replace the hash of {weak}");
    }
    true
}

#[tokio::test(flavor = "multi_thread")]
async fn a_first_try_is_right_or_refused_and_the_flags_give_the_accounts() {
    for (folder, count) in [("more-user-tables", 11), ("foreign-user-tables", 5)] {
        let cases = read_case(&format!("{folder}/expected.jsonl"));
        assert_eq!(cases.lines().count(), count);
        for line in cases.lines() {
            let case: Value = line.parse().unwrap();
            is_imported_rightly(folder, &case, &case["first_try"]).await;
            if !case["flags"].is_null() {
                assert!(is_imported_rightly(folder, &case, &case["flags"]).await, "{line}");
            }
        }
    }
}

#[tokio::test]
async fn a_possible_status_is_shown_with_its_counts_and_the_flags_to_choose_from() {
    let table = "login,pwd,Zustand Konto\na,#,A\nb,#,A\nc,#,X\nd,#,NULL";
    let choices = [
        r#""a" for 2 users, "x" for 1 user, nothing for 1 user"#,
        "--enabled-when 'Zustand Konto=a'",
        "--ignore-column 'Zustand Konto'",
    ];
    refused(table, "", &choices).await;
    refused(table, "--enabled-when zustandkonto=B", &["none of the values"]).await;
    let accounts = imported(&site_with(table), "--enabled-when zustandkonto=A,").await;
    assert_eq!(accounts, ["a on", "b on", "c off", "d on"]);
    refused("login,pwd,del_flag\na,#,0", "--column enabled=del_flag", &["the opposite"]).await;

    let site = site_with("login,pwd,enabled,vip\na,#,1,0\nb,#,1,1");
    assert_has(&site.run("user import users.csv").await.stderr, "warning: `vip` is not read");
    let join = "login,pwd,city,role\na,#,Rome,ROLE_A\na,#,Rome,ROLE_B\nb,#,Oslo,ROLE_A";
    assert_eq!(imported(&site_with(join), "").await, ["a on ROLE_A ROLE_B", "b on ROLE_A"]);
}

#[tokio::test]
async fn a_known_login_must_match_and_shows_the_recipe() {
    let site = site_with(&read_case("more-user-tables/wso2.tsv"));
    let columns = "--column name=UM_USER_NAME --column password=UM_USER_PASSWORD";
    let import = async |flags: &str, password: &str| {
        let line = format!("user import users.csv --dry-run {columns} {flags}");
        site.run_with_input(&line, password).await
    };
    let known = "--ignore-column UM_ROLE_NAME --known-login ann --password-stdin";

    import(known, "another password").await.fails_with("no known recipe");
    import("--known-login nobody --password-stdin", PASSWORD)
        .await
        .fails_with("no row has the name");
    assert_has(
        &import("--scheme SHA-256", "").await.stderr,
        "how its salt was used; --known-login",
    );
    let report = import(known, PASSWORD).await.stderr;
    assert_has(&report, "Recipe: SHA-256 of password + salt, 1 round, in base64");
    assert_has(&report, "With a weak hash: 2");

    let bcrypt = site_with("login,pwd\nann,#");
    let line = "user import users.csv --known-login ann --password-stdin";
    bcrypt.run_with_input(line, "another password").await.fails_with("does not match");
    bcrypt.run_with_input(line, PASSWORD).await.succeeds();
}

#[tokio::test]
async fn digests_are_neither_taken_on_trust_nor_as_plain_text() {
    let different = format!("login,pwd\na,{MD5}\nb,{}", MD5.replace('f', "0"));
    refused(&different, "--scheme MD5", &["--known-login", "--trust-scheme"]).await;
    refused(&different, "--scheme noop", &["look like digests"]).await;

    let outcome =
        site_with(&different).run("user import users.csv --scheme MD5 --trust-scheme").await;

    assert_has(&outcome.stderr, "--known-login NAME checks that");
    outcome.succeeds();
}

#[tokio::test]
async fn roles_are_renamed_or_dropped_and_need_a_letter() {
    let table = "login,pwd,role\na,#,1\nb,#,admin";
    refused(table, "--prefix-roles", &[r#"the role "1" has no letter; --map-role"#]).await;
    refused(table, "--prefix-roles --map-role 1=ROLE_1", &["without a letter"]).await;
    refused(table, "--prefix-roles --map-role 1= --map-role Admin=", &["no user has the role"])
        .await;
    let accounts = imported(&site_with(table), "--map-role 1=ROLE_A --map-role admin=").await;
    assert_eq!(accounts, ["a on ROLE_A", "b on"]);
}

async fn second_factors_come_along(site: Site) {
    refused(&format!("login,pwd,geheim\na,#,{SECRET}"), "", &["--column totp=geheim"]).await;
    refused("login,pwd,mfa\na,#,1", "", &["--ignore-column mfa"]).await;
    refused("login,pwd,totp_secret\na,#,0189", "", &["base32"]).await;
    let table =
        format!("login,pwd,totp_secret,using_2fa\na,{HASH},{SECRET},1\nb,{HASH},{SECRET},0");
    refused(&table, "", &["--column totp-enabled=using_2fa"]).await;
    site.write("users.csv", table);

    imported(&site, "--column totp-enabled=using_2fa").await;

    let server = site.serve(&[]).await;
    assert_eq!(server.log_in("a", PASSWORD).await.member("status"), "CODE REQUIRED");
    let code = Authenticator::with_secret(SECRET.to_owned()).code(&server, 0);
    assert_eq!(server.log_in_with("a", PASSWORD, &code).await.member("status"), "OK");
    assert_eq!(server.log_in("b", PASSWORD).await.member("status"), "OK");
}

#[tokio::test]
async fn a_file_that_cannot_be_read_says_what_it_is_and_what_to_do() {
    refused("<?xml version='1.0'?>\n<users/>", "", &["this is XML"]).await;
    refused(r#"[{"email":"a","password":"b"}]"#, "", &["this is JSON"]).await;
    refused("ann:#\nbob:#\n", "", &["this is an htpasswd file"]).await;
    refused("login,pwd\na,#", "--charset klingon", &["--charset takes"]).await;
    let between_quotes = "login,pwd,note\na,x,\"one\nb,x,two\nc,x,three\"";
    refused(between_quotes, "--scheme noop", &["quote is not closed"]).await;

    let rows: String = (0..70).map(|number| format!("u{number},$6$a$b\n")).collect();
    let site = site_with(&format!("login,pwd\nann,#\n{rows}"));
    let errors = site.run("user import users.csv").await.stderr;
    assert_eq!(errors.matches("--drop-passwords").count(), 50);
    assert_has(&errors, "70 errors in all");
    let outcome = site.run("user import users.csv --drop-passwords").await;
    assert_has(&outcome.stderr, "Without a password: 70");
    assert_eq!(outcome.succeeds(), "Imported 71 accounts\n");
}

async fn replacing_redoes_an_import_for_unused_accounts(site: Site) {
    let write = |names: &str, state: u8| {
        let rows =
            names.split(' ').map(|name| format!("{name},{name},{{noop}}{PASSWORD},{state}\n"));
        site.write("users.csv", format!("id,login,pwd,enabled\n{}", String::from_iter(rows)));
    };
    write("changed fresh keyed other used", 1);
    imported(&site, "").await;
    site.run("user add local --no-password").await.succeeds();
    site.run("user grant changed ROLE_A").await.succeeds();
    site.run("apikey create keyed --name x").await.succeeds();
    site.serve(&[]).await.log_in("used", PASSWORD).await.member("token");

    write("changed fresh keyed local used", 0);
    let errors = site.run("user import users.csv --replace").await.stderr;
    assert_eq!(errors.matches("has been used or changed").count(), 4, "{errors}");
    write("fresh new", 0);
    assert_has(&site.run("user import users.csv").await.stderr, "--replace replaces it");

    let accounts = imported(&site, "--replace").await;

    let expected = [
        "changed on ROLE_A",
        "fresh off",
        "keyed on",
        "local on",
        "new off",
        "other on",
        "used on",
    ];
    assert_eq!(accounts, expected);
    assert_eq!(site.count("axle_imported_ids").await, 6);
}

#[tokio::test]
async fn disguised_statuses_digests_and_second_factors_are_refused_too() {
    for header in ["zugangspassiv", "api_key", ""] {
        let table = format!("login,pwd,{header}\na,#,n\nb,#,n\nc,#,blocked by an administrator");
        refused(&table, "", &["may say who can log in"]).await;
    }
    refused("login,pwd,not_active\na,#,0", "--column enabled=not_active", &["the opposite"]).await;
    refused(
        &format!("login,pwd\na,0x{MD5}\nb,{MD5}:salt\nc,*"),
        "--scheme noop",
        &["line 3: the password looks like a hash", "line 4: most passwords look like hashes"],
    )
    .await;
    for secret in [SECRET.to_lowercase(), format!("otpauth://totp/a?secret={SECRET}")] {
        refused(&format!("login,pwd,x\na,#,{secret}\nb,#,none"), "", &["a second factor"]).await;
    }
    let negated = format!("login,pwd,totp_secret,mfa_disabled\na,#,{SECRET},0");
    refused(&negated, "--column totp-enabled=mfa_disabled", &["the opposite"]).await;
    let join = "login,pwd,role,role_weg\na,#,ROLE_A,0\na,#,ROLE_ADMIN,1";
    refused(join, "", &["which roles are in force"]).await;

    let site = site_with("login,pwd,alt\na,#,sommer2020\nb,#,sommer2020\nc,#,x");
    assert!(!site.run("user import users.csv").await.stderr.contains("sommer"));
    site.write("roles.csv", "login,role,weg\na,ROLE_A,0\na,ROLE_ADMIN,1");
    site.run("user import users.csv --ignore-column alt --roles roles.csv")
        .await
        .fails_with("in force");

    let known = "user import users.csv --known-login a --password-stdin";
    let unsalted_first = site_with(&format!("login,pwd,salt\na,{MD5},\nb,{MD5},cd"));
    assert_has(&unsalted_first.run_with_input(known, PASSWORD).await.stderr, "login who has one");
    site_with("login,pwd,active\na,#,0")
        .run_with_input(known, PASSWORD)
        .await
        .fails_with("as disabled");
}

#[tokio::test]
async fn a_known_login_vouches_only_for_values_like_its_own() {
    let import = async |table: &str, name: &str, password: &str| {
        let flags = format!("--dry-run --scheme noop --known-login {name} --password-stdin");
        site_with(table).run_with_input(&format!("user import users.csv {flags}"), password).await
    };
    for own in [HASH, PASSWORD] {
        let table = format!("login,pwd\nann,{own}\nbob,{MD5}\ncy,{MD5}");
        assert_has(&import(&table, "ann", PASSWORD).await.stderr, "a user who has such a digest");
        import(&table, "bob", PASSWORD).await.succeeds();
    }
    let generated = "login,pwd\nann,5d2e19393cc5ef67\nbob,6e3f20404dd6fa78";
    import(generated, "ann", "5d2e19393cc5ef67").await.succeeds();
}

#[tokio::test]
async fn a_hash_of_an_unknown_scheme_is_never_offered_or_read_as_plain_text() {
    for hash in [
        "$P$BZlPX7NIx8MYpXokBW2AGsN7i.aUOt0",
        "pbkdf2_sha256$260000$abcd$zpmrQR53rOa/KH9voCs4RdRSY1b3Qu8qNC4P0KEUyu8=",
        "zpmrQR53rOa/KH9voCs4RdRSY1b3Qu8qNC4P0KEUyu85Vzm1ltbCwMn7KysMgFkf",
        "5d2e19393cc5ef67",
    ] {
        let advice = site_with(&format!("login,pwd\na,{hash}")).run("user import users.csv").await;
        assert!(advice.stderr.contains("--drop-passwords") && !advice.stderr.contains("noop"));
        let table = format!("login,pwd\na,{hash}\nb,{PASSWORD}\nc,Pa$$w0rd$");
        refused(&table, "--scheme noop", &["line 2: the password looks like a hash"]).await;
        let line = "user import users.csv --dry-run --scheme noop --drop-passwords";
        assert_has(&site_with(&table).run(line).await.stderr, "Without a password: 1,");
    }
}

#[tokio::test]
async fn a_table_of_crypt_hashes_is_not_read_as_plain_text() {
    let hashes = "login,pwd\na,x9hwWLFJkHo0M\nb,KqnzIPRYlqlxM\nc,.e6KL7HrPMy2w";
    refused(hashes, "--scheme noop", &["most passwords look like hashes", "--drop-passwords"])
        .await;
    for rows in ["a,x9hwWLFJkHo0M\nb,*\nc,!!\nd,x", "a,!x9hwWLFJkHo0M", "a,_J9..rasmBYk8r9AiWNc"] {
        refused(&format!("login,pwd\n{rows}"), "--scheme noop", &["look like hashes"]).await;
    }
    let proven = "user import users.csv --scheme noop --known-login z --password-stdin";
    let mixed = site_with(&format!("{hashes}\nz,{PASSWORD}"));
    assert_has(&mixed.run_with_input(proven, PASSWORD).await.stderr, "look like hashes");
    let alike = site_with("login,pwd\na,SummerRain202\nz,MyFourKittens");
    alike.run_with_input(proven, "MyFourKittens").await.succeeds();

    let passwords = format!("login,pwd\na,{PASSWORD}\nb,MyThreeKitten\nc,MyFourKittens");
    assert_eq!(imported(&site_with(&passwords), "--scheme noop").await, ["a on", "b on", "c on"]);
}

#[tokio::test]
async fn a_mark_among_empty_cells_may_be_a_status() {
    for rows in ["a,#,\noff,#,X", "a,#,\nb,#,\noff,#,seit Mai"] {
        let table = format!("login,pwd,gesperrt\n{rows}");
        refused(&table, "", &["--enabled-when gesperrt= "]).await;
        let accounts = imported(&site_with(&table), "--enabled-when gesperrt=").await;
        assert_eq!([&accounts[0], accounts.last().unwrap()], ["a on", "off off"]);
    }
}

#[tokio::test]
async fn a_negative_column_is_not_read_as_enabled() {
    for header in ["del_yn", "del", "userDel", "expired_flg", "blacklisted"] {
        let table = format!("login,pwd,{header}\na,#,N\noff,#,Y");
        refused(&table, &format!("--column enabled={header}"), &["means the opposite"]).await;
    }
    let foreign = "login,pwd,gesperrt\na,#,0\nb,#,0\noff,#,1";
    refused(foreign, "--column enabled=gesperrt", &["--enabled-when gesperrt=0"]).await;

    let site = site_with("login,pwd,estado_del_usuario\na,#,1\noff,#,0");
    assert_eq!(imported(&site, "--column enabled=estado_del_usuario").await, ["a on", "off off"]);
    let site = site_with("login,pwd,active_yn\noff,#,N");
    assert_eq!(imported(&site, "--column enabled=active_yn").await, ["off off"]);
}

#[tokio::test]
async fn codes_beside_a_role_may_say_that_it_is_not_in_force() {
    let site = site_with("login,pwd\nann,#\nbob,#");
    let line = "user import users.csv --roles roles.csv";
    for (header, yes, no) in [("gueltig", "ja", "nein"), ("del", "0", "2"), ("void", "", "X")] {
        let grants = format!("ann,ROLE_A,{yes}\nbob,ROLE_A,{yes}\nbob,ROLE_ADMIN,{no}");
        site.write("roles.csv", format!("login,role,{header}\n{grants}"));
        site.run(line).await.fails_with(&format!("`{header}` may say which roles are in force"));
        let join = format!("login,pwd,role,role_{header}\n{}", grants.replace(",ROLE", ",#,ROLE"));
        refused(&join, "", &["which roles are in force"]).await;
    }
    site.write("roles.csv", "login,role,bis\nann,ROLE_A,\nbob,ROLE_ADMIN");
    assert_has(&site.run(line).await.stderr, "the row ends before `bis`");

    site.write("roles.csv", "login,role,description\nann,ROLE_A,Staff\nbob,ROLE_B,Sales");
    assert_eq!(imported(&site, "--roles roles.csv").await, ["ann on ROLE_A", "bob on ROLE_B"]);
}

#[tokio::test]
async fn a_second_factor_is_noticed_however_it_is_written() {
    let spaced = "login,pwd,secret\na,#,JBSW Y3DP EHPK 3PXP";
    refused(spaced, "", &["--column totp=secret"]).await;
    imported(&site_with(spaced), "--column totp=secret").await;
    for header in ["two_step_secret", "user_otp_key", "userOtpKey", "secret"] {
        let table = format!("login,pwd,{header}\na,#,3132333435363738393031323334353637383930");
        refused(&table, "", &["base32", "--ignore-column"]).await;
    }
    let harmless = format!("login,pwd,forgot_password,street\na,#,{MD5},27 long acre gardens west");
    assert_eq!(imported(&site_with(&harmless), "").await, ["a on"]);
}

#[tokio::test]
async fn an_otpauth_uri_is_imported_only_if_its_codes_would_match() {
    let table = format!("login,pwd,otp_uri\na,#,otpauth://totp/x?digits=6&secret={SECRET}");
    let flags = "--column totp=otp_uri";
    refused(&table, "", &[flags]).await;
    for parameter in ["algorithm=SHA256", "digits=8", "period=60"] {
        refused(&format!("{table}&{parameter}"), flags, &["six digits", "empty the cell"]).await;
    }
    refused(&table.replace("//totp", "//hotp"), flags, &["is not for TOTP"]).await;
    let site = site_with(&table);

    imported(&site, flags).await;

    let server = site.serve(&[]).await;
    assert_eq!(server.log_in("a", PASSWORD).await.member("status"), "CODE REQUIRED");
    let code = Authenticator::with_secret(SECRET.to_owned()).code(&server, 0);
    assert_eq!(server.log_in_with("a", PASSWORD, &code).await.member("status"), "OK");
}

#[tokio::test]
async fn conditions_that_exclude_each_other_are_refused() {
    let table = "login,pwd,status,site\na,#,a,1\nb,#,t,2\nc,#,x,2";
    let merged = "--enabled-when status=a,t";
    refused(table, "--enabled-when status=a --enabled-when STATUS=t", &[merged]).await;
    refused(table, "--enabled-when status=a --enabled-when site=2", &["no user would be"]).await;
    assert_eq!(imported(&site_with(table), merged).await, ["a on", "b on", "c off"]);
}

#[tokio::test]
async fn a_row_must_reach_every_cell_that_restricts_access() {
    for (header, flags) in [("deleted_at", ""), ("totp_secret", ""), ("x", "--enabled-when x=")] {
        let cause = format!("line 3: the row ends before `{header}`");
        refused(&format!("login,pwd,{header}\na,#,\noff,#"), flags, &[&cause]).await;
    }
    assert_eq!(imported(&site_with("login,pwd,enabled,note\na,#,1"), "").await, ["a on"]);
}
