//! Use case: keep the catalog of services and their operations.
//!
//! The type parameter `T` is whatever runs an operation. The catalog never looks inside it.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::{
    AddressStatus, BackendMonitor, CatalogOperation, MAX_TOOL_NAME_BYTES, RateLimits, RuleSource,
    Rules, ServiceRules,
};
use crate::Error;

/// The one service that is called without a token.
pub const LOGIN_SERVICE: &str = "loginService";

/// The service with which callers manage their own account.
pub const ACCOUNT_SERVICE: &str = "accountService";

/// The service with which administrators manage every account.
pub const ADMIN_SERVICE: &str = "adminService";

/// The maximum length of a service's or an operation's name.
pub const MAX_NAME_BYTES: usize = 64;

/// The services that clients can call.
#[derive(Clone)]
pub struct Catalog<T> {
    services: BTreeMap<String, CatalogService<T>>,
    /// Every name ever added, so that a service that is turned off keeps its name.
    names: Vec<String>,
    pub(super) limits: RateLimits,
    /// The error of each descriptor that currently cannot be deployed, by file name.
    pub broken: BTreeMap<String, String>,
}

/// A service in the catalog.
#[derive(Clone)]
pub struct CatalogService<T> {
    pub description: String,
    /// The first address of its backend, or `None` if the service is compiled in.
    pub backend: Option<String>,
    /// Reports on every address of its backend, if it has one.
    pub monitor: Option<Arc<dyn BackendMonitor>>,
    /// The maximum size of a request's body, if it differs from the server's.
    pub max_body: Option<usize>,
    pub operations: BTreeMap<String, CatalogOperation<T>>,
}

/// The change that a descriptor makes to the catalog.
#[derive(Clone)]
pub enum Deployment<T> {
    /// Adds a forwarded service. With `None`, the service is disabled and only its name is
    /// reserved.
    Forward(Option<CatalogService<T>>),
    /// Restricts a compiled-in service.
    Narrow(Narrowing),
}

/// Restrictions on a compiled-in service. Roles and limits add to those that its code demands.
#[derive(Clone, Debug)]
pub struct Narrowing {
    pub enabled: bool,
    pub description: Option<String>,
    pub max_body: Option<usize>,
    /// The operations to remove from the service.
    pub excluded: Vec<String>,
    /// The rules for the whole service.
    pub rules: Rules,
    /// The rules for single operations, which replace those for the whole service.
    pub operations: BTreeMap<String, Rules>,
}

/// The reason why a service cannot be added to the catalog or changed.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum CatalogError {
    #[error(
        "{0:?} cannot name a service or an operation: use up to {MAX_NAME_BYTES} letters, \
         digits, _ or -, and start with a letter, or for an operation with _"
    )]
    BadName(String),
    #[error("a service named {0} already exists; choose another name")]
    NameTaken(String),
    #[error("no compiled-in service is named {0:?}")]
    NoSuchService(String),
    #[error("the service has no operation {0:?}")]
    NoSuchOperation(String),
    #[error("{LOGIN_SERVICE} is called before logging in, so it cannot require roles")]
    RolesOnLogin,
    #[error("{LOGIN_SERVICE} has no account to count calls for; the [throttle] settings limit it")]
    LimitOnLogin,
    #[error("{0} handles credentials, so it cannot be a tool")]
    CredentialsAsTool(String),
    #[error(
        "the tool {0} has a name of over {MAX_TOOL_NAME_BYTES} characters; give it a shorter one with `mcp_name`"
    )]
    ToolNameTooLong(String),
    #[error("{0:?} cannot name a tool: use letters, digits, _ and -")]
    BadToolName(String),
    #[error("two tools would be named {0}; rename one with `mcp_name`")]
    ToolNameTaken(String),
}

impl<T> CatalogService<T> {
    /// Returns the state of each address of its backend. A compiled-in service has none.
    pub fn addresses(&self) -> Vec<AddressStatus> {
        self.monitor.as_ref().map(|monitor| monitor.status()).unwrap_or_default()
    }
}

impl<T> Catalog<T> {
    pub fn new(limits: RateLimits) -> Self {
        Self { services: BTreeMap::new(), names: Vec::new(), limits, broken: BTreeMap::new() }
    }

    /// Adds a service. Its name must be unique, ignoring case.
    pub fn add(&mut self, name: &str, service: CatalogService<T>) -> Result<(), CatalogError> {
        for operation in service.operations.keys() {
            check_operation_name(operation)?;
        }
        self.reserve_name(name)?;
        self.services.insert(name.to_owned(), service);
        self.check_tools()
    }

    /// Applies a descriptor. After a failure, here or in `add`, the catalog must not be used.
    pub fn deploy(&mut self, name: &str, deployment: Deployment<T>) -> Result<(), CatalogError> {
        match deployment {
            Deployment::Forward(Some(service)) => self.add(name, service),
            Deployment::Forward(None) => self.reserve_name(name),
            Deployment::Narrow(narrowing) => self.narrow(name, narrowing),
        }
    }

    /// Returns the service with this name, and the catalog's own copy of the name.
    pub fn get(&self, name: &str) -> Option<(&str, &CatalogService<T>)> {
        self.services.get_key_value(name).map(|(name, service)| (name.as_str(), service))
    }

    pub fn operation(&self, service: &str, name: &str) -> Result<&CatalogOperation<T>, Error> {
        let (service, found) = self.get(service).ok_or(Error::NoSuchService)?;
        found.operations.get(name).ok_or_else(|| Error::NoSuchOperation(service.to_owned()))
    }

    /// Returns the services in the order of their names.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &CatalogService<T>)> {
        self.services.iter().map(|(name, service)| (name.as_str(), service))
    }

    /// Checks that a new service could have this name.
    pub fn check_free(&self, name: &str) -> Result<(), CatalogError> {
        check_service_name(name)?;
        if self.names.iter().any(|taken| taken.eq_ignore_ascii_case(name)) {
            return Err(CatalogError::NameTaken(name.to_owned()));
        }
        Ok(())
    }

    fn reserve_name(&mut self, name: &str) -> Result<(), CatalogError> {
        self.check_free(name)?;
        self.names.push(name.to_owned());
        Ok(())
    }

    fn narrow(&mut self, name: &str, narrowing: Narrowing) -> Result<(), CatalogError> {
        let compiled_in = self.services.get_mut(name).filter(|service| service.backend.is_none());
        let service = compiled_in.ok_or_else(|| CatalogError::NoSuchService(name.to_owned()))?;
        // A misspelt name would leave open what the operator meant to close.
        let mut named = narrowing.excluded.iter().chain(narrowing.operations.keys());
        if let Some(unknown) = named.find(|name| !service.operations.contains_key(*name)) {
            return Err(CatalogError::NoSuchOperation(unknown.clone()));
        }
        if name == LOGIN_SERVICE {
            narrowing.check_for_login_service()?;
        }

        service.operations.retain(|name, _| !narrowing.excluded.contains(name));
        let rules =
            ServiceRules { service: name, source: RuleSource::Descriptor, rules: &narrowing.rules };
        for (operation, entry) in &mut service.operations {
            let own = narrowing.operations.get(operation).cloned().unwrap_or_default();
            if entry.handles_credentials && own.tool.is_offered == Some(true) {
                return Err(CatalogError::CredentialsAsTool(operation.clone()));
            }
            rules.apply(operation, &own, entry);
        }
        if let Some(description) = narrowing.description {
            service.description = description;
        }
        service.max_body = narrowing.max_body;
        if !narrowing.enabled {
            self.services.remove(name);
        }
        self.check_tools()
    }
}

impl Narrowing {
    /// Refuses the rules that need an authenticated caller, which the login service never has.
    fn check_for_login_service(&self) -> Result<(), CatalogError> {
        let all_rules = || self.operations.values().chain([&self.rules]);
        if all_rules().any(Rules::requires_a_role) {
            return Err(CatalogError::RolesOnLogin);
        }
        if all_rules().any(|rules| rules.rate_limit.is_some()) {
            return Err(CatalogError::LimitOnLogin);
        }
        if self.rules.tool.is_offered == Some(true) {
            return Err(CatalogError::CredentialsAsTool(LOGIN_SERVICE.to_owned()));
        }
        Ok(())
    }
}

/// Checks a service's name, which follows the rule for an operation's and must start with a letter.
pub fn check_service_name(name: &str) -> Result<(), CatalogError> {
    if name.starts_with('_') {
        return Err(CatalogError::BadName(name.to_owned()));
    }
    check_operation_name(name)
}

/// Checks an operation's name. Names appear in URLs, logs and metrics, and must be safe in all
/// three.
pub fn check_operation_name(name: &str) -> Result<(), CatalogError> {
    let is_valid = name.len() <= MAX_NAME_BYTES
        && name.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_')
        && name.bytes().all(|b| b.is_ascii_alphanumeric() || b == b'_' || b == b'-');
    if is_valid { Ok(()) } else { Err(CatalogError::BadName(name.to_owned())) }
}
