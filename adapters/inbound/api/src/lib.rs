//! Axle's built-in services. They translate between JSON and the use cases, and hold no rules.

mod access_review;
mod account_service;
mod activity_observer;
mod admin_service;
mod api_keys;
mod login_list;
mod login_service;
mod monitoring;
mod password_links;
mod second_factor;
mod sign_on;
mod testws;

pub use activity_observer::ActivityObserver;
pub use api_keys::parse_api_key_request;
use axle_application::{Application, Error, Page};
use axle_domain::Timestamp;
use axle_gateway::{Declared, handling_credentials_except};
pub use password_links::password_link_url;
use poem_openapi::{Enum, Object};

/// Returns the built-in services. In demo mode, the operations of `testws` are also MCP tools.
/// `console_url` is the console's address as users see it, if the console is served.
pub fn services(
    application: &Application,
    is_demo: bool,
    console_url: Option<&str>,
) -> Vec<Declared> {
    let mut login =
        password_links::add_login_operations(login_service::service(application.clone()));
    if application.sign_on.is_some() {
        login = sign_on::add_login_operations(login);
    }
    let account = account_service::service(application.clone());
    let account = second_factor::add_account_operations(api_keys::add_account_operations(account));
    let admin = access_review::add_admin_operations(admin_service::service(application.clone()));
    let admin = second_factor::add_admin_operations(api_keys::add_admin_operations(admin));
    let admin = password_links::add_admin_operations(admin, console_url.map(Into::into));
    let admin = monitoring::add_admin_operations(admin);
    let admin_without_credentials = &[
        "doListUsers",
        "doListRoles",
        "doShowUser",
        "doListLogins",
        "doShowActivity",
        "doListServices",
        "doListEvents",
    ];
    let account_without_credentials =
        &["doWhoAmI", "doListLogins", "doShowTotp", "doListOperations"];
    let testws = if is_demo { testws::service().mcp().mcp_plain_text() } else { testws::service() };
    vec![
        handling_credentials_except(&[], login).into(),
        testws.into(),
        handling_credentials_except(account_without_credentials, account).into(),
        handling_credentials_except(admin_without_credentials, admin).into(),
    ]
}

// Every built-in schema's name starts with `Axle.`, so that it cannot clash with a program's types.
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

#[derive(Object)]
#[oai(rename = "Axle.Pagination", rename_all = "camelCase")]
struct Pagination {
    offset: u64,
    limit: u32,
    total_count: u64,
    has_more: bool,
}

impl Pagination {
    fn of<T>(page: &Page<T>) -> Self {
        Self {
            offset: page.request.offset,
            limit: page.request.limit,
            total_count: page.total,
            has_more: page.has_more(),
        }
    }
}

/// Parses a time in UTC, or a date, which stands for the start of that day in UTC. The operations and
/// the command line share this syntax.
pub fn parse_time(text: &str) -> Result<Timestamp, Error> {
    let time = humantime::parse_rfc3339(text)
        .or_else(|_| humantime::parse_rfc3339(&format!("{text}T00:00:00Z")));
    time.map(Timestamp::from).map_err(|_| {
        Error::BadRequest(
            "a time must be in UTC and after 1970, as in 2026-01-31 or 2026-01-31T12:00:00Z",
        )
    })
}

/// Formats a time as RFC 3339, in UTC.
fn time(at: Timestamp) -> String {
    humantime::format_rfc3339_seconds(at.into()).to_string()
}

/// Returns the names of the systems that an account is linked to, or `None` for a local account.
fn source_names(sources: Vec<axle_domain::Source>) -> Option<Vec<String>> {
    (!sources.is_empty()).then(|| sources.iter().map(|source| source.as_str().to_owned()).collect())
}
