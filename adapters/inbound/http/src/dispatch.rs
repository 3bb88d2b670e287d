//! The last step of the chain for `/services`: it parses Axis2's envelope and calls the gateway.

use std::fmt::Display;

use axle_application::Error;
use axle_application::tokens::Authenticated;
use axle_gateway::{CallKind, CallRequest, Fault, IntoFault, Reservation};
use axle_json::{Engine, Envelope, Fields};
use axle_text::BodyFormat;
use poem::Response;

use crate::checks::Target;
use crate::{Exchange, body, response};

/// The largest body that a client may send without a token.
const MAX_ANONYMOUS_BODY: usize = 16 << 10;

/// Turns a request for a service into a call.
pub struct Dispatcher {
    pub engine: Engine,
    pub max_body: usize,
}

impl Dispatcher {
    pub async fn dispatch(
        &self,
        exchange: &mut Exchange<'_>,
        authenticated: Option<Authenticated>,
    ) -> Result<Response, Fault> {
        let gateway = &exchange.edge.gateway;
        let body = exchange.request.take_body();
        let headers = exchange.request.headers();
        let uri = exchange.request.uri();

        let no_such_service = || Error::NoSuchService.into_fault();
        let route = uri.path().strip_prefix(&exchange.edge.base_path);
        let target = route.and_then(Target::parse).ok_or_else(no_such_service)?;
        let caller = authenticated.as_ref().map(Authenticated::caller);
        let mut limit = {
            let services = gateway.directory.load();
            let (name, service) = services.get(target.service).ok_or_else(no_such_service)?;
            exchange.report.set_service(name);
            if let Some(caller) = caller
                && let Err(refusal) = service.permit_any(name, caller)
            {
                if let Some(operation) = target.operation
                    && service.operations.contains_key(operation)
                {
                    exchange.report.set_operation(operation);
                }
                return Err(refusal.into_fault());
            }
            service.max_body.unwrap_or(self.max_body)
        };
        if authenticated.is_none() {
            limit = limit.min(MAX_ANONYMOUS_BODY);
        }

        let format = BodyFormat::of(headers);
        let account = caller.map(|caller| caller.id);
        let reservation = Reservation::new(&gateway.budget, account, Some(target.service));
        let bytes = body::read(body, &format, limit, &reservation).await?;
        exchange.body_was_read = true;
        let text = body::decode(&bytes, &format, &reservation)?;
        let document = self.engine.read(&text).map_err(bad_request)?;
        reservation.try_add_parsed(&text, &document)?;
        let Envelope { operation, payload } = document.try_into().map_err(bad_request)?;
        if target.operation.is_some_and(|in_url| in_url != operation) {
            return Err(bad_request("the URL and the body name different operations"));
        }

        // The catalog is loaded again, because a deployment may have happened during a slow body.
        let services = gateway.directory.load_full();
        let fields = uri.query().and_then(fields_in);
        let request = CallRequest {
            services: &services,
            service: target.service,
            operation,
            payload: Ok(payload),
            authenticated,
            headers,
            query: uri.query(),
            fields: fields.as_ref(),
            kind: CallKind::Direct,
            reservation: &reservation,
        };
        let outcome = gateway.call(request, &mut exchange.report).await;
        Ok(response::from_outcome(outcome, headers, |json| reservation.attach(json)))
    }
}

/// Reads the query's `fields` parameters, of which there may be several.
fn fields_in(query: &str) -> Option<Fields> {
    let lists: Vec<_> = url::form_urlencoded::parse(query.as_bytes())
        .filter(|(name, _)| name == "fields")
        .map(|(_, list)| list)
        .collect();
    Fields::parse(&lists.join(","))
}

fn bad_request(cause: impl Display) -> Fault {
    Fault::new(400, cause.to_string())
}
