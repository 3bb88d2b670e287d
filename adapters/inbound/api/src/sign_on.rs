//! The operations of `loginService` with which the console signs on through the identity provider.

use axle_application::identity::{SignOn, SignedOn};
use axle_application::{Application, Error};
use axle_domain::Token;
use axle_gateway::{LoginCall, Operation, Service};
use poem_openapi::Object;

use crate::Status;

type Call = LoginCall<Application>;

pub(crate) fn add_login_operations(service: Service<Application>) -> Service<Application> {
    service
        .operation(
            Operation::fallible("doBeginSignOn", begin)
                .summary("Begin a sign-on at the identity provider"),
        )
        .operation(
            Operation::fallible("doFinishSignOn", finish)
                .summary("Exchange the provider's code for its tokens"),
        )
        .operation(
            Operation::fallible("doRefreshSignOn", refresh)
                .summary("Exchange the provider's refresh token"),
        )
        .operation(
            Operation::fallible("doShowSignOnLogout", show_logout)
                .summary("Show where to log out of the provider"),
        )
}

#[derive(Object)]
#[oai(rename = "Axle.SignOnRedirect", rename_all = "camelCase")]
struct Redirect {
    /// The page to which the provider sends the browser back. It must be registered there
    redirect_uri: String,
}

#[derive(Object)]
#[oai(rename = "Axle.PendingSignOn")]
struct Pending {
    status: Status,
    /// The provider's page to open
    url: String,
    /// The value that the provider must send back with the code
    state: String,
    /// The secret that doFinishSignOn needs
    verifier: String,
}

#[derive(Object)]
#[oai(rename = "Axle.SignOnCode", rename_all = "camelCase")]
struct Code {
    code: String,
    verifier: String,
    redirect_uri: String,
}

#[derive(Object)]
#[oai(rename = "Axle.SignOnRefresh", rename_all = "camelCase")]
struct Refresh {
    refresh_token: String,
}

#[derive(Object)]
#[oai(rename = "Axle.ProviderTokens", rename_all = "camelCase")]
struct Tokens {
    status: Status,
    token: String,
    refresh_token: Option<String>,
    /// Seconds until the token expires
    expires_in: u64,
}

#[derive(Object)]
#[oai(rename = "Axle.SignOnLogout")]
struct Logout {
    status: Status,
    /// The provider's page that ends its session, if it has one
    url: Option<String>,
}

async fn begin(call: Call, redirect: Redirect) -> Result<Pending, Error> {
    let pending = sign_on(&call)?.begin(&redirect.redirect_uri).await?;
    Ok(Pending {
        status: Status::Ok,
        url: pending.url,
        state: pending.state.expose().to_owned(),
        verifier: pending.verifier.expose().to_owned(),
    })
}

async fn finish(call: Call, Code { code, verifier, redirect_uri }: Code) -> Result<Tokens, Error> {
    Ok(sign_on(&call)?
        .finish(&Token::new(code), &Token::new(verifier), &redirect_uri)
        .await?
        .into())
}

async fn refresh(call: Call, refresh: Refresh) -> Result<Tokens, Error> {
    Ok(sign_on(&call)?.refresh(&Token::new(refresh.refresh_token)).await?.into())
}

async fn show_logout(call: Call, redirect: Redirect) -> Result<Logout, Error> {
    Ok(Logout {
        status: Status::Ok,
        url: sign_on(&call)?.logout_url(&redirect.redirect_uri).await?,
    })
}

fn sign_on(call: &Call) -> Result<&SignOn, Error> {
    call.state.sign_on.as_ref().ok_or(Error::BadRequest("single sign-on is not configured"))
}

impl From<SignedOn> for Tokens {
    fn from(SignedOn { grant, expires_in }: SignedOn) -> Self {
        Self {
            status: Status::Ok,
            token: grant.access_token.expose().to_owned(),
            refresh_token: grant.refresh_token.map(|token| token.expose().to_owned()),
            expires_in: expires_in.as_secs(),
        }
    }
}
