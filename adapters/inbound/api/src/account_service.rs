//! Declares `accountService`, with which callers manage their own account.

use axle_application::operations::ACCOUNT_SERVICE;
use axle_application::{Application, Error, accounts};
use axle_domain::{LoginId, NewPassword, Password};
use axle_gateway::{CatalogCall, CoreCall, Operation, Service};
use poem_openapi::Object;
use serde_json::json;
use uuid::Uuid;

use crate::login_list::Logins;
use crate::{DONE, Done, Status, source_names};

type Call = CoreCall<Application>;

pub(crate) fn service(application: Application) -> Service<Application> {
    let change_password = Operation::fallible("doChangePassword", change_password)
        .summary("Change the password, and end the account's other logins")
        .example([json!({ "credentials": "userguide", "newCredentials": "a longer passphrase" })]);
    Service::with_state(ACCOUNT_SERVICE, application)
        .description("The caller's own account.")
        .operation(Operation::fallible("doWhoAmI", who_am_i).summary("Show the caller"))
        .operation(
            Operation::fallible("doListOperations", list_operations)
                .summary("List the operations that the caller may call"),
        )
        .operation(change_password)
        .operation(
            Operation::fallible("doLogoutEverywhere", log_out_everywhere)
                .summary("End every login"),
        )
        .operation(Operation::fallible("doListLogins", list_logins).summary("List the live logins"))
        .operation(Operation::fallible("doEndLogin", end_login).summary("End one login"))
}

#[derive(Object)]
#[oai(rename = "Axle.Identity", rename_all = "camelCase")]
struct Identity {
    status: Status,
    id: Uuid,
    email: String,
    roles: Vec<String>,
    /// The account's id in the table that it was imported from
    imported_id: Option<String>,
    /// Present if this login can do nothing else until it enrols a second factor
    must_enrol: Option<bool>,
    /// The account's roles that this login gets only after a second factor has been enrolled
    withheld_roles: Option<Vec<String>>,
    /// Has `ldap`, `oidc` or both, if the account is linked to a directory or an identity provider
    linked_to: Option<Vec<String>>,
}

#[derive(Object)]
#[oai(rename = "Axle.PasswordChange", rename_all = "camelCase")]
struct PasswordChange {
    /// The current password
    credentials: String,
    /// At least 8 characters
    new_credentials: String,
    /// Ends the calling login too. Use it if that login's tokens may have been copied
    end_this_login: Option<bool>,
    /// Keeps the account's API keys, which are otherwise revoked
    keep_api_keys: Option<bool>,
}

#[derive(Object)]
#[oai(rename = "Axle.OwnLogin")]
struct OwnLogin {
    id: Uuid,
}

#[derive(Object)]
#[oai(rename = "Axle.OperationList")]
struct Operations {
    status: Status,
    /// Each is written as SERVICE/OPERATION
    data: Vec<String>,
}

async fn list_operations(call: CatalogCall<Application>) -> Result<Operations, Error> {
    Ok(Operations { status: Status::Ok, data: call.services.callable_by(&call.caller) })
}

async fn who_am_i(call: Call) -> Result<Identity, Error> {
    let withheld: Vec<_> = call.caller.withheld_roles.iter().map(ToString::to_string).collect();
    Ok(Identity {
        status: Status::Ok,
        id: call.caller.id.0,
        imported_id: call.caller.imported_id.clone(),
        linked_to: source_names(call.state.linking.sources_of_caller(&call.caller).await?),
        withheld_roles: (!withheld.is_empty()).then_some(withheld),
        must_enrol: call.caller.must_enrol.then_some(true),
        email: call.caller.email.to_string(),
        roles: call.caller.roles.names().map(str::to_owned).collect(),
    })
}

async fn change_password(call: Call, change: PasswordChange) -> Result<Done, Error> {
    let change = accounts::PasswordChange {
        current: Password::parse(change.credentials)?,
        new: NewPassword::parse(change.new_credentials)?,
        ends_this_login: change.end_this_login == Some(true),
        keeps_api_keys: change.keep_api_keys == Some(true),
    };
    let changed = call.state.own_account.change_password(call.caller.clone(), change, call.client);
    changed.await.map(|()| DONE)
}

async fn log_out_everywhere(call: Call) -> Result<Done, Error> {
    let ended = call.state.own_account.log_out_everywhere(call.caller.clone(), call.client);
    ended.await.map(|()| DONE)
}

async fn list_logins(call: Call) -> Result<Logins, Error> {
    Ok(Logins::new(call.state.logins.of(&call.caller.email).await?, call.caller.login))
}

async fn end_login(call: Call, login: OwnLogin) -> Result<Done, Error> {
    call.state.logins.end(call.caller.email.clone(), LoginId(login.id), call.authority()).await?;
    Ok(DONE)
}
