//! How the rules of an operation combine with those of its service.
//!
//! Services declared in Rust, forwarded services and narrowed services all go through
//! [`ServiceRules`], so this is the only place that decides it.

use axle_domain::{Access, Quota, RateLimit};

/// The rules that are set on a service or on one operation. `None` means that a rule is not set.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Rules {
    pub access: Option<Access>,
    pub rate_limit: Option<RateLimit>,
    pub tool: ToolChoice,
    pub tool_plain_text: Option<bool>,
    pub tool_max_result: Option<usize>,
    /// The tool's name. Only an operation's own rules can set it.
    pub tool_name: Option<String>,
}

/// Whether an operation is offered as a tool, and its hints. `None` means that a value is not set.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct ToolChoice {
    pub is_offered: Option<bool>,
    pub read_only: Option<bool>,
    pub destructive: Option<bool>,
    pub idempotent: Option<bool>,
}

/// Where rules were written, which decides how roles combine.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RuleSource {
    /// In Rust, a caller needs both the service's roles and the operation's.
    Code,
    /// In a descriptor, an operation's roles replace the service's.
    Descriptor,
}

/// A service's rules, ready to be combined with those of each of its operations.
#[derive(Clone, Copy)]
pub struct ServiceRules<'a> {
    pub service: &'a str,
    pub source: RuleSource,
    pub rules: &'a Rules,
}

/// An operation in the catalog, with the rules that are in effect for it.
#[derive(Clone)]
pub struct CatalogOperation<T> {
    pub access: Access,
    /// A call counts against each of these quotas, or against the server's default if there is
    /// none.
    pub quotas: Vec<Quota>,
    pub tool: ToolChoice,
    /// Whether its results as a tool are plain text instead of being encoded for HTML.
    pub tool_plain_text: bool,
    /// The maximum size of its result as a tool, in bytes.
    pub tool_max_result: Option<usize>,
    /// Its name as a tool, if that is not `SERVICE_OPERATION`.
    pub tool_name: Option<String>,
    /// Whether the operation takes or returns credentials. Such an operation is never a tool.
    pub handles_credentials: bool,
    pub operation: T,
}

impl Rules {
    pub(super) fn requires_a_role(&self) -> bool {
        self.access.as_ref().is_some_and(Access::needs_a_role)
    }
}

impl<T> CatalogOperation<T> {
    /// Returns the name under which the operation is offered as a tool, if it is offered.
    pub fn offered_as(&self, service: &str, operation: &str) -> Option<String> {
        if self.tool.is_offered != Some(true) || self.handles_credentials {
            return None;
        }
        Some(self.tool_name.clone().unwrap_or_else(|| format!("{service}_{operation}")))
    }
}

impl ToolChoice {
    /// Takes each value that is not set from `fallback`.
    #[must_use]
    pub fn or(self, fallback: Self) -> Self {
        Self {
            is_offered: self.is_offered.or(fallback.is_offered),
            read_only: self.read_only.or(fallback.read_only),
            destructive: self.destructive.or(fallback.destructive),
            idempotent: self.idempotent.or(fallback.idempotent),
        }
    }
}

impl ServiceRules<'_> {
    /// Returns the catalog's entry for a new operation whose own rules are `own`.
    pub fn entry<T>(self, name: &str, own: &Rules, operation: T) -> CatalogOperation<T> {
        let mut entry = CatalogOperation {
            access: Access::default(),
            quotas: Vec::new(),
            tool: ToolChoice::default(),
            tool_plain_text: false,
            tool_max_result: None,
            tool_name: None,
            handles_credentials: false,
            operation,
        };
        self.apply(name, own, &mut entry);
        entry
    }

    /// Applies the combined rules to an entry. Roles and quotas add to those that the entry has, so
    /// a descriptor can restrict a compiled-in operation but never widen access to it.
    pub(super) fn apply<T>(self, name: &str, own: &Rules, entry: &mut CatalogOperation<T>) {
        entry.access = entry.access.clone().and(&self.combined_access(own));
        entry.tool = own.tool.or(self.rules.tool).or(entry.tool);
        entry.tool_plain_text =
            own.tool_plain_text.or(self.rules.tool_plain_text).unwrap_or(entry.tool_plain_text);
        entry.tool_max_result =
            own.tool_max_result.or(self.rules.tool_max_result).or(entry.tool_max_result);
        entry.tool_name = own.tool_name.clone().or(entry.tool_name.take());
        let quota = Quota::of((self.service, self.rules.rate_limit), (name, own.rate_limit));
        if let Some(quota) = quota
            && !entry.quotas.contains(&quota)
        {
            entry.quotas.push(quota);
        }
    }

    fn combined_access(self, own: &Rules) -> Access {
        let service_access = self.rules.access.clone().unwrap_or_default();
        let Some(own_access) = &own.access else { return service_access };
        match self.source {
            RuleSource::Code => service_access.and(own_access),
            RuleSource::Descriptor => own_access.clone(),
        }
    }
}
