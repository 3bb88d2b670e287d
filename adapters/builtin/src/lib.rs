//! Axle's own services. They translate between JSON and the use cases, and decide nothing.

mod account_service;
mod admin_service;
mod login_list;
mod login_service;
mod testws;

use axle_application::Application;
use axle_service::Declared;
use poem_openapi::{Enum, Object};

/// The services that every Axle has.
pub fn services(application: &Application) -> Vec<Declared> {
    vec![
        login_service::service(application.clone()).into(),
        testws::service().into(),
        account_service::service(application.clone()).into(),
        admin_service::service(application.clone()).into(),
    ]
}

// The dots in the schemas' names keep them apart from those of people's own types.
#[derive(Enum)]
#[oai(rename = "Axle.Status")]
enum Status {
    #[oai(rename = "OK")]
    Ok,
    #[oai(rename = "FAILED")]
    Failed,
    #[oai(rename = "LOGIN FAILED")]
    LoginFailed,
}

#[derive(Object)]
#[oai(rename = "Axle.Done")]
struct Done {
    status: Status,
}

const DONE: Done = Done { status: Status::Ok };

/// RFC 3339, in UTC.
fn time(at: axle_domain::Timestamp) -> String {
    humantime::format_rfc3339_seconds(at.into()).to_string()
}
