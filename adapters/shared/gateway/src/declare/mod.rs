//! Declares services in Rust. One declaration drives dispatch, the role check and OpenAPI.

mod arguments;
mod call;
mod coerce;
mod constraints;
mod handler;
mod operation;
mod types;

use std::collections::BTreeMap;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use axle_application::operations::{CatalogService, RuleSource, Rules, ServiceRules, ToolChoice};
use axle_domain::{Access, InvalidRole, RateLimit};
use axle_text::Rate;
pub use call::{Call, CatalogCall, CoreCall, LoginCall};
pub use operation::Operation;

use crate::Services;

/// A named set of operations that share a state `S`.
///
/// Every call is authenticated and every reply is encoded by default. An invalid name or role keeps
/// the server from starting.
#[must_use]
pub struct Service<S = ()> {
    name: String,
    description: String,
    state: StateCell<S>,
    access: Result<Access, InvalidRole>,
    rate_limit: Option<String>,
    tools: ToolChoice,
    tool_plain_text: Option<bool>,
    /// The operations that handle no credentials. If this is set, all the others are marked as
    /// handling credentials.
    without_credentials: Option<&'static [&'static str]>,
    operations: Vec<Operation<S>>,
}

/// Holds a service's state, which may be created after the service is declared.
pub type StateCell<S> = Arc<OnceLock<Arc<S>>>;

/// A type-erased [`Service`], so that services with different states fit in one list.
pub struct Declared(Box<AddTo>);

type AddTo = dyn FnOnce(&mut Services, Duration) -> Result<(), DeclarationError> + Send;

/// The error for a service whose declaration is invalid.
#[derive(Debug, thiserror::Error)]
#[error("the service {service} is declared wrongly: {cause}")]
pub struct DeclarationError {
    service: String,
    cause: String,
}

impl Service {
    /// Creates a service without state, at `/services/{name}`.
    pub fn new(name: &str) -> Self {
        Self::with_state(name, ())
    }
}

impl<S: Send + Sync + 'static> Service<S> {
    /// Creates a service whose operations reach `state` through [`Call::state`].
    pub fn with_state(name: &str, state: S) -> Self {
        with_state_in(name, Arc::new(Arc::new(state).into()))
    }

    /// Sets the service's description, in plain text.
    pub fn description(self, text: &str) -> Self {
        Self { description: text.to_owned(), ..self }
    }

    /// Admits only callers who hold one of these roles, on top of what each operation requires.
    pub fn roles<'a>(self, any_of: impl IntoIterator<Item = &'a str>) -> Self {
        Self { access: require(self.access, any_of), ..self }
    }

    /// Limits each account's calls to this service, as in `"100/1m"`, in place of the setting
    /// `services.rate_limit`.
    pub fn rate_limit(self, rate: &str) -> Self {
        Self { rate_limit: Some(rate.to_owned()), ..self }
    }

    /// Offers every operation to AI agents, as the MCP tool `SERVICE_OPERATION`.
    pub fn mcp(mut self) -> Self {
        self.tools.is_offered = Some(true);
        self
    }

    /// Gives AI agents the exact text of results and faults, instead of text that is encoded for
    /// HTML. An agent can then save what it has loaded. HTTP replies stay encoded.
    pub fn mcp_plain_text(self) -> Self {
        Self { tool_plain_text: Some(true), ..self }
    }

    /// Adds an operation. Clients can call only the operations that are added here.
    pub fn operation(mut self, operation: Operation<S>) -> Self {
        self.operations.push(operation);
        self
    }

    fn add_to(self, services: &mut Services, timeout: Duration) -> Result<(), String> {
        let access = self.access.map_err(|error| error.to_string())?;
        let rules = Rules {
            access: Some(access),
            rate_limit: parse_rate(self.rate_limit)?,
            tool: self.tools,
            tool_plain_text: self.tool_plain_text,
            ..Rules::default()
        };
        let rules = ServiceRules { service: &self.name, source: RuleSource::Code, rules: &rules };
        let mut operations = BTreeMap::new();
        for operation in self.operations {
            let (name, mut entry) = operation.bind(self.state.clone(), timeout, rules)?;
            entry.handles_credentials =
                self.without_credentials.is_some_and(|names| !names.contains(&name.as_str()));
            if operations.insert(name.clone(), entry).is_some() {
                return Err(format!("two operations are named {name}"));
            }
        }
        let service = CatalogService {
            description: self.description,
            backend: None,
            monitor: None,
            max_body: None,
            operations,
        };
        services.add(&self.name, service).map_err(|error| error.to_string())?;
        check_type_names(services)
    }
}

impl<S: Send + Sync + 'static> From<Service<S>> for Declared {
    fn from(service: Service<S>) -> Self {
        Self(Box::new(move |services, timeout| {
            let name = service.name.clone();
            let added = service.add_to(services, timeout);
            added.map_err(|cause| DeclarationError { service: name, cause })
        }))
    }
}

impl Declared {
    /// Adds the service to `services`. `timeout` applies to the operations that set none of their
    /// own.
    pub fn add_to(
        self,
        services: &mut Services,
        timeout: Duration,
    ) -> Result<(), DeclarationError> {
        (self.0)(services, timeout)
    }
}

/// Creates a service whose state is set later. The cell must be filled before the first call.
pub fn with_state_in<S>(name: &str, state: StateCell<S>) -> Service<S> {
    let (name, access) = (name.to_owned(), Ok(Access::default()));
    Service {
        name,
        description: String::new(),
        state,
        access,
        rate_limit: None,
        tools: ToolChoice::default(),
        tool_plain_text: None,
        without_credentials: None,
        operations: Vec::new(),
    }
}

/// Marks every operation as handling credentials, except the named ones. Listing the exceptions
/// means that a newly added operation is protected by default.
pub fn handling_credentials_except<S>(
    without_credentials: &'static [&'static str],
    service: Service<S>,
) -> Service<S> {
    Service { without_credentials: Some(without_credentials), ..service }
}

fn require<'a>(
    access: Result<Access, InvalidRole>,
    any_of: impl IntoIterator<Item = &'a str>,
) -> Result<Access, InvalidRole> {
    Ok(access?.and(&Access::any_of(any_of)?))
}

fn parse_rate(text: Option<String>) -> Result<Option<RateLimit>, String> {
    Ok(text.map(Rate::try_from).transpose()?.map(|rate| rate.0))
}

/// Checks that no two Rust types share a schema name, which would make the OpenAPI description
/// wrong for one of them.
fn check_type_names(services: &Services) -> Result<(), String> {
    let mut owners = BTreeMap::new();
    let operations = services.iter().flat_map(|(_, service)| service.operations.values());
    for (name, owner) in operations.flat_map(|entry| &entry.operation.signature().rust_types) {
        let first = *owners.entry(name).or_insert(owner);
        if first != owner {
            return Err(format!(
                "{first} and {owner} are both called {name} in OpenAPI; \
                 give one another name with #[oai(rename = \"…\")]"
            ));
        }
    }
    Ok(())
}
