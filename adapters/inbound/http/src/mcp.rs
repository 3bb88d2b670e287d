//! The last step of the chain for `/mcp`: it checks the origin and reads the body.

use std::net::IpAddr;

use axle_application::tokens::Authenticated;
use axle_gateway::{Fault, Reservation, fault};
use axle_mcp::{McpServer, Message};
use axle_text::BodyFormat;
use poem::http::header::{HOST, ORIGIN};
use poem::http::{HeaderValue, Uri};
use poem::{Body, Request, Response};

use crate::{Exchange, body};

/// Hands an agent's message to the MCP server.
pub struct McpRoute {
    pub server: McpServer,
    /// The origin of `server.public_url`.
    pub own_origin: Option<String>,
    pub max_body: usize,
}

impl McpRoute {
    /// Returns whether the request is for this route. It refuses one from an unknown origin.
    pub fn matches(&self, exchange: &Exchange<'_>) -> Result<bool, Fault> {
        if !exchange.is_for_mcp() {
            return Ok(false);
        }
        for origin in exchange.request.headers().get_all(ORIGIN) {
            if !self.is_allowed(origin, exchange) {
                return Err(Fault::new(403, "this Origin is not among server.cors_origins"));
            }
        }
        Ok(true)
    }

    pub async fn answer(
        &self,
        exchange: &mut Exchange<'_>,
        authenticated: Authenticated,
    ) -> Result<Response, Fault> {
        // No service can have this name. A tool call replaces it with the name of its service.
        exchange.report.set_service("/mcp");
        let gateway = &exchange.edge.gateway;
        let body = exchange.request.take_body();
        let headers = exchange.request.headers();
        let format = BodyFormat::of(headers);
        let reservation = Reservation::new(&gateway.budget, Some(authenticated.caller().id), None);
        let bytes = body::read(body, &format, self.max_body, &reservation).await?;
        exchange.body_was_read = true;
        let report = &mut exchange.report;
        let answer = match body::decode(&bytes, &format, &reservation) {
            Ok(text) => {
                let message =
                    Message { authenticated, headers, body: &text, reservation: &reservation };
                self.server.answer(gateway, message, report).await?
            }
            Err(fault) if fault::is_bad_request(&fault) => {
                axle_mcp::parse_error("the body is not valid text in its encoding", report)
            }
            Err(fault) => return Err(fault),
        };
        let (head, body) = answer.into_parts();
        let body = Body::from_bytes(reservation.attach(body));
        let mut response = Response::builder().status(head.status).body(body);
        *response.headers_mut() = head.headers;
        Ok(response)
    }

    fn is_allowed(&self, origin: &HeaderValue, exchange: &Exchange<'_>) -> bool {
        let Ok(origin) = origin.to_str() else { return false };
        let mut listed = exchange.edge.cors_origins.iter().chain(&self.own_origin);
        listed.any(|listed| listed == origin) || is_this_server(origin, &exchange.request)
    }
}

/// Returns whether the origin is the host that the request was sent to. Only `localhost` and IP
/// addresses count, because after DNS rebinding an attacker's host name would match `Host` too.
fn is_this_server(origin: &str, request: &Request) -> bool {
    let Ok(origin) = origin.parse::<Uri>() else { return false };
    let Some(page) = origin.authority() else { return false };
    let authority = request.uri().authority().map(|authority| authority.as_str());
    let requested = request.header(HOST).or(authority);
    let host = page.host().trim_matches(['[', ']']);
    Some(page.as_str()) == requested && (host == "localhost" || host.parse::<IpAddr>().is_ok())
}
