//! Declares `adminService`, with which administrators manage every account.

use axle_application::accounts::AccountChange;
use axle_application::operations::ADMIN_SERVICE;
use axle_application::{Application, Error};
use axle_domain::{Email, LoginId, NewPassword, Role, Roles};
use axle_gateway::{CoreCall, Fault, IntoFault, Operation, Service};
use poem_openapi::Object;
use serde_json::json;
use uuid::Uuid;

use crate::access_review::User;
use crate::login_list::Logins;
use crate::{DONE, Done, Status, source_names, time};

type Call = CoreCall<Application>;

pub(crate) fn service(application: Application) -> Service<Application> {
    let email = "ada@example.org";
    let create = Operation::fallible("doCreateUser", create)
        .summary("Create an account")
        .example([json!({ "email": email, "credentials": "a long passphrase" })]);
    let update = Operation::fallible("doUpdateUser", update)
        .summary("Change an account's name, password, roles or state")
        .example([json!({ "email": email, "roles": ["ROLE_ADMIN"] })]);
    let delete = Operation::fallible("doDeleteUser", delete)
        .summary("Delete an account")
        .example([json!({ "email": email })]);
    Service::with_state(ADMIN_SERVICE, application)
        .description("Everyone's accounts.")
        .roles([Role::ADMIN.as_str()])
        .operation(create)
        .operation(update)
        .operation(delete)
        .operation(
            Operation::fallible("doShowUser", show)
                .summary("Show an account, and what may keep it from logging in")
                .example([json!({ "email": email })]),
        )
        .operation(
            Operation::fallible("doUnlockUser", unlock)
                .summary("Clear the failed logins that throttle an account")
                .example([json!({ "email": email })]),
        )
        .operation(
            Operation::fallible("doListLogins", list_logins)
                .summary("List an account's live logins")
                .example([json!({ "email": email })]),
        )
        .operation(
            Operation::fallible("doEndLogin", end_login).summary("End one of an account's logins"),
        )
}

#[derive(Object)]
#[oai(rename = "Axle.NewUser", rename_all = "camelCase")]
struct NewUser {
    email: String,
    /// The password, of at least 8 characters. It is required unless `noPassword` is true
    credentials: Option<String>,
    /// Creates the account without a password, for a password link or for API keys
    no_password: Option<bool>,
    /// The roles to give in addition to ROLE_USER
    roles: Option<Vec<String>>,
}

#[derive(Object)]
#[oai(rename = "Axle.UserChange", rename_all = "camelCase")]
struct UserChange {
    email: String,
    /// A new name. The account keeps its id and its API keys, and its logins end
    new_email: Option<String>,
    /// A new password, which ends the account's logins
    credentials: Option<String>,
    /// Replaces all roles but ROLE_USER
    roles: Option<Vec<String>>,
    /// The roles to give. Other roles stay as they are
    add_roles: Option<Vec<String>>,
    /// The roles to take away. Other roles stay as they are
    remove_roles: Option<Vec<String>>,
    enabled: Option<bool>,
}

#[derive(Object)]
#[oai(rename = "Axle.UserName")]
pub(crate) struct UserName {
    pub(crate) email: String,
}

#[derive(Object)]
#[oai(rename = "Axle.UserLogin")]
struct UserLogin {
    email: String,
    id: Uuid,
}

#[derive(Object)]
#[oai(rename = "Axle.OneUser")]
struct OneUser {
    status: Status,
    user: User,
}

#[derive(Object)]
#[oai(rename = "Axle.UserDetails", rename_all = "camelCase")]
struct UserDetails {
    status: Status,
    user: User,
    created_at: String,
    has_password: bool,
    has_totp: bool,
    /// Has `ldap`, `oidc` or both, if the account is linked to a directory or an identity provider
    linked_to: Option<Vec<String>>,
    /// When throttling ends, if the account's password is refused from some address or its codes are refused
    throttled_until: Option<String>,
    /// Present while the account has a password link that can be used
    password_link_expires_at: Option<String>,
}

async fn create(call: Call, user: NewUser) -> Result<OneUser, Fault> {
    match (user.credentials.is_some(), user.no_password == Some(true)) {
        (false, false) => {
            Err(Fault::new(400, "credentials is missing; give it, or set noPassword to true"))
        }
        (true, true) => Err(Fault::new(422, "give either credentials or noPassword, not both")),
        _ => create_account(call, user).await.map_err(Error::into_fault),
    }
}

async fn create_account(call: Call, user: NewUser) -> Result<OneUser, Error> {
    let email = Email::parse_name(&user.email)?;
    let password = user.credentials.map(NewPassword::parse).transpose()?;
    let roles = Roles::parse(user.roles.unwrap_or_default())?;
    let account = call.state.accounts.create(email, password, roles, call.authority()).await?;
    Ok(OneUser { status: Status::Ok, user: User::new(account, None) })
}

async fn update(call: Call, user: UserChange) -> Result<OneUser, Error> {
    let email = Email::parse_name(&user.email)?;
    let parse_roles = |names: Option<Vec<String>>| -> Result<Vec<_>, _> {
        names.iter().flatten().map(|name| Role::parse(name)).collect()
    };
    let change = AccountChange {
        new_email: user.new_email.as_deref().map(Email::parse_name).transpose()?,
        password: user.credentials.map(NewPassword::parse).transpose()?,
        roles: user.roles.map(Roles::parse).transpose()?,
        add_roles: parse_roles(user.add_roles)?,
        remove_roles: parse_roles(user.remove_roles)?,
        enabled: user.enabled,
        end_logins: false,
    };
    let account = call.state.accounts.update(email, change, call.authority()).await?;
    // The update has already succeeded, so a failure to read the imported id must not fail the
    // call.
    let ids = call.state.accounts.imported_ids(std::slice::from_ref(&account)).await;
    let imported_id = ids.ok().and_then(|mut ids| ids.remove(&account.id));
    Ok(OneUser { status: Status::Ok, user: User::new(account, imported_id) })
}

async fn delete(call: Call, user: UserName) -> Result<Done, Error> {
    let email = Email::parse_name(&user.email)?;
    call.state.accounts.remove(email, call.authority()).await.map(|()| DONE)
}

async fn show(call: Call, user: UserName) -> Result<UserDetails, Error> {
    let listed = call.state.review.show(&Email::parse_name(&user.email)?).await?;
    Ok(UserDetails {
        status: Status::Ok,
        created_at: time(listed.account.created_at),
        has_password: listed.account.password_hash.is_set(),
        linked_to: source_names(listed.facts.sources.clone()),
        has_totp: listed.facts.has_totp,
        throttled_until: call.state.accounts.throttled_until(&listed.account).await?.map(time),
        password_link_expires_at: call
            .state
            .password_links
            .expiry_of(&listed.account)
            .await?
            .map(time),
        user: listed.into(),
    })
}

async fn unlock(call: Call, user: UserName) -> Result<Done, Error> {
    call.state
        .accounts
        .unlock(&Email::parse_name(&user.email)?, call.authority())
        .await
        .map(|()| DONE)
}

async fn list_logins(call: Call, user: UserName) -> Result<Logins, Error> {
    Ok(Logins::new(
        call.state.logins.of(&Email::parse_name(&user.email)?).await?,
        call.caller.login,
    ))
}

async fn end_login(call: Call, login: UserLogin) -> Result<Done, Error> {
    call.state
        .logins
        .end(Email::parse_name(&login.email)?, LoginId(login.id), call.authority())
        .await?;
    Ok(DONE)
}
