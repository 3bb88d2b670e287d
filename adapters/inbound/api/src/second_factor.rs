//! The operations on second factors, in `accountService` and `adminService`.

use axle_application::{Application, Error};
use axle_domain::{Code, Email, Password, Token};
use axle_gateway::{CoreCall, Operation, Service};
use poem_openapi::Object;
use serde_json::json;

use crate::admin_service::UserName;
use crate::{DONE, Done, Status};

type Call = CoreCall<Application>;

pub(crate) fn add_account_operations(service: Service<Application>) -> Service<Application> {
    service
        .operation(
            Operation::fallible("doShowTotp", show).summary("Say whether the second factor is on"),
        )
        .operation(
            Operation::fallible("doBeginTotp", begin)
                .summary("Get a secret for an authenticator app")
                .example([json!({ "credentials": "userguide" })]),
        )
        .operation(
            Operation::fallible("doConfirmTotp", confirm).summary("Turn the second factor on"),
        )
        .operation(
            Operation::fallible("doDisableTotp", disable).summary("Turn the second factor off"),
        )
        .operation(
            Operation::fallible("doRenewRecoveryCodes", renew)
                .summary(
                    "Replace all recovery codes, within ten minutes of passing the second factor",
                )
                .example([json!({ "credentials": "userguide" })]),
        )
}

pub(crate) fn add_admin_operations(service: Service<Application>) -> Service<Application> {
    service.operation(
        Operation::fallible("doResetTotp", reset)
            .summary("Remove an account's second factor, and end its logins"),
    )
}

#[derive(Object)]
#[oai(rename = "Axle.TotpState", rename_all = "camelCase")]
struct State {
    status: Status,
    enabled: bool,
    /// Whether the server requires a second factor of the caller, or for one of the caller's roles
    required: bool,
    /// The number of unused recovery codes, which is 0 if the second factor is off
    recovery_codes_left: usize,
    /// Whether this login can enrol a new device, because it has just used a recovery code
    replaceable: bool,
}

#[derive(Object)]
#[oai(rename = "Axle.TotpBeginning")]
struct Beginning {
    /// The caller's password
    credentials: String,
}

#[derive(Object)]
#[oai(rename = "Axle.RecoveryCodesRenewal")]
struct Renewal {
    /// The caller's password
    credentials: String,
}

#[derive(Object)]
#[oai(rename = "Axle.TotpSecret")]
struct Secret {
    status: Status,
    /// The secret in base 32
    secret: String,
    /// An otpauth: URI
    uri: String,
    /// The URI as a QR code, in a data: URL of a PNG
    qr: String,
}

#[derive(Object)]
#[oai(rename = "Axle.TotpConfirmation")]
struct Confirmation {
    code: String,
}

#[derive(Object)]
#[oai(rename = "Axle.RecoveryCodes", rename_all = "camelCase")]
struct RecoveryCodes {
    status: Status,
    /// Each recovery code works once, in place of a code from the app
    recovery_codes: Vec<String>,
}

#[derive(Object)]
#[oai(rename = "Axle.TotpEnding")]
struct Ending {
    /// The caller's password
    credentials: String,
    /// A code from the authenticator app, or a recovery code
    code: String,
}

async fn show(call: Call) -> Result<State, Error> {
    let state = call.state.second_factors.state(&call.caller).await?;
    Ok(State {
        status: Status::Ok,
        enabled: state.is_some(),
        required: call.state.second_factors.is_required_of(&call.caller),
        recovery_codes_left: state.as_ref().map_or(0, |state| state.recovery_codes_left),
        replaceable: state.is_some_and(|state| state.is_replaceable),
    })
}

async fn begin(call: Call, arguments: Beginning) -> Result<Secret, Error> {
    let password = Password::parse(arguments.credentials)?;
    let new = call.state.second_factors.begin(call.caller.clone(), password, call.client).await?;
    let [secret, uri, qr] = [new.secret, new.uri, new.qr].map(|form| form.expose().to_owned());
    Ok(Secret { status: Status::Ok, secret, uri, qr })
}

async fn confirm(call: Call, arguments: Confirmation) -> Result<RecoveryCodes, Error> {
    let code = Code::parse(&arguments.code);
    call.state.second_factors.confirm(call.caller.clone(), code, call.client).await.map(Into::into)
}

async fn renew(call: Call, arguments: Renewal) -> Result<RecoveryCodes, Error> {
    let password = Password::parse(arguments.credentials)?;
    let factors = &call.state.second_factors;
    factors.renew_recovery_codes(call.caller.clone(), password, call.client).await.map(Into::into)
}

async fn disable(call: Call, arguments: Ending) -> Result<Done, Error> {
    let password = Password::parse(arguments.credentials)?;
    let code = Code::parse(&arguments.code);
    call.state
        .second_factors
        .disable(call.caller.clone(), password, code, call.client)
        .await
        .map(|()| DONE)
}

async fn reset(call: Call, user: UserName) -> Result<Done, Error> {
    call.state
        .second_factors
        .reset(Email::parse_name(&user.email)?, call.authority())
        .await
        .map(|()| DONE)
}

impl From<Vec<Token>> for RecoveryCodes {
    fn from(codes: Vec<Token>) -> Self {
        let recovery_codes = codes.iter().map(|code| code.expose().to_owned()).collect();
        Self { status: Status::Ok, recovery_codes }
    }
}
