//! The last link of the chain: read the envelope, check the roles, invoke the operation.

use std::fmt::Display;
use std::sync::Arc;

use axle_domain::Caller;
use axle_json::{Engine, Envelope};

use crate::guard::Target;
use crate::{Answer, BodyFormat, Directory, Exchange, Fault, Invocation, Parameters, body};

/// Whoever has not logged in may send no more than this.
const MAX_ANONYMOUS_BODY: usize = 16 << 10;

/// Takes a request to its operation.
pub struct Dispatcher {
    pub directory: Arc<Directory>,
    pub engine: Engine,
    pub max_body: usize,
}

impl Dispatcher {
    pub async fn dispatch(
        &self,
        exchange: &mut Exchange<'_>,
        caller: Option<Arc<Caller>>,
    ) -> Result<Answer, Fault> {
        let edition = self.directory.edition();
        let target = exchange.route().and_then(Target::parse);
        let found = target.and_then(|target| edition.services.get(target.service));
        let (name, service) = found.ok_or_else(|| Fault::new(404, "no service is at this path"))?;
        exchange.note_service(name);

        let mut limit = service.max_body.unwrap_or(self.max_body);
        if caller.is_none() {
            limit = limit.min(MAX_ANONYMOUS_BODY);
        }
        let body = exchange.request.take_body();
        let format = BodyFormat::of(exchange.request.headers());
        let bytes = body::read(body, &format, limit).await?;
        exchange.body_was_read = true;
        let text = axle_text::decode(&bytes, format.charset).map_err(bad_request)?;
        let document = self.engine.read(&text).map_err(bad_request)?;
        let mut envelope = Envelope::try_from(document).map_err(bad_request)?;

        let in_url = exchange.route().and_then(Target::parse).and_then(|target| target.operation);
        if in_url.is_some_and(|operation| operation != envelope.operation) {
            return Err(bad_request("the URL and the body name different operations"));
        }
        let Some(guarded) = service.operations.get(&*envelope.operation) else {
            return Err(bad_request(format_args!(
                "unknown operation: {name} has none of that name"
            )));
        };
        exchange.note_operation(&envelope.operation);
        if !matches!(guarded.operation.signature().parameters, Parameters::AnyPayload) {
            envelope.check_arguments().map_err(bad_request)?;
        }
        envelope.payload.drop_repeated_members();
        if !guarded.access.admits(caller.as_ref().map(|caller| &caller.roles)) {
            return Err(Fault::new(403, format!("this operation needs {}", guarded.access)));
        }

        let (headers, query) = (exchange.request.headers(), exchange.request.uri().query());
        let invocation = Invocation { envelope, caller, client: exchange.client, headers, query };
        guarded.operation.invoke(invocation).await
    }
}

fn bad_request(cause: impl Display) -> Fault {
    Fault::new(400, cause.to_string())
}
