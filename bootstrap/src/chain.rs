//! The security chain. It is the server's only endpoint, so nothing can be mounted outside it.

use axle_application::Authenticator;
use axle_http::{Answer, Dispatcher, Edge, Exchange, Fault, PublicResources, guard};
use poem::{Endpoint, Request, Response};

pub(crate) struct SecurityChain {
    pub(crate) edge: Edge,
    pub(crate) public: PublicResources,
    pub(crate) authenticator: Authenticator,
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
    async fn decide(&self, exchange: &mut Exchange<'_>) -> Result<Answer, Fault> {
        if let Some(answer) = self.public.answer(exchange).await? {
            return Ok(answer);
        }
        guard::only_post(exchange)?;
        guard::plain_path(exchange)?;

        // The binary choice. Unknown paths are on the second side too.
        let caller = if guard::is_login_service(exchange) {
            None
        } else {
            Some(guard::authenticate(exchange, &self.authenticator).await?)
        };

        self.dispatcher.dispatch(exchange, caller).await
    }
}
