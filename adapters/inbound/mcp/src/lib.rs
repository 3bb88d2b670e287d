//! Offers operations as Model Context Protocol tools, over stateless Streamable HTTP.
//!
//! rmcp speaks the protocol. It is handed one request at a time, whose caller the chain has
//! authenticated and whose body the chain has read.

mod handler;
mod input;
mod output;
mod schema;

use std::sync::Arc;

use axle_application::Client;
use axle_application::operations::ToolCalls;
use axle_domain::Principal;
use axle_domain::ports::OutputEncoder;
use axle_gateway::{Directory, Fault, ResponseContext};
use axle_json::Engine;
use bytes::Bytes;
use handler::Handler;
use http::header::{AUTHORIZATION, CONTENT_ENCODING, CONTENT_LENGTH, CONTENT_TYPE, HOST};
use http::{HeaderMap, HeaderValue, Method, Request, Response};
use http_body_util::{BodyExt, Full};
use rmcp::transport::streamable_http_server::session::never::NeverSessionManager;
use rmcp::transport::{StreamableHttpServerConfig, StreamableHttpService};

/// The tools of one server.
#[derive(Clone)]
pub struct Tools {
    pub directory: Arc<Directory>,
    pub calls: ToolCalls,
    /// A result is one message, so this must not stream.
    pub response_context: ResponseContext,
    /// Takes the place of the delivery's encoder for a tool whose results are plain text.
    pub plain_text_encoder: Arc<dyn OutputEncoder>,
    pub title: &'static str,
    pub version: &'static str,
}

impl Tools {
    /// Answers one JSON-RPC message.
    pub async fn answer(
        &self,
        caller: Arc<Principal>,
        client: Client,
        mut headers: HeaderMap,
        body: &str,
    ) -> Result<Response<Bytes>, Fault> {
        let message =
            Engine::Strict.read(body).map_err(|error| Fault::new(400, error.to_string()))?;
        // Taken from this reading, which unlike rmcp's keeps every digit of a number.
        let arguments = message.member("params").and_then(|params| params.member("arguments"));
        let arguments = arguments.cloned().map(axle_json::Value::into_owned);
        let handler = Arc::new(Handler {
            tools: self.clone(),
            caller,
            client,
            arguments,
            body_bytes: body.len(),
        });

        for name in [AUTHORIZATION, CONTENT_ENCODING, CONTENT_LENGTH] {
            headers.remove(name);
        }
        headers.insert(CONTENT_TYPE, HeaderValue::from_static("application/json"));
        // HTTP/2 has no Host, and rmcp wants one even where it checks none.
        headers.insert(HOST, HeaderValue::from_static("localhost"));
        let mut request = Request::new(Full::new(Bytes::from(body.to_owned())));
        (*request.method_mut(), *request.headers_mut()) = (Method::POST, headers);

        let config = StreamableHttpServerConfig::default()
            .with_legacy_session_mode(false)
            .with_json_response(true)
            .with_max_request_body_bytes(usize::MAX);
        let service = StreamableHttpService::new(
            move || Ok(handler.clone()),
            Arc::new(NeverSessionManager::default()),
            config,
        );
        let (head, body) = service.handle(request).await.into_parts();
        Ok(Response::from_parts(head, body.collect().await?.to_bytes()))
    }
}
