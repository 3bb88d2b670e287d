//! Descriptors, and the calls that Axle forwards to backends.

mod backend_failover;
mod backend_identity;
mod backend_replies;
mod backend_requests;
mod backend_tls;
mod call_reports;
mod descriptor_warnings;
mod descriptors;
pub mod forwarding;
mod large_replies;
mod memory;
mod rate_limits;
mod service_import;
mod soap;
mod soap_import;
