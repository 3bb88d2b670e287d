//! The link of the chain for `/mcp`.

use std::net::IpAddr;

use axle_application::Error;
use axle_application::tokens::{Authenticated, Authenticator};
use axle_gateway::{Fault, IntoFault};
use axle_mcp::Tools;
use axle_text::BodyFormat;
use poem::http::Uri;
use poem::http::header::{HOST, ORIGIN};
use poem::{Body, Response};

use crate::{Exchange, Outgoing, body, checks};

/// Takes an agent's message to the tools.
pub struct McpRoute {
    pub tools: Tools,
    pub authenticator: Authenticator,
    /// That of `server.public_url`.
    pub own_origin: Option<String>,
    pub max_body: usize,
}

impl McpRoute {
    /// Whether the request is for this route. From a foreign page, it is refused.
    pub fn claims(&self, exchange: &Exchange<'_>) -> Result<bool, Fault> {
        if !matches!(exchange.route(), Some("/mcp" | "/mcp/")) {
            return Ok(false);
        }
        let is_listed = |origin: &str| {
            exchange.options.cors_origins.iter().chain(&self.own_origin).any(|it| it == origin)
        };
        let is_known = |origin: &str| is_listed(origin) || is_this_server(origin, exchange);
        match exchange
            .request
            .headers()
            .get_all(ORIGIN)
            .iter()
            .all(|it| it.to_str().is_ok_and(is_known))
        {
            true => Ok(true),
            false => Err(Fault::new(403, "this Origin is not among server.cors_origins")),
        }
    }

    pub async fn answer(
        &self,
        exchange: &mut Exchange<'_>,
        earlier: Authenticated,
    ) -> Result<Outgoing, Fault> {
        // No service can have this name.
        exchange.note_service("/mcp");
        let body = exchange.request.take_body();
        let format = BodyFormat::of(exchange.request.headers());
        let mut reservation = self.tools.response_context.budget.reserve();
        let bytes = body::read(body, &format, self.max_body, &mut reservation).await?;
        exchange.body_was_read = true;
        let caller = self
            .authenticator
            .confirm(earlier, checks::token(exchange)?)
            .await
            .map_err(Error::into_fault)?;
        let text = axle_text::decode(&bytes, format.charset)
            .map_err(|it| Fault::new(400, it.to_string()))?;

        let headers = exchange.request.headers().clone();
        let (head, body) =
            self.tools.answer(caller, exchange.client, headers, &text).await?.into_parts();
        let mut response = Response::builder().status(head.status).body(Body::from_bytes(body));
        *response.headers_mut() = head.headers;
        Ok(Outgoing::Resource(response.into()))
    }
}

/// A page whose name was rebound to this server matches `Host` too, so no name but `localhost` counts.
fn is_this_server(origin: &str, exchange: &Exchange<'_>) -> bool {
    let request = &exchange.request;
    let asked = request.header(HOST).or(request.uri().authority().map(|it| it.as_str()));
    origin.parse::<Uri>().ok().and_then(|it| it.into_parts().authority).is_some_and(|page| {
        let host = page.host().trim_matches(['[', ']']);
        Some(page.as_str()) == asked && (host == "localhost" || host.parse::<IpAddr>().is_ok())
    })
}
