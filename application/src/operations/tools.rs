//! Use cases: decide which operations are tools for AI agents, and limit and audit calls to them.

use std::collections::BTreeSet;

use axle_domain::{EventKind, Principal, Quota, RateLimit};

use super::{Catalog, CatalogError, CatalogOperation, CatalogService, RateLimits};
use crate::audit::{AuditLog, naming_key};
use crate::{Client, Error};

/// The maximum length of a tool's name. Some clients drop every tool if one name is longer.
pub const MAX_TOOL_NAME_BYTES: usize = 64;

/// An operation that is offered as a tool.
pub struct Tool<'a, T> {
    pub name: String,
    pub service_name: &'a str,
    pub operation_name: &'a str,
    pub service: &'a CatalogService<T>,
    pub entry: &'a CatalogOperation<T>,
}

/// Applies the quota and the auditing that tool calls get on top of the checks on every call.
#[derive(Clone)]
pub struct ToolCalls {
    limits: RateLimits,
    quota: Quota,
    audit: AuditLog,
}

impl<T> Catalog<T> {
    /// Returns the tools that this caller may call. The others are hidden from it.
    pub fn tools_for<'a>(&'a self, caller: &'a Principal) -> impl Iterator<Item = Tool<'a, T>> {
        self.tools().filter(|tool| {
            self.permit(tool.service_name, tool.operation_name, Some(caller)).is_ok()
        })
    }

    /// Finds a tool by its name, whether or not the caller may call it.
    pub fn tool(&self, name: &str) -> Option<Tool<'_, T>> {
        // The names are compared in place, because every tool call searches the whole catalog.
        self.iter().find_map(|(service_name, service)| {
            let default_operation =
                name.strip_prefix(service_name).and_then(|rest| rest.strip_prefix('_'));
            service.operations.iter().find_map(|(operation_name, entry)| {
                let has_name = match &entry.tool_name {
                    Some(own) => own == name,
                    None => default_operation == Some(operation_name),
                };
                if !has_name {
                    return None;
                }
                let name = entry.offered_as(service_name, operation_name)?;
                Some(Tool { name, service_name, operation_name, service, entry })
            })
        })
    }

    /// Checks that every tool's name is valid and unique.
    pub(super) fn check_tools(&self) -> Result<(), CatalogError> {
        let mut names = BTreeSet::new();
        for Tool { name, .. } in self.tools() {
            if name.len() > MAX_TOOL_NAME_BYTES {
                return Err(CatalogError::ToolNameTooLong(name));
            }
            let is_allowed = |byte: u8| byte.is_ascii_alphanumeric() || b"_-".contains(&byte);
            if name.is_empty() || !name.bytes().all(is_allowed) {
                return Err(CatalogError::BadToolName(name));
            }
            if let Some(name) = names.replace(name) {
                return Err(CatalogError::ToolNameTaken(name));
            }
        }
        Ok(())
    }

    fn tools(&self) -> impl Iterator<Item = Tool<'_, T>> {
        self.iter().flat_map(|(service_name, service)| {
            service.operations.iter().filter_map(move |(operation_name, entry)| {
                let name = entry.offered_as(service_name, operation_name)?;
                Some(Tool { name, service_name, operation_name, service, entry })
            })
        })
    }
}

impl ToolCalls {
    pub(crate) fn new(limits: RateLimits, limit: RateLimit, audit: AuditLog) -> Self {
        // No service can have this name, so the quota is shared with none.
        let quota = Quota { name: "*tools".into(), limit };
        Self { limits, quota, audit }
    }

    /// Counts and audits a tool call before it runs. A call that cannot be audited is refused.
    pub async fn begin(&self, caller: &Principal, tool: &str, client: Client) -> Result<(), Error> {
        self.limits.take(caller.id, std::slice::from_ref(&self.quota))?;
        let detail = naming_key(tool, caller.api_key());
        let origin = client.acting_as(&caller.email);
        Ok(self.audit.record(EventKind::TOOL_CALLED, &origin, Some(&caller.email), detail).await?)
    }
}
