//! Lists and calls tools for the caller of one request.

use std::borrow::Cow;
use std::sync::Arc;

use axle_application::Client;
use axle_application::operations::Tool;
use axle_domain::Principal;
use axle_gateway::{
    Answer, Encoding, Fault, IntoFault, Invoke, Request, ResponseContext, Services, fault,
};
use axle_json::{Envelope, Value};
use http::HeaderMap;
use rmcp::model::{
    self, CacheScope, CallToolRequestParams, CallToolResponse, Implementation, ListToolsResult,
    PaginatedRequestParams, ProtocolVersion, ServerCapabilities, ServerConfig, ToolAnnotations,
};
use rmcp::service::RequestContext;
use rmcp::{ErrorData, RoleServer, ServerHandler};

use crate::{Tools, input, output};

const REVISIONS: &[ProtocolVersion] =
    &[ProtocolVersion::V_2025_06_18, ProtocolVersion::V_2025_11_25, ProtocolVersion::V_2026_07_28];

/// A deployment or a change of roles shows within a second, and a list should not lag far behind.
const LIST_TTL_MILLIS: u64 = 1000;

/// A client reads these only once, while tools may change, so each exception is in its tool's
/// description.
const INSTRUCTIONS: &str = "Unless a tool's description says otherwise, strings in its results are \
    encoded for HTML: &amp; &lt; and &gt; stand for & < and >.";
const PLAIN_TEXT_NOTE: &str = "Strings in its results are plain text, not encoded for HTML.";
const UNENCODED_NOTE: &str = "Its backend's replies are passed on without being encoded for HTML.";

pub(crate) struct Handler {
    pub(crate) tools: Tools,
    pub(crate) caller: Arc<Principal>,
    pub(crate) client: Client,
    pub(crate) arguments: Option<Value<'static>>,
    pub(crate) body_bytes: usize,
}

impl ServerHandler for Handler {
    fn get_info(&self) -> ServerConfig {
        ServerConfig::new(ServerCapabilities::builder().enable_tools().build())
            .with_server_info(Implementation::new(self.tools.title, self.tools.version))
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
        let services = self.tools.directory.load_full();
        let list = ListToolsResult::with_all_items(
            services.tools_for(&self.caller).map(describe).collect(),
        );
        Ok(ListToolsResult {
            ttl_ms: Some(LIST_TTL_MILLIS),
            cache_scope: Some(CacheScope::Private),
            ..list
        })
    }

    async fn call_tool(
        &self,
        asked: CallToolRequestParams,
        _: RequestContext<RoleServer>,
    ) -> Result<CallToolResponse, ErrorData> {
        let services = self.tools.directory.load_full();
        let tool = services.tools_for(&self.caller).find(|tool| tool.name == asked.name);
        let tool = tool.ok_or_else(|| ErrorData::invalid_params("unknown tool", None))?;
        let signature = tool.entry.operation.signature();
        let mut response_context = self.tools.response_context.clone();
        if tool.entry.tool_plain_text {
            response_context.encoder = self.tools.plain_text_encoder.clone();
        }
        let outcome = self.call(&services, &tool, &response_context).await;
        // Axle's own faults were never encoded, so only a backend's answer is decoded.
        let decodes =
            tool.entry.tool_plain_text && signature.encoding == Encoding::Once && outcome.is_ok();
        let answer = outcome.unwrap_or_else(|fault| {
            let id = self.client.request_id.to_string();
            if let Some((status, cause)) = fault::for_the_log(&fault) {
                tracing::error!(request_id = %id, status, cause, "fault");
            }
            Answer::fault(fault, &id)
        });
        Ok(output::result(&answer.encode(&*response_context.encoder), signature, decodes).into())
    }
}

impl Handler {
    async fn call(
        &self,
        services: &Services,
        tool: &Tool<'_, Arc<dyn Invoke>>,
        response_context: &ResponseContext,
    ) -> Result<Answer, Fault> {
        self.tools
            .calls
            .begin(&self.caller, &tool.name, self.client)
            .await
            .map_err(IntoFault::into_fault)?;
        if let Some(limit) = tool.service.max_body.filter(|&limit| limit < self.body_bytes) {
            return Err(Fault::new(413, format!("the body is larger than {limit} bytes")));
        }
        let payload = input::payload(self.arguments.clone(), tool.entry.operation.signature())?;
        let envelope = Envelope { operation: tool.operation_name.into(), payload };
        // With no headers, the caller's token cannot reach a backend.
        let request = Request {
            envelope,
            client: self.client,
            headers: &HeaderMap::new(),
            query: None,
            fields: None,
            response_context,
        };
        axle_gateway::call(services, tool.service_name, Some(self.caller.clone()), request)?.await
    }
}

fn describe(tool: Tool<'_, Arc<dyn Invoke>>) -> model::Tool {
    let (signature, hints) = (tool.entry.operation.signature(), tool.entry.tool);
    let fallback = format!("The operation {} of {}", tool.operation_name, tool.service_name);
    let texts = [&signature.summary, &tool.service.description];
    let mut description =
        texts.into_iter().find(|text| !text.is_empty()).cloned().unwrap_or(fallback);
    if tool.entry.tool_plain_text {
        description.extend(["\n\n", PLAIN_TEXT_NOTE]);
    } else if signature.encoding == Encoding::Never {
        description.extend(["\n\n", UNENCODED_NOTE]);
    }
    let mut described = model::Tool::new(tool.name, description, input::schema(signature));
    described.output_schema = output::schema(signature).map(Arc::new);
    described.with_annotations(ToolAnnotations::from_raw(
        None,
        hints.read_only,
        hints.destructive,
        hints.idempotent,
        None,
    ))
}
