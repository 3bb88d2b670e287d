//! The list of an account's logins, which both `accountService` and `adminService` return.

use axle_application::logins::LoginSummary;
use axle_domain::LoginId;
use poem_openapi::Object;
use uuid::Uuid;

use crate::{Status, time};

#[derive(Object)]
#[oai(rename = "Axle.LoginList")]
pub(crate) struct Logins {
    status: Status,
    data: Vec<Login>,
}

#[derive(Object)]
#[oai(rename = "Axle.LoginSummary", rename_all = "camelCase")]
struct Login {
    id: Uuid,
    began_at: Option<String>,
    refreshed_at: Option<String>,
    expires_at: String,
    /// The address from which the login began or was last refreshed
    address: Option<String>,
    /// Whether this is the login that made the call
    current: bool,
}

impl Logins {
    pub(crate) fn new(logins: Vec<LoginSummary>, current: LoginId) -> Self {
        let to_wire = |login: LoginSummary| Login {
            id: login.id.0,
            began_at: login.began_at.map(time),
            refreshed_at: login.refreshed_at.map(time),
            expires_at: time(login.expires_at),
            address: login.address.map(|address| address.to_string()),
            current: login.id == current,
        };
        Self { status: Status::Ok, data: logins.into_iter().map(to_wire).collect() }
    }
}
