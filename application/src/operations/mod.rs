//! Operations: which are on offer, and who may call them.

mod admission;
mod catalog;
mod rate_limits;
pub mod testws;
mod tools;

pub use admission::{Admitted, who_may_call};
pub use catalog::{
    Catalog, CatalogError, CatalogOperation, CatalogService, Deployment, LOGIN_SERVICE,
    MAX_NAME_BYTES, Narrowing, OperationNarrowing, check_operation_name, check_service_name,
};
pub use rate_limits::RateLimits;
pub use tools::{MAX_TOOL_NAME_BYTES, Tool, ToolCalls, ToolChoice};
