//! Declares services in Rust. One declaration drives dispatch, the role check and OpenAPI.

mod arguments;
mod call;
mod handler;
mod operation;
mod rules;
mod shape;
mod types;

use std::collections::BTreeMap;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use axle_application::operations::{CatalogService, ToolChoice};
use axle_domain::{Access, InvalidRole, RateLimit};
use axle_text::Rate;
pub use call::{Call, CatalogCall, CoreCall, LoginCall};
pub use operation::Operation;

use crate::Services;

/// A named set of operations that share a state `S`.
///
/// It is authenticated and its output encoded without anything being asked for. A mistake in a
/// name or a role stops the start.
#[must_use]
pub struct Service<S = ()> {
    name: String,
    description: String,
    state: StateCell<S>,
    access: Result<Access, InvalidRole>,
    rate_limit: Option<String>,
    tools: ToolChoice,
    /// If set, all other operations handle credentials.
    harmless: Option<&'static [&'static str]>,
    operations: Vec<Operation<S>>,
}

/// Holds a service's state, which may be made after the service is declared.
pub type StateCell<S> = Arc<OnceLock<Arc<S>>>;

/// A service whose state's type is forgotten, so that it can be listed with others.
pub struct Declared(Box<AddTo>);

type AddTo = dyn FnOnce(&mut Services, Duration) -> Result<(), DeclarationError> + Send;

/// Why a service cannot be offered as it is declared.
#[derive(Debug, thiserror::Error)]
#[error("the service {service} is declared wrongly: {cause}")]
pub struct DeclarationError {
    service: String,
    cause: String,
}

impl Service {
    /// A service without state, at `/services/{name}`.
    pub fn new(name: &str) -> Self {
        Self::with_state(name, ())
    }
}

impl<S: Send + Sync + 'static> Service<S> {
    /// A service whose operations reach `state` through [`Call::state`].
    pub fn with_state(name: &str, state: S) -> Self {
        with_state_in(name, Arc::new(Arc::new(state).into()))
    }

    /// Says what the service is for, in plain text.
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

    /// Exposes an operation. Nothing else is exposed.
    pub fn operation(mut self, operation: Operation<S>) -> Self {
        self.operations.push(operation);
        self
    }

    fn add_to(self, services: &mut Services, timeout: Duration) -> Result<(), String> {
        let access = self.access.map_err(|error| error.to_string())?;
        let mut operations = BTreeMap::new();
        let limit = (self.name.as_str(), rate(self.rate_limit)?);
        for operation in self.operations {
            let (name, mut entry) = operation.bind(self.state.clone(), timeout, limit)?;
            entry.access = access.clone().and(&entry.access);
            entry.tool = entry.tool.or(self.tools);
            entry.handles_credentials =
                self.harmless.is_some_and(|names| !names.contains(&name.as_str()));
            if operations.insert(name.clone(), entry).is_some() {
                return Err(format!("two operations are named {name}"));
            }
        }
        let service = CatalogService {
            description: self.description,
            backend: None,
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
    /// `timeout` is for the operations that set none.
    pub fn add_to(
        self,
        services: &mut Services,
        timeout: Duration,
    ) -> Result<(), DeclarationError> {
        (self.0)(services, timeout)
    }
}

/// The cell must be filled before the first call.
pub fn with_state_in<S>(name: &str, state: StateCell<S>) -> Service<S> {
    let (name, access) = (name.to_owned(), Ok(Access::default()));
    Service {
        name,
        description: String::new(),
        state,
        access,
        rate_limit: None,
        tools: ToolChoice::default(),
        harmless: None,
        operations: Vec::new(),
    }
}

/// Marks all operations but these as handling credentials, so that a new one is safe unasked.
pub fn handling_credentials_except<S>(
    harmless: &'static [&'static str],
    service: Service<S>,
) -> Service<S> {
    Service { harmless: Some(harmless), ..service }
}

fn require<'a>(
    access: Result<Access, InvalidRole>,
    any_of: impl IntoIterator<Item = &'a str>,
) -> Result<Access, InvalidRole> {
    Ok(access?.and(&Access::any_of(any_of)?))
}

fn rate(text: Option<String>) -> Result<Option<RateLimit>, String> {
    Ok(text.map(Rate::try_from).transpose()?.map(|rate| rate.0))
}

/// Two Rust types under one name would make the description wrong for one of them.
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
