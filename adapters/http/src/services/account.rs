//! `accountService`.

use axle_application::OwnAccount;
use axle_domain::{NewPassword, Password};
use poem_openapi::Object;
use serde_json::json;
use uuid::Uuid;

use super::{DONE, Done, Status};
use crate::{Call, Fault, Operation, Service};

pub(super) fn service(own_account: OwnAccount) -> Service<OwnAccount> {
    let change_password = Operation::new("doChangePassword", change_password)
        .summary("Change the password, and end the account's other logins")
        .example([json!({ "credentials": "userguide", "newCredentials": "a longer passphrase" })]);
    Service::with_state("accountService", own_account)
        .description("The caller's own account.")
        .operation(Operation::new("doWhoAmI", who_am_i).summary("Show the caller"))
        .operation(change_password)
        .operation(Operation::new("doLogoutEverywhere", log_out).summary("End every login"))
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

async fn who_am_i(call: Call<OwnAccount>) -> Result<Identity, Fault> {
    Ok(Identity {
        status: Status::Ok,
        id: call.account_id(),
        email: call.email().to_owned(),
        roles: call.roles().map(str::to_owned).collect(),
    })
}

async fn change_password(call: Call<OwnAccount>, change: PasswordChange) -> Result<Done, Fault> {
    let current = Password::parse(change.credentials).map_err(Fault::invalid)?;
    let new = NewPassword::parse(change.new_credentials).map_err(Fault::invalid)?;
    let changed = call.state().change_password(call.caller.clone(), current, new, call.client);
    changed.await.map(|()| DONE).map_err(Fault::refusal)
}

async fn log_out(call: Call<OwnAccount>) -> Result<Done, Fault> {
    let ended = call.state().log_out_everywhere(call.caller.clone(), call.client);
    ended.await.map(|()| DONE).map_err(Fault::refusal)
}
