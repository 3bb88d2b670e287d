//! A TOTP authenticator app, as a user would have one.

use axle::ports::Clock;
use totp_rs::{Builder, Secret, Totp};

use super::{Client, Reply, TestServer, json, string};

pub struct Authenticator {
    totp: Totp,
    pub secret: String,
    /// The code that confirmed the enrolment.
    pub first_code: String,
    pub recovery_codes: Vec<String>,
}

impl Authenticator {
    /// Creates an app that holds this base32 secret and no recovery codes.
    pub fn with_secret(secret: String) -> Self {
        let totp = Builder::new()
            .with_secret(Secret::try_from_base32(&secret).unwrap())
            .build_noncompliant();
        Self { totp, secret, first_code: String::new(), recovery_codes: Vec::new() }
    }

    pub async fn enrol(server: &TestServer, token: &str, password: &str) -> Self {
        let begun = server
            .call(token, "accountService.doBeginTotp", json!([{ "credentials": password }]))
            .await;
        let mut app = Self::with_secret(begun.member("secret"));
        app.first_code = app.code(server, 0);
        let confirmed = server
            .call(token, "accountService.doConfirmTotp", json!([{ "code": app.first_code }]))
            .await;
        app.recovery_codes =
            confirmed.response()["recoveryCodes"].as_array().unwrap().iter().map(string).collect();
        app
    }

    /// Returns the code for the 30-second step that is `steps` away from the server's time.
    pub fn code(&self, server: &TestServer, steps: i64) -> String {
        self.totp.generate((server.clock.now().millis() / 1000 + steps * 30) as u64).to_string()
    }
}

impl TestServer {
    /// Advances the clock to the start of a TOTP step, so that a test stays within that step. It
    /// skips at least three steps, whose codes may have been used.
    pub fn advance_to_totp_step(&self) {
        let into_step = self.clock.now().millis() as u64 % 30_000;
        self.clock.advance(std::time::Duration::from_millis(120_000 - into_step));
    }
}

impl Client {
    pub async fn log_in_with(&self, email: &str, password: &str, code: &str) -> Reply {
        let login = json!([{ "email": email, "credentials": password, "code": code }]);
        self.call("", "loginService.doLogin", login).await
    }
}
