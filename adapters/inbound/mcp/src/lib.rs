//! Offers operations as Model Context Protocol tools, over stateless Streamable HTTP.
//!
//! rmcp speaks the protocol. It is handed one request at a time, whose caller the chain has
//! authenticated and whose body the chain has read.

mod call;
mod handler;
mod input;
mod integers;
mod output;
mod rejection;
mod schema;
mod splice;

use std::pin::pin;
use std::sync::Arc;

use axle_application::tokens::Authenticated;
use axle_gateway::{CallReport, Fault, Gateway, Reservation};
use axle_json::{Engine, Member, Value};
use bytes::Bytes;
use handler::Handler;
use http::header::{ACCEPT, AUTHORIZATION, CONTENT_ENCODING, CONTENT_LENGTH, CONTENT_TYPE, HOST};
use http::{HeaderMap, HeaderValue, Method, Request, Response, StatusCode};
use http_body_util::{BodyExt, Full};
pub use rejection::parse_error;
use rmcp::transport::streamable_http_server::session::never::NeverSessionManager;
use rmcp::transport::{StreamableHttpServerConfig, StreamableHttpService};
use tokio::sync::mpsc;

/// An estimate of how many times larger a message becomes when rmcp parses it.
const RMCP_GROWTH: usize = 32;

/// An MCP server, with the name and version that it tells its clients.
#[derive(Clone, Copy)]
pub struct McpServer {
    pub title: &'static str,
    pub version: &'static str,
}

/// One JSON-RPC message from an authenticated client.
pub struct Message<'a> {
    pub authenticated: Authenticated,
    pub headers: &'a HeaderMap,
    pub body: &'a str,
    /// The call's memory, which covers the body already.
    pub reservation: &'a Reservation,
}

impl McpServer {
    /// Answers one message. Dropping the future cancels a tool call that is in flight.
    pub async fn answer(
        self,
        gateway: &Gateway,
        message: Message<'_>,
        report: &mut CallReport,
    ) -> Result<Response<Vec<u8>>, Fault> {
        let mut document = match Engine::Strict.read(message.body) {
            Ok(document) => document,
            Err(error) => return Ok(rejection::parse_error(&error.to_string(), report)),
        };
        if let Err(problem) = rejection::check_request(&document) {
            return Ok(rejection::invalid_request(problem, report));
        }
        let services = gateway.directory.load_full();
        // The tool is named now, so that a call which is refused early is reported under its name.
        if let Some(tool) = called_tool(&document).and_then(|name| services.tool(name)) {
            report.set_service(tool.service_name);
            report.set_operation(tool.operation_name);
        }
        let caller = gateway.confirm(message.authenticated.clone(), message.headers).await?;
        message.reservation.try_add_parsed(message.body, &document)?;
        let arguments = take_arguments(&mut document);
        let rest = axle_json::write(&document, None);
        message.reservation.try_add_to_request(rest.len() * RMCP_GROWTH)?;

        // rmcp runs its handler in a task of its own, which would outlive a client that hangs up.
        // So the handler sends a tool call back here, and it runs as part of the request.
        let (tool_calls, mut receiver) = mpsc::channel(1);
        let handler = Handler { server: self, services, caller, tool_calls };
        let mut response = pin!(serve(handler, message.headers.clone(), rest));
        let tool_call = tokio::select! {
            response = &mut response => {
                let response = response?;
                if response.status() == StatusCode::OK && is_error(response.body()) {
                    report.finish(StatusCode::BAD_REQUEST, None);
                }
                return Ok(response);
            }
            Some(tool_call) = receiver.recv() => tool_call,
        };
        let result = call::run(gateway, &tool_call.name, arguments, &message, report).await;

        let marker = report.client().request_id.to_string();
        let placeholder = result.as_ref().map(|result| splice::placeholder(result, &marker));
        tool_call
            .result
            .send(placeholder)
            .map_err(|_| "rmcp stopped waiting for a tool's result")?;
        let mut response = response.await?;
        if let Some(result) = result {
            *response.body_mut() = splice::fill_in(response.body(), &marker, result)?;
        }
        Ok(response)
    }
}

/// Takes a tool's arguments out of a message, and leaves an empty object. rmcp does not get them,
/// because its parser rounds numbers and needs far more memory.
fn take_arguments<'a>(document: &mut Value<'a>) -> Vec<Member<'a>> {
    let params = document.member_mut("params");
    match params.and_then(|params| params.member_mut("arguments")) {
        Some(Value::Object(members)) => std::mem::take(members),
        // Some clients send null for a tool without arguments.
        Some(null @ Value::Null) => {
            *null = Value::Object(Vec::new());
            Vec::new()
        }
        _ => Vec::new(),
    }
}

/// Returns the name of the tool, if the message is a tool call.
fn called_tool<'a>(document: &'a Value<'_>) -> Option<&'a str> {
    if document.member("method")?.text()? != "tools/call" {
        return None;
    }
    document.member("params")?.member("name")?.text()
}

/// Returns whether a JSON-RPC response is an error.
fn is_error(response: &[u8]) -> bool {
    let text = str::from_utf8(response).unwrap_or_default();
    Engine::Lenient.read(text).is_ok_and(|response| response.member("error").is_some())
}

/// Lets rmcp answer one message.
async fn serve(
    handler: Handler,
    mut headers: HeaderMap,
    body: Vec<u8>,
) -> Result<Response<Vec<u8>>, Fault> {
    for name in [AUTHORIZATION, CONTENT_ENCODING, CONTENT_LENGTH] {
        headers.remove(name);
    }
    headers.insert(CONTENT_TYPE, HeaderValue::from_static("application/json"));
    // rmcp requires that a client accepts event streams too, although Axle never sends one.
    headers.insert(ACCEPT, HeaderValue::from_static("application/json, text/event-stream"));
    // HTTP/2 has no Host header, and rmcp requires one even when it does not check its value.
    headers.insert(HOST, HeaderValue::from_static("localhost"));
    let mut request = Request::new(Full::new(Bytes::from(body)));
    *request.method_mut() = Method::POST;
    *request.headers_mut() = headers;

    let config = StreamableHttpServerConfig::default()
        .with_legacy_session_mode(false)
        .with_json_response(true)
        .with_max_request_body_bytes(usize::MAX);
    let handler = Arc::new(handler);
    let service = StreamableHttpService::new(
        move || Ok(handler.clone()),
        Arc::new(NeverSessionManager::default()),
        config,
    );
    let (head, body) = service.handle(request).await.into_parts();
    Ok(Response::from_parts(head, body.collect().await?.to_bytes().into()))
}
