//! The operations on password links, in `adminService` and `loginService`.

use std::sync::Arc;

use axle_application::{Application, Error};
use axle_domain::{Email, NewPassword, Token};
use axle_gateway::{CoreCall, LoginCall, Operation, Service};
use poem_openapi::Object;
use serde_json::json;

use crate::admin_service::UserName;
use crate::{Status, time};

/// Returns the address of the console's page at which a link's token is used. The token is in the
/// fragment, which a browser sends to no server.
pub fn password_link_url(console_url: &str, token: &Token) -> String {
    format!("{console_url}#/set-password?token={}", token.expose())
}

pub(crate) fn add_admin_operations(
    service: Service<Application>,
    console_url: Option<Arc<str>>,
) -> Service<Application> {
    let create = move |call, user| create(call, user, console_url.clone());
    service.operation(
        Operation::fallible("doCreatePasswordLink", create)
            .summary("Create a link with which someone sets their own password, once")
            .example([json!({ "email": "ada@example.org" })]),
    )
}

pub(crate) fn add_login_operations(service: Service<Application>) -> Service<Application> {
    service.operation(
        Operation::fallible("doSetPassword", set_password)
            .summary("Set a password with the token of a password link"),
    )
}

#[derive(Object)]
#[oai(rename = "Axle.PasswordLink", rename_all = "camelCase")]
struct Link {
    status: Status,
    /// The secret that `doSetPassword` takes
    token: String,
    /// The page at which the user chooses a password. It is absent if the console is turned off
    url: Option<String>,
    expires_at: String,
}

#[derive(Object)]
#[oai(rename = "Axle.PasswordByLink")]
struct PasswordByLink {
    /// The token of a password link
    token: String,
    /// The new password, of at least 8 characters
    credentials: String,
}

#[derive(Object)]
#[oai(rename = "Axle.PasswordSet")]
struct PasswordSet {
    status: Status,
    /// The name with which to log in
    email: String,
}

async fn create(
    call: CoreCall<Application>,
    user: UserName,
    console_url: Option<Arc<str>>,
) -> Result<Link, Error> {
    let email = Email::parse_name(&user.email)?;
    let link = call.state.password_links.create(email, call.authority()).await?;
    Ok(Link {
        status: Status::Ok,
        url: console_url.map(|console| password_link_url(&console, &link.token)),
        token: link.token.expose().to_owned(),
        expires_at: time(link.expires_at),
    })
}

async fn set_password(
    call: LoginCall<Application>,
    input: PasswordByLink,
) -> Result<PasswordSet, Error> {
    let password = NewPassword::parse(input.credentials)?;
    let links = &call.state.password_links;
    let email = links.set_password(Token::new(input.token), password, call.client).await?;
    Ok(PasswordSet { status: Status::Ok, email: email.to_string() })
}
