//! Answers rmcp's requests for the caller of one message.

use std::borrow::Cow;
use std::sync::Arc;

use axle_application::operations::Tool;
use axle_domain::Principal;
use axle_gateway::{Encoding, Invoke, Services};
use rmcp::model::{
    self, CacheScope, CallToolRequestParams, CallToolResponse, CallToolResult, Implementation,
    ListToolsResult, PaginatedRequestParams, ProtocolVersion, ServerCapabilities, ServerConfig,
    ToolAnnotations,
};
use rmcp::service::RequestContext;
use rmcp::{ErrorData, RoleServer, ServerHandler};
use tokio::sync::{mpsc, oneshot};

use crate::{McpServer, input, output};

const REVISIONS: &[ProtocolVersion] = &[
    ProtocolVersion::V_2025_03_26,
    ProtocolVersion::V_2025_06_18,
    ProtocolVersion::V_2025_11_25,
    ProtocolVersion::V_2026_07_28,
];

/// How long a client may cache the list of tools. A deployment or a change of roles takes effect
/// within a second, so the list should not be much older than that.
const LIST_TTL_MILLIS: u64 = 1000;

/// The server's instructions to agents. A client reads them only once, while tools may change, so
/// each exception is in its tool's description.
const INSTRUCTIONS: &str = "Unless a tool's description says otherwise, strings in its results are \
    encoded for HTML: &amp; &lt; and &gt; stand for & < and >. Results give an integer beyond \
    2^53 as a string of digits; send such an integer as a string too.";
const PLAIN_TEXT_NOTE: &str = "Strings in its results are plain text, not encoded for HTML.";
const UNENCODED_NOTE: &str = "Its backend's replies are passed on without being encoded for HTML.";

pub(crate) struct Handler {
    pub(crate) server: McpServer,
    pub(crate) services: Arc<Services>,
    pub(crate) caller: Arc<Principal>,
    pub(crate) tool_calls: mpsc::Sender<ToolCall>,
}

/// A tool call that rmcp has accepted, and whose result it waits for.
pub(crate) struct ToolCall {
    pub(crate) name: Cow<'static, str>,
    /// The result is `None` for a tool that is unknown to the caller.
    pub(crate) result: oneshot::Sender<Option<CallToolResult>>,
}

impl ServerHandler for Handler {
    fn get_info(&self) -> ServerConfig {
        ServerConfig::new(ServerCapabilities::builder().enable_tools().build())
            .with_server_info(Implementation::new(self.server.title, self.server.version))
            .with_instructions(INSTRUCTIONS)
    }

    fn supported_protocol_versions(&self) -> Cow<'static, [ProtocolVersion]> {
        REVISIONS.into()
    }

    async fn list_tools(
        &self,
        _: Option<PaginatedRequestParams>,
        _: RequestContext<RoleServer>,
    ) -> Result<ListToolsResult, ErrorData> {
        let tools = self.services.tools_for(&self.caller).map(describe).collect();
        Ok(ListToolsResult {
            ttl_ms: Some(LIST_TTL_MILLIS),
            cache_scope: Some(CacheScope::Private),
            ..ListToolsResult::with_all_items(tools)
        })
    }

    async fn call_tool(
        &self,
        params: CallToolRequestParams,
        _: RequestContext<RoleServer>,
    ) -> Result<CallToolResponse, ErrorData> {
        let cancelled = || ErrorData::internal_error("the request was cancelled", None);
        let (sender, receiver) = oneshot::channel();
        let call = ToolCall { name: params.name, result: sender };
        self.tool_calls.send(call).await.map_err(|_| cancelled())?;
        match receiver.await.map_err(|_| cancelled())? {
            Some(result) => Ok(result.into()),
            None => Err(ErrorData::invalid_params("unknown tool", None)),
        }
    }
}

fn describe(tool: Tool<'_, Arc<dyn Invoke>>) -> model::Tool {
    let signature = tool.entry.operation.signature();
    let hints = tool.entry.tool;
    let fallback = format!("The operation {} of {}", tool.operation_name, tool.service_name);
    let texts = [&signature.summary, &tool.service.description];
    let mut description =
        texts.into_iter().find(|text| !text.is_empty()).cloned().unwrap_or(fallback);
    if tool.entry.tool_plain_text {
        description.extend(["\n\n", PLAIN_TEXT_NOTE]);
    } else if signature.encoding == Encoding::Never {
        description.extend(["\n\n", UNENCODED_NOTE]);
    }
    let mut described =
        model::Tool::new(tool.name, description, into_object(input::schema(signature)));
    described.output_schema = output::schema(signature).map(into_object);
    described.with_annotations(ToolAnnotations::from_raw(
        None,
        hints.read_only,
        hints.destructive,
        hints.idempotent,
        None,
    ))
}

fn into_object(schema: serde_json::Value) -> Arc<model::JsonObject> {
    match schema {
        serde_json::Value::Object(keywords) => keywords.into(),
        _ => Arc::default(),
    }
}
