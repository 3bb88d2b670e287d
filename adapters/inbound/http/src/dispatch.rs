//! The last link of the chain: read the envelope, and call its operation.

use std::fmt::Display;
use std::sync::Arc;

use axle_application::Error;
use axle_application::tokens::{Authenticated, Authenticator};
use axle_gateway::{Answer, Directory, Fault, IntoFault, Request, ResponseContext};
use axle_json::{Engine, Envelope, Fields};
use axle_text::BodyFormat;

use crate::checks::{self, Target};
use crate::{Exchange, body};

/// Whoever has not logged in may send no more than this.
const MAX_ANONYMOUS_BODY: usize = 16 << 10;

/// Takes a request to its operation.
pub struct Dispatcher {
    pub directory: Arc<Directory>,
    pub authenticator: Authenticator,
    pub response_context: ResponseContext,
    pub engine: Engine,
    pub max_body: usize,
}

impl Dispatcher {
    pub async fn dispatch(
        &self,
        exchange: &mut Exchange<'_>,
        authenticated: Option<Authenticated>,
    ) -> Result<Answer, Fault> {
        let services = self.directory.load_full();
        let target = exchange.route().and_then(Target::parse);
        let found = target.and_then(|target| services.get(target.service));
        let (name, service) = found.ok_or_else(|| Error::NoSuchService.into_fault())?;
        exchange.note_service(name);

        let mut limit = service.max_body.unwrap_or(self.max_body);
        if authenticated.is_none() {
            limit = limit.min(MAX_ANONYMOUS_BODY);
        }
        let body = exchange.request.take_body();
        let format = BodyFormat::of(exchange.request.headers());
        let mut reservation = self.response_context.budget.reserve();
        let bytes = body::read(body, &format, limit, &mut reservation).await?;
        exchange.body_was_read = true;
        // The body may have been slow, so the caller and the catalog are taken as they are now.
        let caller = match authenticated {
            Some(earlier) => Some(
                self.authenticator
                    .confirm(earlier, checks::token(exchange)?)
                    .await
                    .map_err(Error::into_fault)?,
            ),
            None => None,
        };
        let current = self.directory.load_full();
        let text = axle_text::decode(&bytes, format.charset).map_err(bad_request)?;
        let document = self.engine.read(&text).map_err(bad_request)?;
        let envelope = Envelope::try_from(document).map_err(bad_request)?;

        let in_url = exchange.route().and_then(Target::parse).and_then(|target| target.operation);
        if in_url.is_some_and(|operation| operation != envelope.operation) {
            return Err(bad_request("the URL and the body name different operations"));
        }
        if service.operations.contains_key(&*envelope.operation) {
            exchange.note_operation(&envelope.operation);
        }

        exchange.note_caller(caller.as_ref());
        let (headers, query) = (exchange.request.headers(), exchange.request.uri().query());
        let (client, fields) = (exchange.client, query.and_then(fields_in));
        let request = Request {
            envelope,
            client,
            headers,
            query,
            fields: fields.as_ref(),
            response_context: &self.response_context,
        };
        let answer = axle_gateway::call(&current, name, caller, request)?.await?;
        Ok(answer.with_fields(fields))
    }
}

fn fields_in(query: &str) -> Option<Fields> {
    let lists = url::form_urlencoded::parse(query.as_bytes()).filter(|pair| pair.0 == "fields");
    Fields::parse(&Vec::from_iter(lists.map(|pair| pair.1)).join(","))
}

fn bad_request(cause: impl Display) -> Fault {
    Fault::new(400, cause.to_string())
}
