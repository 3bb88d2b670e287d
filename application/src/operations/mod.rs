//! The catalog of operations, and the rules on who may call them.

mod admission;
mod backends;
mod catalog;
mod rate_limits;
mod roles;
mod rules;
pub mod testws;
mod tools;

pub use admission::{Admitted, who_may_call};
pub use backends::{AddressCheck, AddressFailure, AddressStatus, BackendMonitor};
pub use catalog::{
    ACCOUNT_SERVICE, ADMIN_SERVICE, Catalog, CatalogError, CatalogService, Deployment,
    LOGIN_SERVICE, MAX_NAME_BYTES, Narrowing, check_operation_name, check_service_name,
};
pub use rate_limits::RateLimits;
pub use rules::{CatalogOperation, RuleSource, Rules, ServiceRules, ToolChoice};
pub use tools::{MAX_TOOL_NAME_BYTES, Tool, ToolCalls};
