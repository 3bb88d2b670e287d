//! Axis2's wire protocol on poem. Each public item is a step of the security chain.
//!
//! The chain itself is put together in `bootstrap`.

mod body;
pub mod checks;
mod client_address;
mod cors;
mod dispatch;
mod edge;
mod mcp;
mod protected_resource;
mod public;
mod response;

pub use dispatch::Dispatcher;
pub use edge::{Edge, Exchange};
pub use mcp::McpRoute;
pub use protected_resource::ProtectedResource;
pub use public::PublicResources;
