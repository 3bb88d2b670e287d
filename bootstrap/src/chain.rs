//! The security chain. It is the server's only endpoint, so nothing can be mounted outside it.

use axle_gateway::Fault;
use axle_http::{Dispatcher, Edge, Exchange, McpRoute, PublicResources, checks};
use poem::{Endpoint, Request, Response};

pub(crate) struct SecurityChain {
    pub(crate) edge: Edge,
    pub(crate) public: PublicResources,
    pub(crate) mcp: McpRoute,
    pub(crate) dispatcher: Dispatcher,
}

impl Endpoint for SecurityChain {
    type Output = Response;

    async fn call(&self, request: Request) -> poem::Result<Response> {
        let mut exchange = self.edge.receive(request);
        let decision = self.decide(&mut exchange).await;
        Ok(exchange.respond(decision))
    }
}

impl SecurityChain {
    async fn decide(&self, exchange: &mut Exchange<'_>) -> Result<Response, Fault> {
        if let Some(resource) = self.public.answer(exchange).await? {
            return Ok(resource);
        }
        checks::only_post(exchange)?;
        checks::plain_path(exchange)?;

        if self.mcp.matches(exchange)? {
            let authenticated = exchange.authenticate().await?;
            return Box::pin(self.mcp.answer(exchange, authenticated)).await;
        }

        // Only the login service is anonymous. Every other path needs a token, even an unknown one.
        let authenticated = if checks::is_login_service(exchange) {
            None
        } else {
            Some(exchange.authenticate().await?)
        };

        self.dispatcher.dispatch(exchange, authenticated).await
    }
}
