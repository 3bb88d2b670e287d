//! An account's logins, as `accountService` and `adminService` both show them.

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
    /// Where it began or was last refreshed
    address: Option<String>,
    /// Whether this call is made under it
    current: bool,
}

impl Logins {
    pub(crate) fn new(logins: Vec<LoginSummary>, current: LoginId) -> Self {
        let shown = |login: LoginSummary| Login {
            id: login.id.0,
            began_at: login.began_at.map(time),
            refreshed_at: login.refreshed_at.map(time),
            expires_at: time(login.expires_at),
            address: login.address.map(|address| address.to_string()),
            current: login.id == current,
        };
        Self { status: Status::Ok, data: logins.into_iter().map(shown).collect() }
    }
}
