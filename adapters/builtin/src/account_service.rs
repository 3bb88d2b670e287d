//! `accountService`.

use axle_application::Error;
use axle_application::accounts::OwnAccount;
use axle_domain::{NewPassword, Password};
use axle_service::{CoreCall, Operation, Service};
use poem_openapi::Object;
use serde_json::json;
use uuid::Uuid;

use crate::{DONE, Done, Status};

type Call = CoreCall<OwnAccount>;

pub(crate) fn service(own_account: OwnAccount) -> Service<OwnAccount> {
    let change_password = Operation::fallible("doChangePassword", change_password)
        .summary("Change the password, and end the account's other logins")
        .example([json!({ "credentials": "userguide", "newCredentials": "a longer passphrase" })]);
    Service::with_state("accountService", own_account)
        .description("The caller's own account.")
        .operation(Operation::fallible("doWhoAmI", who_am_i).summary("Show the caller"))
        .operation(change_password)
        .operation(Operation::fallible("doLogoutEverywhere", log_out).summary("End every login"))
}

#[derive(Object)]
#[oai(rename = "Axle.Identity")]
struct Identity {
    status: Status,
    id: Uuid,
    email: String,
    roles: Vec<String>,
}

#[derive(Object)]
#[oai(rename = "Axle.PasswordChange", rename_all = "camelCase")]
struct PasswordChange {
    /// The current password
    credentials: String,
    /// At least 8 characters
    new_credentials: String,
}

async fn who_am_i(call: Call) -> Result<Identity, Error> {
    Ok(Identity {
        status: Status::Ok,
        id: call.caller.id.0,
        email: call.caller.email.to_string(),
        roles: call.caller.roles.names().map(str::to_owned).collect(),
    })
}

async fn change_password(call: Call, change: PasswordChange) -> Result<Done, Error> {
    let current = Password::parse(change.credentials)?;
    let new = NewPassword::parse(change.new_credentials)?;
    let changed = call.state.change_password(call.caller.clone(), current, new, call.client);
    changed.await.map(|()| DONE)
}

async fn log_out(call: Call) -> Result<Done, Error> {
    let ended = call.state.log_out_everywhere(call.caller.clone(), call.client);
    ended.await.map(|()| DONE)
}
