//! Recovery codes, lost devices, and the lifetime of an enrolment.

use crate::auth::second_factor::{enrolled, status};
use crate::support::*;

suite!(each database:
    codes_are_renewed_only_just_after_this_login_passed_the_second_factor,
    the_last_recovery_code_is_enough_to_enrol_a_new_device,
    only_its_own_login_confirms_a_new_device_and_a_renewal_cancels_it,
    a_code_is_restored_when_the_database_is_back,
    an_enrolment_ends_at_a_password_reset_and_after_ten_minutes,
);

async fn with_password(server: &Client, token: &str, operation: &str) -> Reply {
    let name = format!("accountService.{operation}");
    server.call(token, &name, json!([{ "credentials": PASSWORD }])).await
}

async fn confirm(server: &Client, token: &str, code: &str) -> Reply {
    server.call(token, "accountService.doConfirmTotp", json!([{ "code": code }])).await
}

async fn show(server: &Client, token: &str) -> Value {
    server.call(token, "accountService.doShowTotp", json!([])).await.response()
}

async fn codes_are_renewed_only_just_after_this_login_passed_the_second_factor(site: Site) {
    let (server, earlier, app) = enrolled(&site).await;
    let other_node = site.serve(&[]).await;
    server.clock.advance(10 * MINUTE);
    let login = json!([{ "email": ADA, "credentials": PASSWORD, "code": app.code(&server, 0), "refresh": true }]);
    let (token, refresh) = server.call("", "loginService.doLogin", login).await.tokens();
    let renew = async |node, token| with_password(node, token, "doRenewRecoveryCodes").await;

    renew(&server, &earlier).await.assert_fault(403, "last ten minutes");
    let wrong = json!([{ "credentials": "wrong" }]);
    server
        .call(&token, "accountService.doRenewRecoveryCodes", wrong)
        .await
        .assert_fault(422, "password");
    let renewed = renew(&other_node, &token).await.response()["recoveryCodes"].take();

    // Each character of base 32 holds five bits.
    assert!(string(&renewed[0]).replace('-', "").len() * 5 >= 112);
    assert_eq!(status(&server, &app.recovery_codes[0]).await, "LOGIN FAILED");
    assert_eq!(status(&server, &string(&renewed[0])).await, "OK");
    assert_eq!(show(&server, &token).await["recoveryCodesLeft"], 9);
    server.clock.advance(10 * MINUTE);
    let (refreshed, _) = server.refresh(&refresh).await.tokens();
    renew(&server, &refreshed).await.assert_fault(403, "last ten minutes");
    assert!(site.events().await.contains(&"recovery_codes_renewed".to_owned()));
}

async fn the_last_recovery_code_is_enough_to_enrol_a_new_device(site: Site) {
    let (server, on_lost_device, lost) = enrolled(&site).await;
    let mut token = String::new();
    for (used, code) in lost.recovery_codes.iter().enumerate() {
        let login = server.log_in_with(ADA, PASSWORD, code).await;
        assert_eq!(login.response()["recoveryCodesLeft"], 9 - used);
        token = login.member("token");
    }
    assert_eq!(show(&server, &on_lost_device).await["replaceable"], false);
    assert_eq!(show(&server, &token).await["replaceable"], true);

    let new = Authenticator::with_secret(
        with_password(&server, &token, "doBeginTotp").await.member("secret"),
    );
    server.advance_to_totp_step();
    assert_eq!(status(&server, &new.code(&server, 0)).await, "LOGIN FAILED");
    assert_eq!(status(&server, &lost.code(&server, 0)).await, "OK");
    confirm(&server, &token, &lost.code(&server, 1)).await.assert_fault(422, "code is wrong");
    confirm(&server, &token, &new.code(&server, 0)).await.response();

    assert_eq!(server.status_with(&on_lost_device).await, 401);
    assert_eq!(status(&server, &lost.code(&server, 1)).await, "LOGIN FAILED");
    assert_eq!(status(&server, &new.code(&server, 1)).await, "OK");
    let state = show(&server, &token).await;
    assert_eq!((&state["recoveryCodesLeft"], &state["replaceable"]), (&json!(10), &json!(false)));
}

async fn an_enrolment_ends_at_a_password_reset_and_after_ten_minutes(site: Site) {
    let server = site.serve(&[ADA]).await;
    let begin = async |token: &str| {
        Authenticator::with_secret(
            with_password(&server, token, "doBeginTotp").await.member("secret"),
        )
    };
    let app = begin(&server.log_in_as(ADA).await).await;
    site.run_with_input(&format!("user passwd {ADA} --password-stdin"), PASSWORD).await.succeeds();
    let token = server.log_in_as(ADA).await;
    confirm(&server, &token, &app.code(&server, 0)).await.assert_fault(409, "begin it again");

    let app = begin(&token).await;
    server.clock.advance(10 * MINUTE);
    confirm(&server, &token, &app.code(&server, 0)).await.assert_fault(409, "begin it again");

    let app = begin(&token).await;
    server.clock.advance(9 * MINUTE);
    confirm(&server, &token, &app.code(&server, 0)).await.response();
}

async fn only_its_own_login_confirms_a_new_device_and_a_renewal_cancels_it(site: Site) {
    let (server, owner, app) = enrolled(&site).await;
    let thief = server.log_in_with(ADA, PASSWORD, &app.recovery_codes[0]).await.member("token");
    let new = Authenticator::with_secret(
        with_password(&server, &thief, "doBeginTotp").await.member("secret"),
    );

    assert_eq!(confirm(&server, &owner, &new.code(&server, 0)).await.status, 409);
    with_password(&server, &owner, "doRenewRecoveryCodes").await.response();

    assert_eq!(confirm(&server, &thief, &new.code(&server, 0)).await.status, 409);
    assert_eq!(with_password(&server, &thief, "doRenewRecoveryCodes").await.status, 403);
}

async fn a_code_is_restored_when_the_database_is_back(site: Site) {
    let (server, token, app) = enrolled(&site).await;
    site.add_write_triggers().await;
    site.fail_write(Some(&Write::first("INSERT axle_logins"))).await;
    // The code's use is the only write to the second factor that succeeds.
    site.sql("INSERT INTO test_failure VALUES ('UPDATE axle_second_factors', 1)").await;
    assert_eq!(server.log_in_with(ADA, PASSWORD, &app.recovery_codes[0]).await.status, 503);
    assert_eq!(show(&server, &token).await["recoveryCodesLeft"], 9);

    site.fail_write(None).await;

    eventually("it is back", async || show(&server, &token).await["recoveryCodesLeft"] == 10).await;
    assert_eq!(status(&server, &app.recovery_codes[0]).await, "OK");
}
