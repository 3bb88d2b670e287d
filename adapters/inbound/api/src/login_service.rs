//! Declares `loginService`, which issues, refreshes and revokes tokens.

use axle_application::operations::LOGIN_SERVICE;
use axle_application::{Application, Error};
use axle_domain::{Grant, LoginRequest, LoginResponse, Token};
use axle_gateway::{LoginCall, Operation, Service};
use poem_openapi::Object;
use serde_json::json;
use uuid::Uuid;

use crate::{DONE, Done, Status};

type Call = LoginCall<Application>;

pub(crate) fn service(application: Application) -> Service<Application> {
    let guide = json!({ "email": "java-dev@axis.apache.org", "credentials": "userguide" });
    Service::with_state(LOGIN_SERVICE, application)
        .description("Issues tokens. It is the only service that can be called without one.")
        .operation(Operation::fallible("doLogin", log_in).summary("Log in").example([guide]))
        .operation(Operation::fallible("doRefresh", refresh).summary("Exchange a refresh token"))
        .operation(Operation::fallible("doLogout", log_out).summary("End the login of a token"))
}

#[derive(Object)]
#[oai(rename = "Axle.Login")]
struct Login {
    email: Option<String>,
    /// The password
    credentials: Option<String>,
    /// A code from the authenticator app, or a recovery code
    code: Option<String>,
    /// Whether to issue a refresh token too
    refresh: Option<bool>,
}

#[derive(Object)]
#[oai(rename = "Axle.Tokens", rename_all = "camelCase")]
struct Tokens {
    status: Status,
    token: Option<String>,
    refresh_token: Option<String>,
    /// Seconds until the token expires
    expires_in: Option<u64>,
    /// The number of unused recovery codes, if this login has used one
    recovery_codes_left: Option<usize>,
    /// The request id
    uuid: Option<Uuid>,
}

#[derive(Object)]
#[oai(rename = "Axle.Refresh", rename_all = "camelCase")]
struct Refresh {
    refresh_token: Option<String>,
}

#[derive(Object)]
#[oai(rename = "Axle.Logout", rename_all = "camelCase")]
struct Logout {
    /// An access token or a refresh token. If neither member is given, the bearer token is used
    token: Option<String>,
    refresh_token: Option<String>,
}

async fn log_in(call: Call, login: Login) -> Result<Tokens, Error> {
    let Login { email, credentials, code, refresh } = login;
    let request =
        LoginRequest::parse(email.as_deref(), credentials, code.as_deref(), refresh == Some(true));
    let Some(request) = request else { return Ok(Tokens::status_only(Status::Failed)) };
    let tokens = match call.state.log_in.run(request, call.client).await? {
        LoginResponse::Granted(grant) => grant.into(),
        LoginResponse::Denied => Tokens::status_only(Status::LoginFailed),
        LoginResponse::CodeRequired => Tokens::status_only(Status::CodeRequired),
        LoginResponse::Malformed => return Ok(Tokens::status_only(Status::Failed)),
    };
    Ok(Tokens { uuid: Some(call.client.request_id), ..tokens })
}

async fn refresh(call: Call, refresh: Refresh) -> Result<Tokens, Error> {
    let token = Token::new(refresh.refresh_token.unwrap_or_default());
    Ok(call.state.refresh.run(token, call.client).await?.into())
}

async fn log_out(call: Call, logout: Logout) -> Result<Done, Error> {
    let named = [logout.token, logout.refresh_token].into_iter().flatten();
    let mut tokens: Vec<_> =
        named.filter(|token| !token.trim().is_empty()).map(Token::new).collect();
    if tokens.is_empty() {
        let missing = "name the login with `token`, `refreshToken` or a bearer header";
        tokens.push(call.bearer.ok_or(Error::BadRequest(missing))?);
    }
    call.state.log_out.run(tokens, call.client).await?;
    Ok(DONE)
}

impl Tokens {
    fn status_only(status: Status) -> Self {
        Self {
            status,
            token: None,
            refresh_token: None,
            expires_in: None,
            recovery_codes_left: None,
            uuid: None,
        }
    }
}

impl From<Grant> for Tokens {
    fn from(Grant { token, renewal, recovery_codes_left }: Grant) -> Self {
        Self {
            token: Some(token.expose().to_owned()),
            expires_in: renewal.as_ref().map(|renewal| renewal.expires_in.as_secs()),
            refresh_token: renewal.map(|renewal| renewal.refresh_token.expose().to_owned()),
            recovery_codes_left,
            ..Self::status_only(Status::Ok)
        }
    }
}
