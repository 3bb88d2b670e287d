//! Axle's own services. They translate between JSON and the use cases, and decide nothing.

mod account_service;
mod admin_service;
mod api_keys;
mod login_list;
mod login_service;
mod monitoring;
mod second_factor;
mod testws;

pub use api_keys::key_order;
use axle_application::Application;
use axle_gateway::{Declared, handling_credentials_except};
use poem_openapi::{Enum, Object};

/// The services that every Axle has. The demo offers `testws` as tools.
pub fn services(application: &Application, is_demo: bool) -> Vec<Declared> {
    let account = account_service::service(application.clone());
    let account = second_factor::for_owners(api_keys::for_owners(account));
    let admin = admin_service::service(application.clone());
    let admin = second_factor::for_administrators(api_keys::for_administrators(admin));
    let admin = monitoring::for_administrators(admin);
    let views = &[
        "doListUsers",
        "doShowUser",
        "doListLogins",
        "doShowActivity",
        "doListServices",
        "doListEvents",
    ];
    vec![
        handling_credentials_except(&[], login_service::service(application.clone())).into(),
        if is_demo { testws::service().mcp() } else { testws::service() }.into(),
        handling_credentials_except(&["doWhoAmI", "doListLogins", "doShowTotp"], account).into(),
        handling_credentials_except(views, admin).into(),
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
    #[oai(rename = "CODE REQUIRED")]
    CodeRequired,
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
