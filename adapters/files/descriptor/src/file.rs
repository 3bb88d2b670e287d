//! The format of a descriptor.

use std::collections::BTreeMap;
use std::num::NonZeroU16;
use std::path::PathBuf;

use axle_application::operations::{Rules, ToolChoice};
use axle_domain::Access;
use axle_gateway::Encoding;
use axle_text::{Rate, Size, Span};
use axle_upstream::{Addresses, HeaderList, QueryList};
use serde::Deserialize;

use crate::schemas::Schema;

/// The keys of a descriptor file, which docs/descriptors.md explains.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Descriptor {
    pub(crate) description: Option<String>,
    pub(crate) enabled: Option<bool>,
    pub(crate) roles: Option<RoleList>,
    pub(crate) rate_limit: Option<Rate>,
    mcp: Option<bool>,
    pub(crate) mcp_plain_text: Option<bool>,
    mcp_max_result: Option<Size>,
    read_only: Option<bool>,
    destructive: Option<bool>,
    idempotent: Option<bool>,
    pub(crate) max_body: Option<Size>,
    #[serde(default)]
    pub(crate) exclude_operations: Vec<String>,
    #[serde(default)]
    pub(crate) operations: BTreeMap<String, Operation>,
    pub(crate) forward: Option<Addresses>,
    pub(crate) timeout: Option<Span>,
    pub(crate) connect_timeout: Option<Span>,
    pub(crate) encode_output: Option<EncodeOutput>,
    pub(crate) max_reply: Option<Size>,
    pub(crate) stream: Option<bool>,
    pub(crate) max_calls: Option<NonZeroU16>,
    pub(crate) arguments: Option<ArgumentStyle>,
    pub(crate) pass_headers: Option<HeaderList>,
    pub(crate) pass_query: Option<QueryList>,
    pub(crate) identity: Option<Identity>,
    pub(crate) authorization_file: Option<PathBuf>,
    pub(crate) ca_file: Option<PathBuf>,
    pub(crate) cert_file: Option<PathBuf>,
    pub(crate) key_file: Option<PathBuf>,
    pub(crate) definitions: Option<Schema>,
    pub(crate) wsdl: Option<PathBuf>,
    pub(crate) wsdl_binding: Option<String>,
}

/// The keys of one `[operations.NAME]` table.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Operation {
    pub(crate) description: Option<String>,
    pub(crate) roles: Option<RoleList>,
    pub(crate) rate_limit: Option<Rate>,
    mcp: Option<bool>,
    pub(crate) mcp_plain_text: Option<bool>,
    mcp_max_result: Option<Size>,
    mcp_name: Option<String>,
    read_only: Option<bool>,
    destructive: Option<bool>,
    idempotent: Option<bool>,
    pub(crate) arguments: Option<ArgumentStyle>,
    pub(crate) argument_schemas: Option<Vec<Schema>>,
    pub(crate) reply_schema: Option<Schema>,
    pub(crate) stream: Option<bool>,
    pub(crate) in_only: Option<bool>,
    pub(crate) wsdl_operation: Option<String>,
}

#[derive(Deserialize)]
#[serde(try_from = "Vec<String>")]
pub(crate) struct RoleList(pub(crate) Access);

#[derive(Deserialize)]
#[serde(try_from = "toml::Value")]
pub(crate) struct EncodeOutput(pub(crate) Encoding);

#[derive(Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum ArgumentStyle {
    List,
    Any,
}

#[derive(Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Identity {
    Jwt,
}

impl Operation {
    /// Returns the rules that the descriptor sets for this operation alone.
    pub(crate) fn rules(&self) -> Rules {
        let Self { mcp: is_offered, read_only, destructive, idempotent, .. } = *self;
        Rules {
            access: self.roles.as_ref().map(|roles| roles.0.clone()),
            rate_limit: self.rate_limit.map(|rate| rate.0),
            tool: ToolChoice { is_offered, read_only, destructive, idempotent },
            tool_plain_text: self.mcp_plain_text,
            tool_max_result: self.mcp_max_result.map(|size| size.0),
            tool_name: self.mcp_name.clone(),
        }
    }
}

impl Descriptor {
    /// Returns the rules that the descriptor sets for the whole service.
    pub(crate) fn rules(&self) -> Rules {
        let Self { mcp: is_offered, read_only, destructive, idempotent, .. } = *self;
        Rules {
            access: self.roles.as_ref().map(|roles| roles.0.clone()),
            rate_limit: self.rate_limit.map(|rate| rate.0),
            tool: ToolChoice { is_offered, read_only, destructive, idempotent },
            tool_plain_text: self.mcp_plain_text,
            tool_max_result: self.mcp_max_result.map(|size| size.0),
            tool_name: None,
        }
    }

    /// Returns the paths of the files that the descriptor names, except the WSDL.
    pub(crate) fn files(&self) -> impl Iterator<Item = &PathBuf> {
        let of_operations = self.operations.values().flat_map(|operation| {
            operation.argument_schemas.iter().flatten().chain(&operation.reply_schema)
        });
        let schemas = self.definitions.iter().chain(of_operations).filter_map(Schema::file);
        let credentials =
            [&self.authorization_file, &self.ca_file, &self.cert_file, &self.key_file];
        credentials.into_iter().flatten().chain(schemas)
    }

    /// Returns the first key that is set and applies only with `forward`.
    pub(crate) fn key_for_backends(&self) -> Option<&'static str> {
        let key = first_set([
            ("wsdl", self.wsdl.is_some()),
            ("timeout", self.timeout.is_some()),
            ("connect_timeout", self.connect_timeout.is_some()),
            ("encode_output", self.encode_output.is_some()),
            ("max_reply", self.max_reply.is_some()),
            ("max_calls", self.max_calls.is_some()),
            ("pass_headers", self.pass_headers.is_some()),
            ("pass_query", self.pass_query.is_some()),
            ("identity", self.identity.is_some()),
            ("authorization_file", self.authorization_file.is_some()),
            ("ca_file", self.ca_file.is_some()),
            ("cert_file", self.cert_file.is_some()),
            ("key_file", self.key_file.is_some()),
            (
                "operations.*.description",
                self.any_operation(|operation| operation.description.is_some()),
            ),
        ]);
        key.or_else(|| self.key_for_json())
    }

    /// Returns the first key that is set and applies only to a backend that speaks JSON.
    pub(crate) fn key_for_json(&self) -> Option<&'static str> {
        first_set([
            (
                "stream",
                self.stream.is_some() || self.any_operation(|operation| operation.stream.is_some()),
            ),
            (
                "arguments",
                self.arguments.is_some()
                    || self.any_operation(|operation| operation.arguments.is_some()),
            ),
            ("definitions", self.definitions.is_some()),
            (
                "argument_schemas",
                self.any_operation(|operation| operation.argument_schemas.is_some()),
            ),
            ("reply_schema", self.any_operation(|operation| operation.reply_schema.is_some())),
            ("in_only", self.any_operation(|operation| operation.in_only.is_some())),
        ])
    }

    /// Returns the first key that is set and applies only with `wsdl`.
    pub(crate) fn key_for_soap(&self) -> Option<&'static str> {
        first_set([
            ("wsdl_binding", self.wsdl_binding.is_some()),
            ("wsdl_operation", self.any_operation(|operation| operation.wsdl_operation.is_some())),
        ])
    }

    fn any_operation(&self, is_set: fn(&Operation) -> bool) -> bool {
        self.operations.values().any(is_set)
    }
}

fn first_set<const N: usize>(keys: [(&'static str, bool); N]) -> Option<&'static str> {
    keys.into_iter().find_map(|(key, is_set)| is_set.then_some(key))
}

impl TryFrom<Vec<String>> for RoleList {
    type Error = axle_domain::InvalidRole;

    fn try_from(names: Vec<String>) -> Result<Self, Self::Error> {
        Access::any_of(names).map(Self)
    }
}

impl TryFrom<toml::Value> for EncodeOutput {
    type Error = &'static str;

    fn try_from(value: toml::Value) -> Result<Self, Self::Error> {
        match value {
            toml::Value::Boolean(true) => Ok(Self(Encoding::Always)),
            toml::Value::Boolean(false) => Ok(Self(Encoding::Never)),
            toml::Value::String(word) if word == "once" => Ok(Self(Encoding::Once)),
            _ => Err(r#"`encode_output` must be true, false or "once""#),
        }
    }
}
