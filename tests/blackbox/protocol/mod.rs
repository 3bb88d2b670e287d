//! What a client sees on the wire: HTTP, TLS, JSON, MCP and OpenAPI.

mod chain;
pub mod guide;
mod json;
pub mod mcp;
mod mcp_random_schemas;
mod mcp_values;
pub mod openapi;
mod tls;
