//! The operations of `adminService` that show what a server is doing and has done.

use std::time::Duration;

use axle_application::operations::{AddressStatus, who_may_call};
use axle_application::{Application, Error, activity};
use axle_domain::Email;
use axle_domain::ports::EventSearch;
use axle_gateway::{CatalogCall, CoreCall, Operation, Service};
use poem_openapi::Object;
use serde_json::json;
use uuid::Uuid;

use crate::{Status, parse_time, time};

type Call = CoreCall<Application>;

pub(crate) fn add_admin_operations(service: Service<Application>) -> Service<Application> {
    service
        .operation(
            Operation::fallible("doShowActivity", activity)
                .summary("Show this node's calls and logins in each minute of the last hour"),
        )
        .operation(
            Operation::fallible("doListServices", services)
                .summary("List this node's services and their recent failures"),
        )
        .operation(
            Operation::fallible("doListEvents", events)
                .summary("Search the audit trail, newest first")
                .example([json!({ "kind": "login" })]),
        )
}

#[derive(Object)]
#[oai(rename = "Axle.Activity")]
struct Activity {
    status: Status,
    data: Vec<Minute>,
    /// The same hour for each operation that was called in it
    operations: Vec<OperationActivity>,
}

#[derive(Object)]
#[oai(rename = "Axle.OperationActivity", rename_all = "camelCase")]
struct OperationActivity {
    /// Absent for the calls that had no valid token
    service: Option<String>,
    /// Absent for the calls that were refused before their operation was known
    operation: Option<String>,
    calls: u64,
    client_faults: u64,
    server_faults: u64,
    /// The time within which 95% of the calls ended, rounded up to two significant digits
    p95_micros: u64,
}

#[derive(Object)]
#[oai(rename = "Axle.Minute", rename_all = "camelCase")]
struct Minute {
    time: String,
    calls: u64,
    client_faults: u64,
    server_faults: u64,
    total_micros: u64,
    slowest_micros: u64,
    logins: u64,
    failed_logins: u64,
}

#[derive(Object)]
#[oai(rename = "Axle.ServiceList")]
struct Services {
    status: Status,
    data: Vec<Offered>,
    broken: Vec<Broken>,
}

#[derive(Object)]
#[oai(rename = "Axle.Service")]
struct Offered {
    name: String,
    description: String,
    /// The backend's first address. A compiled-in service has none
    backend: Option<String>,
    /// Every address of the backend, as this node's calls have found it
    addresses: Vec<Address>,
    operations: Vec<OfferedOperation>,
    /// The backend's most recent failures, newest first
    failures: Vec<Failure>,
}

#[derive(Object)]
#[oai(rename = "Axle.BackendAddress", rename_all = "camelCase")]
struct Address {
    /// The URL without its query
    url: String,
    /// False if the last attempt to connect failed
    up: bool,
    /// When a reply last began, with any status
    last_success: Option<String>,
    /// When a connection last failed, or a call got no reply
    last_failure: Option<String>,
    last_failure_cause: Option<String>,
}

#[derive(Object)]
#[oai(rename = "Axle.Operation")]
struct OfferedOperation {
    name: String,
    summary: String,
    callers: String,
    /// The name under which AI agents can call it, if it is an MCP tool
    tool: Option<String>,
}

#[derive(Object)]
#[oai(rename = "Axle.Failure", rename_all = "camelCase")]
struct Failure {
    time: String,
    operation: String,
    status: u16,
    cause: Option<String>,
    request_id: Uuid,
}

#[derive(Object)]
#[oai(rename = "Axle.BrokenDescriptor")]
struct Broken {
    file: String,
    cause: String,
}

#[derive(Default, Object)]
#[oai(rename = "Axle.EventQuery")]
struct EventQuery {
    /// The account that the events concern, or that caused them
    email: Option<String>,
    /// Text that the name of the account or of the actor contains
    search: Option<String>,
    kind: Option<String>,
    /// In UTC, as in 2026-01-31 or 2026-01-31T12:00:00Z
    since: Option<String>,
    until: Option<String>,
    /// The `next` value of the previous page
    before: Option<i64>,
    /// The page size, which is 50 by default and at most 1000
    limit: Option<u32>,
}

#[derive(Object)]
#[oai(rename = "Axle.EventPage")]
struct Events {
    status: Status,
    data: Vec<Event>,
    next: Option<i64>,
}

#[derive(Object)]
#[oai(rename = "Axle.Event", rename_all = "camelCase")]
struct Event {
    time: String,
    event: String,
    email: Option<String>,
    actor: String,
    address: Option<String>,
    request_id: Option<Uuid>,
    detail: String,
}

async fn activity(call: Call) -> Result<Activity, Error> {
    let micros = |span: Duration| span.as_micros() as u64;
    let to_wire = |minute: activity::Minute| Minute {
        time: time(minute.start()),
        calls: minute.calls,
        client_faults: minute.client_faults,
        server_faults: minute.server_faults,
        total_micros: micros(minute.total_time),
        slowest_micros: micros(minute.slowest),
        logins: minute.logins,
        failed_logins: minute.failed_logins,
    };
    Ok(Activity {
        status: Status::Ok,
        data: call.state.activity.minutes().into_iter().map(to_wire).collect(),
        operations: call.state.activity.operations().into_iter().map(Into::into).collect(),
    })
}

async fn services(call: CatalogCall<Application>) -> Result<Services, Error> {
    let mut data = Vec::new();
    for (name, service) in call.services.iter() {
        let operations = service.operations.iter().map(|(operation, entry)| OfferedOperation {
            name: operation.clone(),
            summary: entry.operation.signature().summary.clone(),
            tool: entry.offered_as(name, operation),
            callers: who_may_call(name, &entry.access),
        });
        // Only a backend's failures are listed. The causes of a compiled-in service's faults go
        // only to the log.
        let failures = service.backend.iter().flat_map(|_| call.state.activity.failures(name));
        data.push(Offered {
            name: name.to_owned(),
            description: service.description.clone(),
            backend: service.backend.clone(),
            addresses: service.addresses().into_iter().map(Address::from).collect(),
            operations: operations.collect(),
            failures: failures.map(Failure::from).collect(),
        });
    }
    let broken = call.services.broken.into_iter().map(|(file, cause)| Broken { file, cause });
    Ok(Services { status: Status::Ok, data, broken: broken.collect() })
}

async fn events(call: Call, query: Option<EventQuery>) -> Result<Events, Error> {
    let query = query.unwrap_or_default();
    let mut search = EventSearch::default();
    search.email = query.email.as_deref().map(Email::parse_name).transpose()?;
    search.name_contains = query.search.unwrap_or_default();
    search.kind = query.kind.map(Into::into);
    search.since = query.since.as_deref().map_or(Ok(search.since), parse_time)?;
    search.until = query.until.as_deref().map_or(Ok(search.until), parse_time)?;
    search.before = query.before.unwrap_or(search.before);
    search.limit = query.limit.unwrap_or(search.limit);
    let (events, next) = call.state.audit.search(search).await?;
    Ok(Events { status: Status::Ok, data: events.into_iter().map(Event::from).collect(), next })
}

impl From<activity::OperationActivity> for OperationActivity {
    fn from(activity: activity::OperationActivity) -> Self {
        let known = |name: String| Some(name).filter(|name| !name.is_empty());
        Self {
            service: known(activity.service),
            operation: known(activity.operation),
            calls: activity.calls,
            client_faults: activity.client_faults,
            server_faults: activity.server_faults,
            p95_micros: activity.p95.as_micros() as u64,
        }
    }
}

impl From<AddressStatus> for Address {
    fn from(AddressStatus { url, is_up, last_success, last_failure }: AddressStatus) -> Self {
        Self {
            url,
            up: is_up,
            last_success: last_success.map(time),
            last_failure: last_failure.as_ref().map(|failure| time(failure.at)),
            last_failure_cause: last_failure.map(|failure| failure.cause),
        }
    }
}

impl From<activity::Failure> for Failure {
    fn from(
        activity::Failure { at, operation, status, cause, request_id }: activity::Failure,
    ) -> Self {
        Self { time: time(at), operation, status, cause, request_id }
    }
}

impl From<axle_domain::Event> for Event {
    fn from(axle_domain::Event { at, kind, origin, email, detail }: axle_domain::Event) -> Self {
        Self {
            time: time(at),
            event: kind.as_str().to_owned(),
            email: email.map(|email| email.to_string()),
            actor: origin.actor,
            address: origin.address.map(|address| address.to_string()),
            request_id: origin.request_id,
            detail,
        }
    }
}
