//! `axle user import`: password hashes, file encodings and bad rows.

use crate::support::*;

suite!(each token format: springs_users_log_in_and_get_argon2id, a_bad_row_stops_the_whole_import);

const BCRYPT: &str = "$2a$10$dXJ3SW6G7P50lGmMkkmwe.20cQQubK3.HZWzG3YB1tlRy.fqvM/BG";

async fn hash_of(site: &Site, email: &str) -> String {
    site.sql(&format!("SELECT password_hash FROM axle_accounts WHERE email = '{email}'"))
        .await
        .remove(0)
}

async fn springs_users_log_in_and_get_argon2id(site: Site) {
    let table = read_case("spring-users.csv");
    site.write("users.csv", &table);
    assert_eq!(
        site.run("user import users.csv --dry-run").await.succeeds(),
        "Would import 9 accounts\n"
    );
    assert!(!site.path("axle.db").exists());

    site.run("user import users.csv").await.succeeds();

    assert!(hash_of(&site, "noop@example.org").await.starts_with("$argon2id$"));
    let server = site.serve(&[]).await;
    for row in table.lines().skip(1) {
        let (email, is_enabled) = (row.split(',').next().unwrap(), row.ends_with("true"));
        assert_eq!(server.log_in(email, "Password").await.member("status"), "LOGIN FAILED");
        for _ in 0..2 {
            assert_eq!(
                server.log_in(email, "password").await.member("status") == "OK",
                is_enabled,
                "{email}"
            );
        }
        let hash = hash_of(&site, &email.to_lowercase()).await;
        assert_eq!(hash.starts_with("$argon2id$v=19$m=256,t=2,p=1$"), is_enabled, "{email}");
    }
}

async fn a_bad_row_stops_the_whole_import(site: Site) {
    site.add_user(ADA).await;
    let argon2 = "$argon2id$v=19$m=4194304,t=2,p=1$Z8oSjLSH2aKLUMWXQZY1IQ$qImPsOiN030/Bs1h8tQna/nepRBu1VAn1bSh9I7/y2A";
    let rows = [
        (format!("good@x,{BCRYPT},t"), ""),
        (String::new(), ""),
        ("a@x,hunter2,t".into(), "scheme is unknown"),
        ("b@x,{hunter2}5f4dcc3b,t".into(), "scheme is unknown"),
        (format!("c@x,{},t", BCRYPT.replace("$10$", "$31$")), "cost 31"),
        (format!("d@x,\"{argon2}\",t"), "cost is too high"),
        (format!("e@x,{argon2},t"), "more cells than the header"),
        ("f@x,{scrypt}$ff0801$AAAA$AAAAAAAAAAAAAAAAAAAAAA==,t".into(), "cost is too high"),
        ("g@x,{pbkdf2}5d923b44,t".into(), "cut short"),
        (format!("h@x,{},t", &BCRYPT[..50]), "cut short"),
        (format!("{ADA},{BCRYPT},t"), "already has an account"),
        (format!("GOOD@x,{BCRYPT},t"), "on line 2 too"),
        (format!("my hunter2,{BCRYPT},t"), "name@example.org"),
        (format!("i@x,{BCRYPT},"), "`enabled` must be"),
        ("j@x,{noop},t".into(), "empty"),
        (format!("k@x,\"{{noop}}hunter2,t\r\nl@x,{BCRYPT},t"), "quote is not closed"),
    ];
    let text: Vec<_> = rows.iter().map(|(row, _)| row.as_str()).collect();
    site.write("users.csv", format!("email,password,enabled\r\n{}", text.join("\r\n")));

    let outcome = site.run("user import users.csv").await;

    let mut reported = outcome.stderr.lines();
    for (line, (_, cause)) in (2..).zip(&rows).filter(|(_, (_, cause))| !cause.is_empty()) {
        let report = reported.next().unwrap();
        assert!(
            report.starts_with(&format!("line {line}: ")) && report.contains(cause),
            "{report}"
        );
    }
    assert_has(reported.next().unwrap(), "nothing was imported");
    assert!(!outcome.stderr.contains("hunter2"));
    assert_eq!((outcome.code, site.count("axle_accounts").await), (Some(1), 1));
}

#[tokio::test]
async fn a_table_is_read_however_it_was_saved() {
    let table = |separator: &str, no: &str, yes: &str| {
        let rows = [
            "Users of the shop||||".to_owned(),
            String::new(),
            " Enabled |Notes|PASSWORD|E-mail|roles".to_owned(),
            format!("{no}|\"two\nlines\"|{BCRYPT}| bob@example.org |"),
            "||||".to_owned(),
            format!("{yes}||{{noop}}5 € naïve |Zoë@example.org|\"ROLE_A, ROLE_B\""),
        ];
        rows.join("\r\n").replace('|', separator)
    };
    let utf16 =
        |text: String, order: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(order).collect();
    let files: [Vec<u8>; 6] = [
        table(",", "false", "TRUE").into(),
        format!("\u{feff}sep=;\n{}", table(";", "0", "1")).into(),
        table(",", "f", "t").replace("\r\n", "\r").into(),
        utf16(format!("\u{feff}{}", table("\t", "No", "yes")), u16::to_le_bytes),
        utf16(table("\t", "f", "t"), u16::to_be_bytes),
        table(";", "f", "t").chars().map(|c| if c == '€' { 0x80 } else { c as u8 }).collect(),
    ];
    for file in files {
        let site = Site::new();
        site.write("users.csv", file);

        site.run("user import users.csv").await.succeeds();

        let users = site.list("user list").await;
        let users: Value =
            users.iter().map(|it| json!([it["email"], it["enabled"], it["roles"]])).collect();
        let zoe = json!(["zoë@example.org", true, ["ROLE_A", "ROLE_B", "ROLE_USER"]]);
        assert_eq!(users, json!([[BOB, false, ["ROLE_USER"]], zoe]));
        assert_eq!(
            site.serve(&[]).await.log_in("zoë@example.org", "5 € naïve ").await.member("status"),
            "OK"
        );
    }
}

#[tokio::test]
async fn a_file_that_is_no_user_table_is_refused_with_the_cause() {
    let site = Site::new();
    for (file, cause) in [
        ("", "no header row"),
        ("name,secret\na,b", "no header row"),
        ("email,password\n", "no rows"),
        ("email,password,password\na@x,b,c", "twice"),
        ("PK\u{3}\u{4}", "save it as CSV"),
    ] {
        site.write("users.csv", file);
        site.run("user import users.csv").await.fails_with(cause);
    }
}

/// The hashes were made with Python's bcrypt and argon2-cffi.
#[tokio::test]
async fn an_imported_hash_is_checked_against_the_password_as_typed() {
    let site = Site::new();
    let of_72_letters = "$2b$04$Jgq7wwz09XeQEl4em.RXb.CyZcqoZTO0u9q4/YLGAh.D31x/TGQyC";
    let of_a_ligature = "$argon2id$v=19$m=256,t=2,p=1$yAmxtC/5MRsUs4DyfQvu3Q$VSN+d/lhawsGZM6BRPUWJ6TpniTP5L3lZqufJ1M0jUk";
    site.write(
        "users.csv",
        format!("email;password\nlong@x;{of_72_letters}\nraw@x;{of_a_ligature}"),
    );
    site.run("user import users.csv").await.succeeds();
    let server = site.serve(&[]).await;
    let status =
        async |email, password: &str| server.log_in(email, password).await.member("status");

    assert_eq!(status("long@x", &"a".repeat(71)).await, "LOGIN FAILED");
    assert_eq!(status("long@x", &"a".repeat(90)).await, "OK");
    assert_eq!(status("raw@x", "fine password").await, "LOGIN FAILED");
    assert_eq!(status("raw@x", "\u{fb01}ne password").await, "OK");
}

#[tokio::test]
async fn a_hash_with_outdated_costs_is_renewed_and_logs_nobody_out() {
    let site = Site::new();
    let token = site.serve(&[ADA]).await.log_in_as(ADA).await;
    let site = site.with("password.iterations", 3);
    let server = site.serve(&[]).await;

    server.log_in_as(ADA).await;

    let renewed = hash_of(&site, ADA).await;
    assert_has(&renewed, "t=3");
    server.log_in_as(ADA).await;
    assert_eq!((hash_of(&site, ADA).await, server.status_with(&token).await), (renewed, 200));
}
