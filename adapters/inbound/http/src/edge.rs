//! The first and last step of every request: it gets an id, and its response the standard headers.

use std::net::{IpAddr, Ipv6Addr};
use std::sync::Arc;

use axle_application::Client;
use axle_application::background::Readiness;
use axle_application::tokens::Authenticated;
use axle_gateway::{CallReport, Fault, Gateway, Reporter, RequestLine};
use bytes::Bytes;
use ipnet::IpNet;
use poem::http::header::{
    CACHE_CONTROL, CONNECTION, CONTENT_LENGTH, EXPIRES, PRAGMA, TRANSFER_ENCODING,
    WWW_AUTHENTICATE, X_CONTENT_TYPE_OPTIONS, X_FRAME_OPTIONS,
};
use poem::http::{HeaderMap, HeaderName, HeaderValue, Method, Version};
use poem::{Body, Request, Response};
use uuid::Uuid;

use crate::{ProtectedResource, client_address, cors, response};

const X_REQUEST_ID: HeaderName = HeaderName::from_static("x-request-id");

/// The header with which the console marks its own calls.
const AXLE_CONSOLE: HeaderName = HeaderName::from_static("axle-console");

/// The outermost step of the chain.
pub struct Edge {
    /// The path below which all routes are served. It is empty, or has a leading slash and no
    /// trailing one.
    pub base_path: String,
    pub trusted_proxies: Vec<IpNet>,
    pub cors_origins: Vec<String>,
    /// This is set if MCP clients can log in by OAuth.
    pub protected_resource: Option<ProtectedResource>,
    pub readiness: Readiness,
    pub gateway: Gateway,
    pub reporter: Arc<Reporter>,
}

/// One request on its way through the chain.
pub struct Exchange<'a> {
    pub(crate) edge: &'a Edge,
    pub(crate) request: Request,
    pub(crate) report: CallReport,
    pub(crate) body_was_read: bool,
}

impl Edge {
    pub fn receive(&self, request: Request) -> Exchange<'_> {
        let peer = request.remote_addr().as_socket_addr().map(|peer| peer.ip());
        let peer = peer.unwrap_or(IpAddr::V6(Ipv6Addr::UNSPECIFIED));
        let address = client_address::resolve(peer, request.headers(), &self.trusted_proxies);
        let client = Client { address, request_id: Uuid::new_v4() };
        let mut report = self.reporter.begin(client, || self.request_line(&request, peer));
        if request.headers().contains_key(AXLE_CONSOLE) {
            report.set_from_console();
        }
        Exchange { edge: self, request, report, body_was_read: false }
    }

    fn request_line(&self, request: &Request, peer: IpAddr) -> RequestLine {
        let proxy_request_id = if client_address::is_trusted(peer, &self.trusted_proxies) {
            request.headers().get(X_REQUEST_ID).cloned()
        } else {
            None
        };
        RequestLine {
            method: request.method().clone(),
            uri: request.uri().clone(),
            proxy_request_id,
        }
    }
}

impl Exchange<'_> {
    /// Checks the request's token. The body is not read before this has passed.
    pub async fn authenticate(&mut self) -> Result<Authenticated, Fault> {
        self.edge.gateway.authenticate(self.request.headers(), &mut self.report).await
    }

    /// Turns a refusal into a response, and adds the headers that every response carries.
    pub fn respond(&mut self, decision: Result<Response, Fault>) -> Response {
        let mut response = decision.unwrap_or_else(|fault| {
            let outcome = self.edge.gateway.refuse(fault, &mut self.report);
            response::from_outcome(outcome, self.request.headers(), Bytes::from)
        });
        // The gateway has reported calls and refusals. This reports pages and other resources.
        self.report.finish(response.status(), None);

        let headers = response.headers_mut();
        if let Some(resource) = &self.edge.protected_resource
            && self.is_for_mcp()
            && let Some(challenge) = headers.get(WWW_AUTHENTICATE)
            && let Some(extended) = resource.extend(challenge, &self.request)
        {
            headers.insert(WWW_AUTHENTICATE, extended);
        }
        cors::allow(&self.edge.cors_origins, self.request.headers(), headers);
        let mut buffer = Uuid::encode_buffer();
        let id = self.report.client().request_id.hyphenated().encode_lower(&mut buffer);
        if let Ok(id) = HeaderValue::from_str(id) {
            headers.insert(X_REQUEST_ID, id);
        }
        add_standard_headers(headers);
        // With a body unread, hyper would close the connection anyway, but without warning. While
        // the server drains, this makes each client reconnect between two calls, not during one.
        if self.request.version() < Version::HTTP_2
            && (self.leaves_a_body_unread() || self.edge.readiness.is_draining())
        {
            headers.insert(CONNECTION, HeaderValue::from_static("close"));
        }
        if self.request.method() == Method::HEAD && self.request.version() == Version::HTTP_2 {
            response.set_body(Body::empty());
        }
        response
    }

    /// Returns the path below the base path, or `None` for a path outside it.
    pub(crate) fn route(&self) -> Option<&str> {
        self.request.uri().path().strip_prefix(&self.edge.base_path)
    }

    pub(crate) fn is_for_mcp(&self) -> bool {
        matches!(self.route(), Some("/mcp" | "/mcp/"))
    }

    fn leaves_a_body_unread(&self) -> bool {
        let headers = self.request.headers();
        !self.body_was_read
            && (headers.contains_key(TRANSFER_ENCODING)
                || headers.get(CONTENT_LENGTH).is_some_and(|length| length != "0"))
    }
}

fn add_standard_headers(headers: &mut HeaderMap) {
    const NO_CACHE: &str = "no-cache, no-store, max-age=0, must-revalidate";
    headers.insert(CACHE_CONTROL, const { HeaderValue::from_static(NO_CACHE) });
    headers.insert(PRAGMA, const { HeaderValue::from_static("no-cache") });
    headers.insert(EXPIRES, const { HeaderValue::from_static("0") });
    headers.insert(X_FRAME_OPTIONS, const { HeaderValue::from_static("SAMEORIGIN") });
    headers.insert(X_CONTENT_TYPE_OPTIONS, const { HeaderValue::from_static("nosniff") });
}
