//! Use case: decide which operations are on offer.
//!
//! `T` is whatever runs an operation. These rules hold whatever it is.

use std::collections::BTreeMap;

use axle_domain::{Access, Quota, RateLimit};

use super::{MAX_TOOL_NAME_BYTES, RateLimits, ToolChoice};
use crate::Error;

/// The one service that is called without a token.
pub const LOGIN_SERVICE: &str = "loginService";

/// The longest name of a service or an operation.
pub const MAX_NAME_BYTES: usize = 64;

/// The services on offer.
#[derive(Clone)]
pub struct Catalog<T> {
    services: BTreeMap<String, CatalogService<T>>,
    /// Every name ever added, so that a service that is turned off keeps its name.
    names: Vec<String>,
    pub(super) limits: RateLimits,
    /// Why each descriptor that is broken right now was not applied, by its file.
    pub broken: BTreeMap<String, String>,
}

/// One service.
#[derive(Clone)]
pub struct CatalogService<T> {
    pub description: String,
    /// Where it runs, unless it is compiled in.
    pub backend: Option<String>,
    /// Replaces the server's limit on the bytes of a request.
    pub max_body: Option<usize>,
    pub operations: BTreeMap<String, CatalogOperation<T>>,
}

/// One operation and who may call it.
#[derive(Clone)]
pub struct CatalogOperation<T> {
    pub access: Access,
    /// A call counts against each. With none, it counts against the server's default.
    pub quotas: Vec<Quota>,
    pub tool: ToolChoice,
    /// Whether its results as a tool are plain text instead of being encoded for HTML.
    pub tool_plain_text: bool,
    /// Such an operation is never a tool.
    pub handles_credentials: bool,
    pub operation: T,
}

/// What a descriptor asks for.
#[derive(Clone)]
pub enum Deployment<T> {
    /// A new service, or with `None` one that is turned off.
    Forward(Option<CatalogService<T>>),
    Narrow(Narrowing),
}

/// Restrictions on a compiled-in service. Roles and limits add to those that its code demands.
#[derive(Clone, Debug)]
pub struct Narrowing {
    pub enabled: bool,
    pub description: Option<String>,
    pub max_body: Option<usize>,
    pub excluded: Vec<String>,
    pub access: Access,
    pub rate_limit: Option<RateLimit>,
    pub tool: ToolChoice,
    pub tool_plain_text: bool,
    pub operations: BTreeMap<String, OperationNarrowing>,
}

/// What takes the place of a [`Narrowing`]'s own rules for one operation.
#[derive(Clone, Debug, Default)]
pub struct OperationNarrowing {
    pub access: Option<Access>,
    pub rate_limit: Option<RateLimit>,
    pub tool: ToolChoice,
    pub tool_plain_text: Option<bool>,
}

/// Why a service cannot be offered.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum CatalogError {
    #[error(
        "{0:?} cannot name a service or an operation: use up to {MAX_NAME_BYTES} letters, \
         digits, _ or -, and start with a letter, or for an operation with _"
    )]
    BadName(String),
    #[error("a service named {0} already exists; choose another name")]
    NameTaken(String),
    #[error("no compiled-in service is named {0:?}; mend the file's name, or add `forward`")]
    NoSuchService(String),
    #[error("the service has no operation {0:?}; `axle service list` shows the names")]
    NoSuchOperation(String),
    #[error("{LOGIN_SERVICE} is called before logging in, so it cannot require roles")]
    RolesOnLogin,
    #[error("{LOGIN_SERVICE} has no account to count calls for; the [throttle] settings limit it")]
    LimitOnLogin,
    #[error("{0} handles credentials, so it cannot be a tool")]
    CredentialsAsTool(String),
    #[error(
        "the tool {0} has a name of over {MAX_TOOL_NAME_BYTES} characters; shorten it, or turn `mcp` off"
    )]
    ToolNameTooLong(String),
    #[error("two tools would be named {0}; rename one, or turn `mcp` off for it")]
    ToolNameTaken(String),
}

impl<T> Catalog<T> {
    pub fn new(limits: RateLimits) -> Self {
        Self { services: BTreeMap::new(), names: Vec::new(), limits, broken: BTreeMap::new() }
    }

    /// Adds a service under a name that no other has, in any case of letters.
    pub fn add(&mut self, name: &str, service: CatalogService<T>) -> Result<(), CatalogError> {
        service.operations.keys().try_for_each(|name| check_operation_name(name))?;
        self.claim(name)?;
        self.services.insert(name.to_owned(), service);
        self.check_tools()
    }

    /// Applies a descriptor. After a failure, here or in `add`, the catalog must not be used.
    pub fn deploy(&mut self, name: &str, deployment: Deployment<T>) -> Result<(), CatalogError> {
        match deployment {
            Deployment::Forward(Some(service)) => self.add(name, service),
            Deployment::Forward(None) => self.claim(name),
            Deployment::Narrow(narrowing) => self.narrow(name, narrowing),
        }
    }

    /// The service of this name, and the catalog's own copy of the name.
    pub fn get(&self, name: &str) -> Option<(&str, &CatalogService<T>)> {
        self.services.get_key_value(name).map(|(name, service)| (name.as_str(), service))
    }

    pub fn operation(&self, service: &str, name: &str) -> Result<&CatalogOperation<T>, Error> {
        let (service, found) = self.get(service).ok_or(Error::NoSuchService)?;
        found.operations.get(name).ok_or_else(|| Error::NoSuchOperation(service.to_owned()))
    }

    /// In the order of their names.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &CatalogService<T>)> {
        self.services.iter().map(|(name, service)| (name.as_str(), service))
    }

    /// Whether a new service could have this name.
    pub fn check_free(&self, name: &str) -> Result<(), CatalogError> {
        check_service_name(name)?;
        if self.names.iter().any(|taken| taken.eq_ignore_ascii_case(name)) {
            return Err(CatalogError::NameTaken(name.to_owned()));
        }
        Ok(())
    }

    fn claim(&mut self, name: &str) -> Result<(), CatalogError> {
        self.check_free(name).map(|()| self.names.push(name.to_owned()))
    }

    fn narrow(&mut self, name: &str, narrowing: Narrowing) -> Result<(), CatalogError> {
        let Narrowing {
            enabled,
            description,
            max_body,
            excluded,
            access,
            rate_limit,
            tool,
            tool_plain_text,
            operations,
        } = narrowing;
        let service = self.services.get_mut(name).filter(|it| it.backend.is_none());
        let service = service.ok_or_else(|| CatalogError::NoSuchService(name.to_owned()))?;
        // A misspelt name would leave open what the operator meant to close.
        let mut named = excluded.iter().chain(operations.keys());
        if let Some(unknown) = named.find(|name| !service.operations.contains_key(*name)) {
            return Err(CatalogError::NoSuchOperation(unknown.clone()));
        }
        let mut rules = operations.values().filter_map(|it| it.access.as_ref()).chain([&access]);
        if name == LOGIN_SERVICE && rules.any(Access::needs_a_role) {
            return Err(CatalogError::RolesOnLogin);
        }
        if name == LOGIN_SERVICE
            && (rate_limit.is_some() || operations.values().any(|it| it.rate_limit.is_some()))
        {
            return Err(CatalogError::LimitOnLogin);
        }

        if name == LOGIN_SERVICE && tool.is_offered == Some(true) {
            return Err(CatalogError::CredentialsAsTool(name.to_owned()));
        }

        service.operations.retain(|name, _| !excluded.contains(name));
        for (operation, entry) in &mut service.operations {
            let own = operations.get(operation).cloned().unwrap_or_default();
            entry.access = entry.access.clone().and(own.access.as_ref().unwrap_or(&access));
            if entry.handles_credentials && own.tool.is_offered == Some(true) {
                return Err(CatalogError::CredentialsAsTool(operation.clone()));
            }
            entry.tool = own.tool.or(tool).or(entry.tool);
            entry.tool_plain_text = own.tool_plain_text.unwrap_or(tool_plain_text);
            let quota = Quota::of((name, rate_limit), (operation, own.rate_limit));
            entry.quotas.extend(quota.filter(|quota| !entry.quotas.contains(quota)));
        }
        if let Some(description) = description {
            service.description = description;
        }
        service.max_body = max_body;
        if !enabled {
            self.services.remove(name);
        }
        self.check_tools()
    }
}

/// A service's name follows the rule for an operation's, and also starts with a letter.
pub fn check_service_name(name: &str) -> Result<(), CatalogError> {
    if name.starts_with('_') {
        return Err(CatalogError::BadName(name.to_owned()));
    }
    check_operation_name(name)
}

/// Names appear in URLs, logs and metrics, and must be harmless in all of them.
pub fn check_operation_name(name: &str) -> Result<(), CatalogError> {
    let is_good = name.len() <= MAX_NAME_BYTES
        && name.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_')
        && name.bytes().all(|b| b.is_ascii_alphanumeric() || b == b'_' || b == b'-');
    if is_good { Ok(()) } else { Err(CatalogError::BadName(name.to_owned())) }
}
