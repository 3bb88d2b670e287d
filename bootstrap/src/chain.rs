//! The security chain. It is the server's only endpoint, so nothing can be mounted outside it.

use axle_application::tokens::Authenticator;
use axle_gateway::Fault;
use axle_http::{Dispatcher, Edge, Exchange, McpRoute, Outgoing, PublicResources, checks};
use poem::{Endpoint, Request, Response};

pub(crate) struct SecurityChain {
    pub(crate) edge: Edge,
    pub(crate) public: PublicResources,
    pub(crate) authenticator: Authenticator,
    pub(crate) mcp: McpRoute,
    pub(crate) dispatcher: Dispatcher,
}

impl Endpoint for SecurityChain {
    type Output = Response;

    async fn call(&self, request: Request) -> poem::Result<Response> {
        let mut exchange = self.edge.receive(request);
        let outcome = self.decide(&mut exchange).await;
        // Replies and faults alike are encoded here, and get the standard headers.
        Ok(exchange.respond(outcome))
    }
}

impl SecurityChain {
    async fn decide(&self, exchange: &mut Exchange<'_>) -> Result<Outgoing, Fault> {
        if let Some(resource) = self.public.answer(exchange).await? {
            return Ok(resource);
        }
        checks::only_post(exchange)?;
        checks::plain_path(exchange)?;

        if self.mcp.claims(exchange)? {
            let authenticated = checks::authenticate(exchange, &self.authenticator).await?;
            return Box::pin(self.mcp.answer(exchange, authenticated)).await;
        }

        // The binary choice. Unknown paths are on the second side too.
        let authenticated = if checks::is_login_service(exchange) {
            None
        } else {
            Some(checks::authenticate(exchange, &self.authenticator).await?)
        };

        self.dispatcher.dispatch(exchange, authenticated).await.map(Outgoing::Answer)
    }
}
