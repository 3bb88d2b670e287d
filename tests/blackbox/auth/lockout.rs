//! Throttling and bad data do not lock an account's owner out.

use crate::auth::throttling::fail;
use crate::support::*;

suite!(each database:
    a_reset_or_an_unlock_lifts_the_throttle,
    a_good_login_clears_one_count_and_no_other,
    an_address_stops_being_familiar,
    a_row_with_bad_roles_is_named_and_the_others_stay_usable,
);

async fn a_reset_or_an_unlock_lifts_the_throttle(site: Site) {
    site.add_administrator(ADA).await;
    let server = site.serve(&[BOB]).await;
    let admin = server.log_in_as(ADA).await;

    for operation in ["adminService.doUnlockUser", "adminService.doUpdateUser"] {
        fail(&server, BOB, 10).await;
        assert_eq!(server.log_in(BOB, PASSWORD).await.status, 429);
        server
            .call(&admin, operation, json!([{ "email": BOB, "credentials": PASSWORD }]))
            .await
            .response();
        assert_eq!(site.sql("SELECT email FROM axle_familiar_networks").await, [ADA]);
        server.log_in_as(BOB).await;
    }
}

async fn a_good_login_clears_one_count_and_no_other(site: Site) {
    let site = site.with("throttle.per_address", 13);
    let server = site.serve(&[ADA]).await;
    for _ in 0..12 {
        fail(&server, ADA, 1).await;
        server.log_in_as(ADA).await;
    }

    fail(&server, ADA, 1).await;

    assert_eq!(server.log_in(ADA, PASSWORD).await.status, 429, "the address has had 13 failures");
}

async fn an_address_stops_being_familiar(site: Site) {
    let site = site.behind_a_proxy().with("throttle.from_strangers", 3);
    let server = site.serve(&[ADA]).await;
    let (old, home) = (server.from("192.0.2.1"), server.from("192.0.2.2"));
    old.log_in_as(ADA).await;
    home.log_in_as(ADA).await;
    server.clock.advance(60 * DAY);
    home.log_in_as(ADA).await;
    site.advance_and_purge(&server, 31 * DAY).await;

    fail(&server.from("192.0.2.3"), ADA, 3).await;

    assert_eq!(
        [old.log_in(ADA, PASSWORD).await.status, home.log_in(ADA, PASSWORD).await.status],
        [429, 200]
    );
}

async fn a_row_with_bad_roles_is_named_and_the_others_stay_usable(site: Site) {
    let server = site.serve(&[ADA, BOB, "eve@example.org"]).await;
    site.sql(&format!(
        "UPDATE axle_accounts SET roles = 'ROLE_USER, ROLE_ADMIN' WHERE email <> '{BOB}'"
    ))
    .await;

    assert_has(&site.run("user list").await.stderr, &format!("the email \"{ADA}\" has bad roles"));
    assert_eq!(server.log_in(ADA, PASSWORD).await.member("status"), "LOGIN FAILED");
    server.log_in_as(BOB).await;
    site.run("user remove eve@example.org").await.succeeds();
    site.run(&format!("user enable {ADA}")).await.succeeds();
    assert_eq!(site.list("user list").await[0]["roles"], json!(["ROLE_ADMIN", "ROLE_USER"]));
}

#[tokio::test]
async fn guesses_at_a_name_do_not_count_against_its_later_account() {
    let site = Site::new();
    let server = site.serve(&[]).await;
    fail(&server, ADA, 10).await;

    site.add_user(ADA).await;

    server.log_in_as(ADA).await;
}

#[tokio::test]
async fn a_typo_past_bcrypts_72_bytes_does_not_become_the_password() {
    let (site, passphrase) = (Site::new(), "a".repeat(91));
    site.write(
        "users.csv",
        format!("email,password\n{ADA},{}\n", bcrypt::hash(&passphrase[..72], 4).unwrap()),
    );
    site.run("user import users.csv").await.succeeds();
    let server = site.serve(&[]).await;

    server.log_in(ADA, &format!("{}b", &passphrase[..90])).await.member("token");

    assert_eq!(server.log_in(ADA, &passphrase).await.member("status"), "OK");
}
