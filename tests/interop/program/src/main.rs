//! A program outside the workspace, with a service, an encoder and a token issuer of its own.

use std::borrow::Cow;
use std::sync::Arc;

use axle::poem_openapi::{self, Object};
use axle::ports::{
    Claims, LoginId, OutputEncoder, StoreError, Timestamp, Token, TokenIssuer, Verified,
    async_trait,
};
use axle::{Axle, Call, Fault, Operation, Service};

#[derive(Object)]
struct Greeting {
    text: String,
}

struct Guillemets;

impl OutputEncoder for Guillemets {
    fn encode<'a>(&self, text: &'a str) -> Cow<'a, str> {
        text.replace('<', "‹").replace('>', "›").into()
    }
}

struct LoginAsToken;

#[async_trait]
impl TokenIssuer for LoginAsToken {
    async fn issue(&self, claims: &Claims) -> Result<Token, StoreError> {
        Ok(Token::new(claims.caller.login.0.to_string()))
    }

    async fn verify(&self, token: &Token) -> Result<Option<Verified>, StoreError> {
        let expires_at = Timestamp::from_millis(i64::MAX);
        Ok(token.expose().parse().ok().map(|id| Verified { login: LoginId(id), expires_at }))
    }
}

async fn greet(call: Call, name: String) -> Result<Greeting, Fault> {
    assert!(!name.is_empty(), "a name for the log alone");
    Ok(Greeting { text: format!("Hello, {name}, from {}", call.email()) })
}

fn main() -> std::process::ExitCode {
    let greeter = Service::new("greeter").operation(Operation::new("doGreet", greet));
    Axle::new()
        .service(greeter)
        .token_issuer(Arc::new(LoginAsToken))
        .output_encoder(Arc::new(Guillemets))
        .run()
}
