//! The rules for new passwords.

use crate::support::*;

#[tokio::test]
async fn the_rules_hold_wherever_a_password_is_set() {
    let site = Site::new().with("password.min_length", 10).with("password.refuse_common", true);
    site.add_administrator("ada.lovelace@example.org").await;
    let server = site.serve(&[]).await;
    let token = server.log_in_as("ada.lovelace@example.org").await;

    for (password, cause) in
        [("nine word", "at least 10"), ("Password123", "most common"), ("Ada.Lovelace", "own name")]
    {
        server.change_password(&token, PASSWORD, password).await.assert_fault(422, cause);
        for (operation, email) in [
            ("doCreateUser", "ada.lovelace@other.org"),
            ("doUpdateUser", "ada.lovelace@example.org"),
        ] {
            let user = json!([{ "email": email, "credentials": password }]);
            server
                .call(&token, &format!("adminService.{operation}"), user)
                .await
                .assert_fault(422, cause);
        }
        site.run_with_input("user passwd ada.lovelace@example.org --password-stdin", password)
            .await
            .fails_with(cause);
    }
    site.run("AXLE_PASSWORD__MIN_LENGTH=7 config").await.fails_with("at least 8");
}

#[tokio::test]
async fn without_the_rules_the_command_line_warns() {
    let site = Site::new();
    let add = format!("user add {ADA} --password-stdin");

    site.run_with_input(&add, &"e\u{301}".repeat(4)).await.fails_with("at least 8");
    let outcome = site.run_with_input(&add, "12345678").await;

    assert_has(&outcome.stderr, "password.refuse_common");
    outcome.succeeds();
}
