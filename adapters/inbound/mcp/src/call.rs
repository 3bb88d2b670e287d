//! Turns a tool call into a call of the gateway.

use axle_application::Error;
use axle_gateway::{CallKind, CallReport, CallRequest, Fault, Gateway, IntoFault, Outcome};
use axle_json::Member;

use crate::output::ToolResult;
use crate::{Message, input, output};

/// Calls a tool. It returns `None` if there is no such tool or the caller may not use it, which an
/// agent must not be able to tell apart.
pub(crate) async fn run(
    gateway: &Gateway,
    name: &str,
    arguments: Vec<Member<'_>>,
    message: &Message<'_>,
    report: &mut CallReport,
) -> Option<ToolResult> {
    let services = gateway.directory.load_full();
    let Some(tool) = services.tool(name) else {
        gateway.refuse(Error::NoSuchService.into_fault(), report);
        return None;
    };
    message.reservation.set_service(tool.service_name);
    let signature = tool.entry.operation.signature();
    let input = match tool.service.max_body {
        Some(limit) if message.body.len() > limit => {
            Err(Fault::new(413, format!("the body is larger than {limit} bytes")))
        }
        _ => input::parse(arguments, signature),
    };
    let (payload, fields) = match input {
        Ok((payload, fields)) => (Ok(payload), fields),
        Err(fault) => (Err(fault), None),
    };
    let request = CallRequest {
        services: &services,
        service: tool.service_name,
        operation: tool.operation_name.into(),
        payload,
        authenticated: Some(message.authenticated.clone()),
        headers: message.headers,
        query: None,
        fields: fields.as_ref(),
        kind: CallKind::Tool { name, plain_text: tool.entry.tool_plain_text },
        reservation: message.reservation,
    };
    let max_bytes = tool.entry.tool_max_result;
    match gateway.call(request, report).await {
        Outcome::Success(success) => {
            Some(output::from_success(&success, signature, max_bytes, fields.is_some()))
        }
        Outcome::Failure(failure) if failure.is_access_denied => None,
        Outcome::Failure(failure) => Some(output::from_failure(&failure, max_bytes)),
    }
}
